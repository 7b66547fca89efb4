"""The nodes in the water, the links between them, and how a place draws on the nodes of its own side."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, Flags, Indices, Selection
from ..support.feedback import Feedback
from ..support.scipy_modules import KDTree, SparseMatrix, csgraph, sparse
from .banks import check_nodes, lay_banks
from .dissection import Dissection
from .layout import Layout
from .line_ends import settle_lines
from .walls import Walls

_BANK_WIDTH = 0.25  # the share of a cell that a bank's node stands for
_ACROSS = 1.15  # cells; wider channels hold nodes of the lattice itself
_BANKS_TRIED, _FARTHEST_BANK = 8, 3  # the latter in cells
_NUDGE = np.array([7.3e-6, 3.1e-6])  # in steps; puts a place that is exactly on a wall to one side


class Stencils(NamedTuple):
    """Each place's four nodes and their weights, which are all 0 for a place that has none."""

    nodes: Indices
    weights: Array

    def take(self, chosen: Selection) -> Stencils:
        return Stencils(self.nodes[chosen], self.weights[chosen])

    def matrix(self, size: int) -> SparseMatrix:
        rows = np.repeat(np.arange(len(self.nodes)), 4)
        return sparse.csr_matrix((self.weights.ravel(), (rows, self.nodes.ravel())), (len(self.nodes), size))


