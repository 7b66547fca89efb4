"""Stations that were visited several times, each time with slightly different coordinates.

A visit is predicted almost perfectly from the other visits, so validation must leave a station out whole.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices, subset
from ..support.scipy_modules import KDTree, csgraph, sparse

# A sample is one of several visits if the distances to its nearest samples jump by this factor. Among random places
# that happens to 1 in 400.
_JUMP = 20
# With fewer such samples, leaving them out singly flatters the RMSE by less than 10%.
_LEAST_SHARE = 0.15
# After several visits, this smaller jump is rarer still. Loose clusters show it too, so most samples must; and so do
# short transects, which have more samples.
_GROUP_JUMP, _GROUP_SHARE, _GROUP_SIZES = 4, 0.5, range(4, 31)
# Fewer tight groups than this are separate surveys, each of which is mapped from its own samples.
_FEWEST_STATIONS = 10
_MOST_VISITS, _PROBES = 255, 300
# Visits are linked up to this multiple of their usual scatter, each to at most so many others.
_REACH, _LINKS = 3, 8


def find_stations(points: Array, tree: KDTree) -> Indices | None:
    """Each point's station, numbered from 0; None unless many points are repeated visits."""
    if len(points) <= _FEWEST_STATIONS:
        return None
    reach = _reach(points, tree)
    if reach is None:
        return None
    nearest = tree.query(points, k=_LINKS + 1, distance_upper_bound=reach)[1]
    first, column = np.nonzero(nearest < len(points))
    links = sparse.coo_matrix((np.ones(len(first)), (first, nearest[first, column])), shape=(len(points),) * 2)
    group = csgraph.connected_components(links, directed=False)[1]
    # Where sampling is dense the links chain up into something larger than a station.
    anchors = points[np.unique(group, return_index=True)[1]]
    sprawling = np.bincount(group, np.linalg.norm(points - anchors[group], axis=1) > 2 * reach) > 0
    alone = sprawling[group]
    group = np.where(alone, len(points) + np.arange(len(points)), group)
    stations: Indices = np.unique(group, return_inverse=True)[1]
    return stations if _FEWEST_STATIONS <= stations.max() + 1 < len(points) else None


def station_folds(stations: Indices | None, count: int, folds: int) -> Indices:
    """A random fold for each of `count` samples, which is the same for all the visits to a station."""
    groups = np.arange(count) if stations is None else stations
    return np.random.default_rng(0).permutation(int(groups.max()) + 1)[groups] % folds


def _reach(points: Array, tree: KDTree) -> float | None:
    count = min(_MOST_VISITS + 1, len(points))
    distances = tree.query(points[subset(len(points), _PROBES)], k=count)[0][:, 1:]
    steps = distances[:, 1:] / distances[:, :-1]
    jumps, group_jumps = steps > _JUMP, (steps > _GROUP_JUMP) & np.isin(np.arange(steps.shape[1]) + 2, _GROUP_SIZES)
    if group_jumps.any(axis=1).mean() >= _GROUP_SHARE:
        jumps |= group_jumps
    revisited = jumps.any(axis=1)
    if revisited.mean() < _LEAST_SHARE:
        return None
    widest = (steps * jumps)[revisited].argmax(axis=1)
    scatter, gap = (float(np.median(distances[revisited, column])) for column in (widest, widest + 1))
    return min(_REACH * scatter, gap / _REACH)
