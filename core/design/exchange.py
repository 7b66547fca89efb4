"""Chooses the set s that makes trace(P[s, s]⁻¹ · Q[s, s]) greatest or least.

For new sites, P is the covariance of their errors and the trace is the variance that they remove from the map. For
stations to drop, P is the precision of the samples and the trace is the variance that the map gains.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.large_stack import inverted

# Annealing makes up to so many sweeps, within a budget of matrix entries that takes about a second.
_MOST_SWEEPS, _BUDGET = 80, 4e8
# The temperature falls between these shares of what a typical member is worth.
_HOT, _COLD = 0.03, 0.002
_FINAL_SWEEPS = 6


class Criterion(NamedTuple):
    """P and Q. The `sign` is 1 if the trace is a gain, and −1 if it is a loss."""

    covariance: Array
    overlap: Array
    sign: int = 1

    def among(self, chosen: Indices) -> Criterion:
        return self._replace(covariance=self.covariance[chosen][:, chosen], overlap=self.overlap[chosen][:, chosen])


class Selection:
    """So many slots, each empty or holding a candidate. Filling or emptying one is an update of rank one."""

    def __init__(self, criterion: Criterion, slots: int, start: Sequence[int] | Indices = ()) -> None:
        self._criterion, self.members = criterion, np.zeros(slots, dtype=np.intp)
        covariance, overlap, _ = criterion
        held, self.filled = np.asarray(start, dtype=np.intp), len(start)
        self.members[: len(held)] = held
        self._rows, self._overlaps = covariance[self.members], overlap[self.members]
        self._inverse, self._taken = np.zeros((slots, slots)), np.zeros(len(covariance), dtype=bool)
        self._variance, self._effect, self.total = covariance.diagonal().copy(), overlap.diagonal().copy(), 0.0
        if len(held):
            rows, overlaps = self._rows[: len(held)], self._overlaps[: len(held)]
            inverse = self._inverse[: len(held), : len(held)] = inverted(rows[:, held])
            weights, self._taken[held] = inverse @ rows, True
            self._variance -= np.einsum("km,km->m", weights, rows)
            self._effect += np.einsum("km,km->m", weights, overlaps[:, held] @ weights - 2 * overlaps)
            self.total = criterion.sign * float(np.sum(inverse * overlaps[:, held]))

    def gains(self) -> Array:
        usable = self._variance > 0  # as all are, but for rounding
        gains = self._criterion.sign * self._effect / np.where(usable, self._variance, 1)
        return np.where(self._taken, -np.inf, np.where(usable & np.isfinite(gains), gains, -1e300))

    def fill(self, slot: int, candidate: int) -> None:
        covariance, overlap, sign = self._criterion
        weights, variance = self._inverse @ self._rows[:, candidate], self._variance[candidate]
        row = covariance[candidate] - weights @ self._rows
        shared = self._unexplained(overlap[candidate] - weights @ self._overlaps)
        self._update(-row / variance, row, shared, effect := self._effect[candidate])
        weights[slot] = -1
        self._inverse += np.outer(weights, weights / variance)
        self._rows[slot], self._overlaps[slot], self.members[slot] = (
            covariance[candidate],
            overlap[candidate],
            candidate,
        )
        self._taken[candidate], self.total = True, self.total + sign * effect / variance

    def empty(self, slot: int) -> float:
        """Gives what its member was worth."""
        own = self._inverse[slot].copy()
        weights, shared = own @ self._rows, own @ self._overlaps
        effect = shared[self.members] @ own
        self._update(weights / own[slot], weights, self._unexplained(shared), effect)
        self._inverse -= np.outer(own, own / own[slot])
        self._inverse[slot] = self._inverse[:, slot] = 0.0
        worth = float(self._criterion.sign * effect / own[slot])
        self._taken[self.members[slot]], self.total = False, self.total - worth
        return worth

    def _unexplained(self, overlaps: Array) -> Array:
        return np.asarray(overlaps - (self._inverse @ overlaps[self.members]) @ self._rows)

    def _update(self, step: Array, row: Array, shared: Array, effect: float) -> None:
        self._effect += step * (2 * shared + step * effect)
        self._variance += step * row


def greedy(criterion: Criterion, count: int, feedback: Feedback) -> Indices:
    """Each is the best, given those before it."""
    selection = Selection(criterion, count)
    for slot in range(count):
        feedback.step(slot, count)
        selection.fill(slot, int(selection.gains().argmax()))
    return selection.members


def exchanged(criterion: Criterion, start: Indices, rng: np.random.Generator, feedback: Feedback) -> Indices:
    """Takes out each member in turn and puts in a good candidate: by chance at first, and then always the best."""
    count, candidates = len(start), len(criterion.covariance)
    sweeps = int(min(_MOST_SWEEPS, _BUDGET / (candidates * count**2)))
    heats = [*np.geomspace(_HOT, _COLD, sweeps), *np.zeros(_FINAL_SWEEPS if sweeps else 2)]
    members, worth = start, 0.0
    best = start, Selection(criterion, count, start).total
    for number, heat in enumerate(heats):
        # Starting afresh keeps rounding from building up.
        selection, worths = Selection(criterion, count, members), []
        if selection.total > best[1]:
            best = members, selection.total
        for slot in range(count):
            feedback.step(number * count + slot, len(heats) * count)
            worths.append(abs(selection.empty(slot)))
            gains = selection.gains()
            if heat:
                gains += heat * (worth or worths[-1]) * rng.gumbel(size=candidates)
            selection.fill(slot, int(gains.argmax()))
        settled, members, worth = (selection.members == members).all(), selection.members, float(np.median(worths))
        if settled and not heat:
            break
    return members if Selection(criterion, count, members).total > best[1] else best[0]


def ranked(criterion: Criterion, members: Indices, feedback: Feedback) -> Indices:
    """So that the first few are a good choice too."""
    return members[greedy(criterion.among(members), len(members), feedback)]