class Lattice:
    """Finite volumes: each node has an `area`, and each of the (m, 2) `links` a `conductance` and a `length`.

    `crossed` counts the permeable barriers on each link. The banks' nodes come last.
    """

    def __init__(self, layout: Layout, step: float, feedback: Feedback) -> None:
        self.shapes, self.axes = shapes, axes = layout.shapes, layout.axes(step)
        self.lines = lines = settle_lines(layout, axes)
        permeable = [False] * len(shapes.shores) + [shapes.permeability > 0] * len(lines.paths)
        self._walls = Walls([*shapes.shores, *lines.paths], permeable, axes)
        banks = lay_banks(self._walls, len(shapes.shores), lines.loose, axes)
        feedback.check()
        self._all = np.vstack([axes.nodes(), banks.points])
        wet = shapes.wet(self._all)
        check_nodes(wet.sum())
        self._number, self.points = np.where(wet, np.cumsum(wet) - 1, -1), self._all[wet]
        self._first_bank = int(wet[: axes.count].sum())
        self.sides = axes.sides(self.points)
        self.sides[:, 0] *= shapes.plane.stretch(self.points[:, 1])
        column, row = axes.column_and_row(self.points[: self._first_bank])
        self.area = self.sides.prod(axis=1) * _BANK_WIDTH
        stretch = shapes.plane.stretch(axes.y)[row]
        self.area[: self._first_bank] = np.gradient(axes.x)[column] * np.gradient(axes.y)[row] * stretch
        self._link(self._number[banks.chain + axes.count])
        feedback.check()

    def _link(self, chain: Indices) -> None:
        numbers = self._number[: self.axes.count].reshape(len(self.axes.y), -1)
        straight = _pairs(numbers[:, :-1], numbers[:, 1:]), _pairs(numbers[:-1], numbers[1:])
        banks, chain = np.arange(self._first_bank, len(self.points)), _pairs(*chain.T)
        corners = self._number[self.axes.corners(self.axes.cell(self.points[banks]))]
        across = self._bank_tree.query_pairs(_ACROSS, output_type="ndarray") + self._first_bank
        across = across[~np.isin(across @ [len(self.points), 1], chain @ [len(self.points), 1])]
        links = np.vstack([*straight, _pairs(np.repeat(banks, 4), corners), across])
        blocked, crossed = self._walls.between(*self.points[links.T])
        self.links = np.vstack([links[~blocked], chain])
        self.crossed = np.r_[crossed[~blocked], np.zeros(len(chain))]
        start, end = self.points[self.links.T]
        east, north = (end - start).T
        length = np.hypot(east * self.shapes.plane.stretch((start + end)[:, 1] / 2), north)
        # A bank's node may lie anywhere in its cell, so its links count as no shorter than the cell.
        on_bank = self.links.max(axis=1) >= self._first_bank
        self.length = np.where(on_bank, np.maximum(length, self.sides[self.links].min(axis=(1, 2))), length)
        areas = self.area[self.links]
        self.conductance = np.where(on_bank, areas.min(axis=1), areas.mean(axis=1)) / self.length**2

    @cached_property
    def _bank_tree(self) -> KDTree:
        return build_tree(self.axes.position(self.points[self._first_bank :]))

    @cached_property
    def _adjacency(self) -> SparseMatrix:
        return _symmetric(self.links, len(self.points))

    @cached_property
    def plan(self) -> Dissection:
        """For matrices that join the nodes within two links, and the corners of each cell."""
        numbers = self._number[: self.axes.count].reshape(len(self.axes.y), -1)
        (west, east), (south, north) = (numbers[:, :-1], numbers[:, 1:]), (numbers[:-1], numbers[1:])
        sharing = [(west, east), (south, north), (west[:-1], east[1:]), (west[1:], east[:-1])]
        cells = _symmetric(np.vstack([_pairs(*pair) for pair in sharing]), len(self.points))
        return Dissection((self._adjacency @ self._adjacency + cells).tocsr(), self.axes.position(self.points))

    def bodies(self) -> Indices:
        """For each node, the number of its body of water."""
        return np.asarray(csgraph.connected_components(self._adjacency, directed=False)[1])

    def locate(self, points: Array, reach: float) -> tuple[Stencils, Flags]:
        """The stencils, and which places are dry. A dry one takes the nearest bank, if that is within `reach`."""
        axes, nudged = self.axes, points + _NUDGE * self.axes.step
        cell = axes.cell(nudged)
        corners = axes.corners(cell)
        east, north = np.clip((nudged - self._all[cell]) / axes.sides(nudged), 1e-12, 1 - 1e-12).T
        weights = np.column_stack([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
        nodes, covered = self._number[corners], axes.covers(nudged)
        cut = np.flatnonzero(self._walls.enter(cell) & covered)
        blocked, crossed = self._walls.between(np.repeat(nudged[cut], 4, axis=0), self._all[corners[cut].ravel()])
        weights[cut] *= ~(blocked | (crossed > 0)).reshape(-1, 4)
        weights *= (nodes >= 0) & covered[:, None]
        hidden = np.flatnonzero(~weights.any(axis=1))
        dry = np.zeros(len(points), dtype=bool)
        dry[hidden] = ~self.shapes.wet(nudged[hidden])
        if len(self.points) > self._first_bank:
            wet, ashore = hidden[~dry[hidden] & covered[hidden]], np.flatnonzero(dry)
            nodes[wet, 0], weights[wet, 0] = self._nearest_visible_bank(nudged[wet]), 1.0
            distance, nearest = self._shore_tree.query(nudged[ashore], distance_upper_bound=reach)
            near = np.isfinite(distance)
            nodes[ashore[near], 0], weights[ashore[near], 0] = nearest[near] + self._first_bank, 1.0
        # An unused corner repeats a used one, so that every pair is in the plan's pattern.
        used = np.maximum(nodes[np.arange(len(nodes)), weights.argmax(axis=1)], 0)
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        return Stencils(np.where(weights > 0, nodes, used[:, None]), weights / total), dry

    @cached_property
    def _shore_tree(self) -> KDTree:
        return build_tree(self.points[self._first_bank :])

    def _nearest_visible_bank(self, points: Array) -> Indices:
        """The nearest of the banks' nodes with the fewest walls in between."""
        tried = list(range(1, min(_BANKS_TRIED, self._bank_tree.n) + 1))
        distance, nodes = self._bank_tree.query(self.axes.position(points), tried)
        nodes = np.where(distance > _FARTHEST_BANK, nodes[:, :1], nodes) + self._first_bank
        path = self._walls.crossings(np.repeat(points, len(tried), axis=0), self.points[nodes.ravel()])[0]
        walls = np.bincount(path, minlength=nodes.size).reshape(nodes.shape)
        return np.asarray(nodes[np.arange(len(points)), walls.argmin(axis=1)])


def _pairs(one: Indices, other: Indices) -> Indices:
    """Those of two wet nodes."""
    pairs = np.column_stack([one.ravel(), other.ravel()])
    return pairs[(pairs >= 0).all(axis=1)]


def _symmetric(pairs: Indices, size: int) -> SparseMatrix:
    one_way = sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    return one_way + one_way.T + sparse.identity(size, format="csr")
