"""A first survey: sites that cover the area evenly, and close pairs for the variogram (Lark and Marchant, 2018)."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.space import Space, build_tree, squared_distances
from ..support.arrays import Array, Flags, Indices, subset, sum_by_index
from ..support.feedback import Feedback
from .places import Area

_STARTS, _MOST_STEPS = 5, 60
_PAIRED = 10  # one site in so many is the close partner of another
_PAIR_DISTANCES = 0.2, 0.04  # in spacings of the sites
_RANKING_NODES = 2500


def covering_sites(
    area: Area,
    nodes: Array,
    sampled: Array,
    candidates: Array | None,
    count: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> tuple[Array, Indices, Flags]:
    """The sites by rank; their positions among any `candidates`; and which are partners of the one before."""
    space = Space(nodes, area.ellipsoid)
    points, fixed, pairs = space.embed(nodes), space.embed(sampled), (count + _PAIRED // 2) // _PAIRED
    trials = [
        _k_means(points, fixed, count - pairs, rng, feedback.part(start / _STARTS, (start + 1) / _STARTS))
        for start in range(_STARTS)
    ]
    _, centres, cluster = min(trials, key=lambda trial: trial[0])
    sizes, xy = np.bincount(cluster, minlength=len(centres) + len(fixed)), nodes[build_tree(points).query(centres)[1]]
    own = np.flatnonzero(sizes[: len(centres)])
    xy[own] = np.column_stack([sum_by_index(cluster, axis)[own] / sizes[own] for axis in nodes.T])
    xy = xy[_by_rank(points[subset(len(points), _RANKING_NODES)], fixed, centres, feedback)]
    # The root mean square distance to the centre of a hexagon is 0.37 of the lattice's spacing.
    spacing = math.sqrt(min(trial[0] for trial in trials)) / 0.37
    angles, distances = rng.uniform(0, 2 * np.pi, pairs), spacing * np.geomspace(*_PAIR_DISTANCES, pairs)
    partners = (np.arange(pairs) + 0.5) * len(xy) // max(pairs, 1)
    offsets = distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    after = partners.astype(np.intp) + 1
    close = [space.displace(xy[site - 1 : site], offset[None])[0, 0] for site, offset in zip(after, offsets)]
    is_partner = np.insert(np.zeros(len(xy), dtype=bool), after, True)
    xy = np.insert(xy, after, np.reshape(close, (-1, 2)), axis=0)
    pool, chosen = nodes if candidates is None else candidates, np.full(count, -1)
    movable = np.flatnonzero(~area.polygon.contains(xy) if candidates is None else np.ones(count))
    free = space.embed(pool)
    for site in movable:
        wanted = xy[site - 1] if is_partner[site] and candidates is not None else xy[site]
        chosen[site] = squared_distances(space.embed(wanted[None]), free).argmin()
        xy[site], free[chosen[site]] = pool[chosen[site]], np.inf
    return xy, chosen, is_partner


def _k_means(
    points: Array, fixed: Array, count: int, rng: np.random.Generator, feedback: Feedback
) -> tuple[float, Array, Indices]:
    """The mean squared distance to the nearest site, the new sites, and each point's site. The `fixed` come last."""
    centres, gaps = np.empty((count, points.shape[1])), _squared_gaps(points, fixed)
    for number in range(count):
        centres[number] = points[rng.choice(len(points), p=gaps / gaps.sum())]
        gaps = np.minimum(gaps, squared_distances(centres[number][None], points)[0])
    cluster = np.full(len(points), -1)
    for step in range(_MOST_STEPS):
        feedback.step(step, _MOST_STEPS)
        before, (apart, cluster) = cluster, build_tree(np.vstack([centres, fixed])).query(points)
        if (cluster == before).all():
            break
        sizes = np.bincount(cluster, minlength=count)[:count, None]
        sums = np.column_stack([sum_by_index(cluster, axis, count)[:count] for axis in points.T])
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    return float(np.mean(apart**2)), centres, cluster


def _squared_gaps(points: Array, fixed: Array) -> Array:
    if not len(fixed):
        return np.full(len(points), np.sum(np.ptp(points, axis=0) ** 2))
    return np.asarray(build_tree(fixed).query(points)[0] ** 2)


def _by_rank(points: Array, fixed: Array, centres: Array, feedback: Feedback) -> Indices:
    """Each shortens the distances the most, given those before it."""
    apart, gaps, order = squared_distances(centres, points), _squared_gaps(points, fixed), list[int]()
    for _ in centres:
        feedback.check()
        left = np.minimum(apart, gaps).sum(axis=1)
        left[order] = np.inf
        order.append(int(left.argmin()))
        gaps = np.minimum(gaps, apart[order[-1]])
    return np.array(order)
