"""Kriging the slow, obvious way: one bordered system of semivariances for each target."""

import numpy as np
from scipy.special import gamma, kv


def semivariance(model, a, b):
    lag = a[:, None] - b[None]
    total = np.zeros(lag.shape[:2])
    for term in model.terms:
        turn = np.radians(term.angle)
        along = lag[..., 0] * np.sin(turn) + lag[..., 1] * np.cos(turn)
        across = lag[..., 0] * np.cos(turn) - lag[..., 1] * np.sin(turn)
        h = np.sqrt(along**2 + (across / term.ratio) ** 2 + (lag[..., 2:] ** 2).sum(axis=-1))
        u = np.maximum(h, 1e-30) / (term.range or 1)
        if term.family == "Mat":
            shape = 1 - 2 ** (1 - term.nu) * u**term.nu * kv(term.nu, u) / gamma(term.nu)
        else:
            shape = {
                "Nug": 1.0,
                "Sph": np.where(u < 1, 1.5 * u - 0.5 * u**3, 1),
                "Exp": 1 - np.exp(-u),
                "Gau": 1 - np.exp(-(u**2)),
                "Sinc": 1 - np.sin(u) / u,
                "Pow": h ** min(term.range, 2),
                "Lin": h,
            }[term.family]
        total += term.sill * shape * (h > 0)
    return total


def krige(model, xy, values, targets, neighbours=None, trend=lambda xy: np.ones((len(xy), 1))):
    """Predictions and standard errors. `neighbours` gives the samples to use at a target."""
    results = []
    for target in targets:
        used = np.arange(len(xy)) if neighbours is None else neighbours(target)
        if not len(used):
            results.append((np.nan, np.nan))
            continue
        columns = trend(xy[used])
        border = np.zeros((columns.shape[1],) * 2)
        matrix = np.block([[semivariance(model, xy[used], xy[used]), columns], [columns.T, border]])
        right = np.r_[semivariance(model, xy[used], target[None])[:, 0], trend(target[None])[0]]
        solution = np.linalg.solve(matrix, right)
        results.append((solution[: len(used)] @ values[used], np.sqrt(max(solution @ right, 0))))
    return np.array(results).T


def nearest(xy, count, radius=np.inf, sectors=1):
    """Ties go to the westernmost, then the southernmost, sample."""

    def choose(target):
        lag = xy - target
        distance = np.sqrt((lag**2).sum(axis=1))
        order = np.lexsort((xy[:, 1], xy[:, 0], distance))
        order = order[distance[order] <= radius]
        sector = (np.degrees(np.arctan2(lag[:, 0], lag[:, 1])).round(9) % 360 // (360 / sectors))[order]
        rank = (
            np.array([(sector[:i] == s).sum() for i, s in enumerate(sector)]) if sectors > 1 else np.arange(len(order))
        )
        allowed = rank < -(-count // sectors)
        return order[allowed][np.argsort(rank[allowed], kind="stable")][:count]

    return choose
