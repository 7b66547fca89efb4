"""Generated soil profiles."""

import numpy as np
from scipy.spatial.distance import cdist

MODEL = (
    "0.02 Nug + 0.3 Exp(300) across + 2 Mat(1, nu=1.5) down + "
    "0.3 Exp(200) across * Exp(0.6) down + 0.1 Hole * Exp(0.4) down"
)


def soil_survey(holes, seed=0):
    """Places, spans and values of five horizons in each hole: means of 5 cm slices, which follow `MODEL`."""
    rng = np.random.default_rng(seed)
    xy, depths = rng.uniform(0, 1000, (holes, 2)), np.arange(0.025, 1.5, 0.05)

    def root(places, reach):
        return np.linalg.cholesky(np.exp(-cdist(places, places) / reach))

    slices = 6 + 2 * -np.expm1(-depths / 0.5) + np.sqrt(0.3) * root(xy, 300) @ rng.normal(size=(holes, 1))
    slices += np.sqrt(0.3) * root(xy, 200) @ rng.normal(size=(holes, 30)) @ root(depths[:, None], 0.6).T
    slices += np.sqrt(0.1) * rng.normal(size=(holes, 30)) @ root(depths[:, None], 0.4).T
    cuts = np.array([0, 4, 10, 16, 23, 30]) + np.pad(rng.integers(-1, 2, (holes, 4)), ((0, 0), (1, 1)))
    means = np.diff(np.take_along_axis(np.pad(slices.cumsum(axis=1), ((0, 0), (1, 0))), cuts, 1)) / np.diff(cuts)
    spans = np.dstack([cuts[:, :-1], cuts[:, 1:]]).reshape(-1, 2) / 20
    return xy.repeat(5, axis=0), spans, means.ravel() + rng.normal(0, np.sqrt(0.02), 5 * holes)
