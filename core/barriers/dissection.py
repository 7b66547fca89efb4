"""Sparse Cholesky factors by nested dissection (George, 1973).

scipy's sparse LU gives no entries of the inverse, which the variances need, and cannot be cancelled.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.scipy_modules import SparseMatrix, linalg, sparse

_LEAF = 72  # nodes; smaller blocks cost more in Python than they save in arithmetic


class _Front(NamedTuple):
    """A block of nodes that are eliminated together, and the later nodes on its border."""

    own: slice
    border: Indices
    entries: slice  # of the pattern
    places: tuple[Indices, Indices]  # of those entries in the front's matrix
    children: list[tuple[int, Indices]]  # each with the places of its border


class Dissection:
    """An order of elimination for every symmetric matrix of one pattern."""

    def __init__(self, pattern: SparseMatrix, positions: Array) -> None:
        """`positions` are the nodes' (n, 2) places, by which they are halved."""
        self.size, self._positions = len(positions), positions
        self._reach = np.maximum.reduceat(positions[pattern.indices], pattern.indptr[:-1])
        blocks: list[tuple[Indices, list[int]]] = []
        self._halve(np.arange(self.size), blocks)
        self.order = np.concatenate([nodes for nodes, _ in blocks])
        self.rank = np.argsort(self.order)
        upper = sparse.triu(pattern[self.order][:, self.order], format="csr")
        upper.sort_indices()
        rows = np.repeat(np.arange(self.size), np.diff(upper.indptr))
        self._keys = rows * self.size + upper.indices
        self.fronts: list[_Front] = []
        start = 0
        for nodes, children in blocks:
            stop = start + len(nodes)
            entries, borders = slice(upper.indptr[start], upper.indptr[stop]), [self.fronts[c].border for c in children]
            members = np.unique(np.concatenate([np.arange(start, stop), upper.indices[entries], *borders]))
            places = np.searchsorted(members, upper.indices[entries]), rows[entries] - start
            below = [(child, np.searchsorted(members, border)) for child, border in zip(children, borders)]
            self.fronts.append(_Front(slice(start, stop), members[len(nodes) :], entries, places, below))
            start = stop

    def _halve(self, nodes: Indices, blocks: list[tuple[Indices, list[int]]]) -> list[int]:
        """Append the nodes' blocks, children first, and give the numbers of those without a parent."""
        children = []
        if len(nodes) > _LEAF:
            axis = int(np.ptp(self._positions[nodes], axis=0).argmax())
            along = self._positions[nodes, axis]
            middle = np.median(along)
            beyond = along > middle
            if beyond.any():
                between = ~beyond & (self._reach[nodes, axis] > middle)
                children = self._halve(nodes[~beyond & ~between], blocks) + self._halve(nodes[beyond], blocks)
                nodes = nodes[between]
        if not len(nodes):
            return children
        blocks.append((nodes, children))
        return [len(blocks) - 1]

    def entry(self, row: Indices, column: Indices) -> Indices:
        """Where pairs of nodes stand among the entries of the pattern."""
        first, second = self.rank[row], self.rank[column]
        return np.searchsorted(self._keys, np.minimum(first, second) * self.size + np.maximum(first, second))

    def entries_of(self, matrix: SparseMatrix) -> Array:
        upper, entries = sparse.triu(matrix, format="coo"), np.zeros(len(self._keys))
        entries[self.entry(upper.row, upper.col)] = upper.data
        return entries


class SparseFactor:
    """Of a positive definite matrix M. Each front keeps its block's L⁻¹, and the border's multipliers."""

    def __init__(self, plan: Dissection, matrix: SparseMatrix, feedback: Feedback) -> None:
        self._plan, entries = plan, plan.entries_of(matrix)
        self._blocks: list[tuple[Array, Array]] = []
        complements: dict[int, Array] = {}
        for number, front in enumerate(plan.fronts):
            feedback.step(number, len(plan.fronts))
            count = front.own.stop - front.own.start
            # Only the lower triangle is complete.
            dense = np.zeros((count + len(front.border),) * 2)
            dense[front.places] = entries[front.entries]
            for child, places in front.children:
                dense.ravel()[_flat(places, len(dense))] += complements.pop(child)
            lower = linalg.cholesky(dense[:count, :count], lower=True, check_finite=False)
            inverse = linalg.lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
            coupling = dense[count:, :count] @ inverse.T
            complements[number] = dense[count:, count:] - coupling @ coupling.T
            self._blocks.append((inverse, coupling @ inverse))

    def solve(self, right: Array) -> Array:
        """M⁻¹ · right."""
        result, steps = right[self._plan.order], list(zip(self._plan.fronts, self._blocks))
        for front, (_, multipliers) in steps:
            result[front.border] -= multipliers @ result[front.own]
        for front, (inverse, multipliers) in reversed(steps):
            result[front.own] = inverse.T @ (inverse @ result[front.own]) - multipliers.T @ result[front.border]
        return result[self._plan.rank]

    def quadratic(self, rows: SparseMatrix) -> Array:
        """rows · M⁻¹ · rowsᵀ. A row enters only the fronts above its own nodes."""
        total = np.zeros((rows.shape[0],) * 2)
        for chosen, white in self._whitened(rows.T.tocsr()[self._plan.order]):
            total.ravel()[_flat(chosen, len(total))] += white.T @ white
        return total

    def _whitened(self, right: SparseMatrix) -> Iterator[tuple[Indices, Array]]:
        """The blocks of L⁻¹ · right that are not zero, each with its columns."""
        rows = np.repeat(np.arange(right.shape[0]), np.diff(right.indptr))
        passed: dict[int, tuple[Indices, Array]] = {}
        for number, (front, (inverse, multipliers)) in enumerate(zip(self._plan.fronts, self._blocks)):
            own = slice(right.indptr[front.own.start], right.indptr[front.own.stop])
            below = [(places, *passed.pop(child)) for child, places in front.children if child in passed]
            if own.start == own.stop and not below:
                continue
            chosen = np.unique(np.concatenate([right.indices[own], *(columns for _, columns, _ in below)]))
            dense, count = np.zeros((len(inverse) + len(front.border), len(chosen))), len(inverse)
            dense[rows[own] - front.own.start, np.searchsorted(chosen, right.indices[own])] = right.data[own]
            for places, columns, block in below:
                dense[np.ix_(places, np.searchsorted(chosen, columns))] += block
            passed[number] = chosen, dense[count:] - multipliers @ dense[:count]
            yield chosen, inverse @ dense[:count]

    def inverse_entries(self, feedback: Feedback) -> Array:
        """M⁻¹ on the pattern, by the recursion of Takahashi et al. (1973)."""
        fronts = self._plan.fronts
        entries = np.empty(fronts[-1].entries.stop)
        borders: dict[int, Array] = {}
        for number in reversed(range(len(fronts))):
            feedback.step(len(fronts) - number, len(fronts))
            front, (inverse, multipliers) = fronts[number], self._blocks[number]
            border, count = borders.pop(number, np.empty((0, 0))), len(inverse)
            dense = np.empty((count + len(border),) * 2)
            across = -border @ multipliers
            dense[:count, :count] = inverse.T @ inverse - multipliers.T @ across
            dense[count:, :count], dense[:count, count:], dense[count:, count:] = across, across.T, border
            entries[front.entries] = dense[front.places]
            for child, places in front.children:
                borders[child] = dense.take(places, axis=0).take(places, axis=1)
        return entries


def _flat(places: Indices, width: int) -> Indices:
    """A square's rows and columns as positions in the flattened matrix, which numpy indexes faster."""
    return places[:, None] * width + places
