"""Chains of nodes along the wet side of every wall. They keep open a channel that is narrower than a cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices, expand_ranges
from ..support.errors import DataError
from ..support.messages import tr
from .layout import MOST_NODES, Axes
from .walls import Walls, cell_pieces

_OFFSET = 1e-3  # from the wall, in steps
_SHORTEST = 0.05  # cells; less of a wall between two others is an overshoot


class Banks(NamedTuple):
    """Nodes about a cell apart, and the (m, 2) pairs that follow each other with no wall between."""

    points: Array
    chain: Indices


def lay_banks(walls: Walls, shores: int, loose: Flags, axes: Axes) -> Banks:
    """The first `shores` paths of the walls are rings with one bank. The rest have two, joined round a `loose` end."""
    routes = _routes(walls, shores, loose)
    if not routes:
        return Banks(np.empty((0, 2)), np.empty((0, 2), dtype=np.intp))
    signed = np.concatenate([route for route, _ in routes])
    wall, backwards = np.where(signed < 0, ~signed, signed), (signed < 0)[:, None]
    ends = walls.start[wall], walls.end[wall]
    start, end, leg = cell_pieces(np.where(backwards, *ends[::-1]), np.where(backwards, *ends), axes)
    within = axes.covers((start + end) / 2)
    length = np.linalg.norm(axes.position(end) - axes.position(start), axis=1) * within
    arc = np.r_[0, np.cumsum(length)]
    check_nodes(arc[-1] / 2)
    route_ends = arc[np.searchsorted(leg, np.cumsum([0, *(len(route) for route, _ in routes)]))]
    along = end - start
    aside = _OFFSET * axes.step * along[:, ::-1] * [-1, 1] / np.maximum(np.linalg.norm(along, axis=1), 1e-300)[:, None]
    cuts, inside = arc[:-1][~within], np.flatnonzero(within)
    # Along the wall and beside it, which finds a polygon that only touches.
    for shift in (0.0, aside[inside]):
        piece, other, share = walls.crossings(start[inside] + shift, end[inside] + shift)
        piece = inside[piece]
        cuts = np.r_[cuts, (arc[piece] + share * length[piece])[~_adjacent(walls, wall[leg[piece]], other)]]
    breaks = np.unique(np.r_[route_ends, cuts])
    spans = np.diff(breaks)
    whole = np.isin(breaks[:-1], route_ends) & np.isin(breaks[1:], route_ends)
    counts = np.where(whole | (spans > _SHORTEST), np.ceil(spans), 0).astype(np.intp)
    stretch, number = expand_ranges(np.zeros_like(counts), counts)
    at = breaks[stretch] + (number + 0.5) / counts[stretch] * spans[stretch]
    piece = np.searchsorted(arc, at, side="right") - 1
    # Kept off the vertices, where the offset could cross the next segment.
    share = np.clip((at - arc[piece]) / length[piece], 0.01, 0.99)
    points = start[piece] + share[:, None] * along[piece] + aside[piece]
    follows = np.flatnonzero(np.diff(stretch) == 0)
    # A ring closes where neither its first stretch nor its last was dropped or cut off.
    first, last = np.searchsorted(at, route_ends[:-1]), np.searchsorted(at, route_ends[1:]) - 1
    rings = np.flatnonzero(np.array([closed for _, closed in routes]) & (last > first) & ~np.isin(route_ends[1:], cuts))
    rings = rings[breaks[stretch[first[rings]]] == route_ends[rings]]
    rings = rings[breaks[stretch[last[rings]] + 1] == route_ends[rings + 1]]
    return Banks(points, np.column_stack([np.r_[follows, first[rings]], np.r_[follows + 1, last[rings]]]))


def check_nodes(count: float) -> None:
    if count > MOST_NODES:
        raise DataError(
            tr(
                "These shores and barriers need a lattice past the limit of {limit:,} nodes. Simplify them, keep only "
                "those that matter, or map a smaller area.",
                limit=MOST_NODES,
            )
        )


def _routes(walls: Walls, shores: int, loose: Flags) -> list[tuple[Indices, bool]]:
    """Each bank's segments, as ~number where it runs against them, and whether it returns to its start."""
    paths = [np.arange(first, stop) for first, stop in zip(walls.first, walls.first[1:])]
    routes = [(path, True) for path in paths[:shores]]
    for there, (round_start, round_end) in zip(paths[shores:], loose):
        back = ~there[::-1]
        if round_start or round_end:
            routes.append((np.r_[there, back] if round_end else np.r_[back, there], round_start and round_end))
        else:
            routes += [(there, False), (back, False)]
    return routes


def _adjacent(walls: Walls, one: Indices, other: Indices) -> Flags:
    """The same segment, or the next one either way."""
    follows, precedes = ((walls.end[a] == walls.start[b]).all(axis=1) for a, b in ((one, other), (other, one)))
    return np.asarray((one == other) | follows | precedes)
