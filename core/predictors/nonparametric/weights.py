"""The five weighting rules, and the local medians and Moran indices that they draw on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...search.finder import nearest_in_order
from ...support.arrays import Array
from ...support.feedback import Feedback

METHODS = ("K1S", "K2IM", "K2ME", "K1M", "K1A")
KERNELS = ("gaussian", "epanechnikov", "triangular", "uniform")
WITH_VALUE_BANDWIDTH = ("K2ME", "K1A")


class KernelRule(NamedTuple):
    method: str
    kernel: str
    bandwidth: float
    value_bandwidth: float
    neighbours: int


class Evidence(NamedTuple):
    """(n, m) arrays about each target's samples, and the (n,) prediction where every weight is zero."""

    values: Array
    distance: Array  # infinite for an unused entry
    median_gap: Array
    moran: Array
    fallback: Array


def combine(rule: KernelRule, evidence: Evidence) -> Array:
    spatial = evidence.distance / rule.bandwidth
    if rule.method == "K1S":
        arguments = [spatial]
    elif rule.method == "K2IM":
        arguments = [spatial, np.exp(np.minimum(-evidence.moran, 300))]
    elif rule.method == "K2ME":
        arguments = [spatial, evidence.median_gap / rule.value_bandwidth]
    elif rule.method == "K1M":
        # The floor keeps an unused entry's infinite distance infinite.
        arguments = [spatial * np.maximum(evidence.median_gap, 1e-150)]
    else:
        arguments = [spatial + evidence.median_gap / rule.value_bandwidth]
    weights = _weights(rule.kernel, arguments)
    total = np.einsum("nm->n", weights)
    return np.where(
        total > 0, np.einsum("nm,nm->n", weights, evidence.values) / np.where(total > 0, total, 1), evidence.fallback
    )


def _weights(kernel: str, arguments: list[Array]) -> Array:
    if kernel == "gaussian":
        exponent = np.square(arguments[0], out=arguments[0])
        for argument in arguments[1:]:
            exponent += argument**2
        # Relative to each target's largest weight, nothing that matters underflows.
        exponent -= np.minimum(exponent.min(axis=1, keepdims=True), 1e300)
        exponent *= -0.5
        return np.exp(np.maximum(exponent, -700, out=exponent), out=exponent)
    weights: Array = 1.0
    for u in arguments:
        weights = weights * (
            u <= 1 if kernel == "uniform" else np.maximum(1 - (u if kernel == "triangular" else u * u), 0)
        )
    return weights


class Surroundings:
    """Each sample's local median and Moran index, from its `count` nearest others.

    One more neighbour is kept, to step in when a sample is left out.
    """

    def __init__(self, samples: Samples, count: int, feedback: Feedback) -> None:
        self._samples, self._count = samples, min(count, len(samples) - 1)
        self._near = nearest_in_order(samples, samples.points, count + 1, feedback, np.arange(len(samples)))
        self._mean = float(samples.values.mean())
        self._centred = samples.values - self._mean
        self._squares = float(self._centred @ self._centred)
        self.medians = np.median(samples.values[self._near[:, : self._count]], axis=1)
        self._sums = self._centred[self._near[:, : self._count]].sum(axis=1)
        self._moran = self._centred * self._sums / (self._squares / len(samples) or np.inf)

    def evidence(self, points: Array, index: Array, squared: Array, feedback: Feedback) -> Evidence:
        values = self._samples.values
        own = np.median(values[nearest_in_order(self._samples, points, self._count, feedback)], axis=1)
        gaps = np.abs(self.medians.take(index, mode="clip") - own[:, None])
        moran = self._moran.take(index, mode="clip")
        return Evidence(values.take(index, mode="clip"), np.sqrt(squared), gaps, moran, np.full(len(index), self._mean))

    def evidence_without(self, left_out: Array, index: Array, squared: Array) -> Evidence:
        """As if each target sample had never been there: every median and index is free of its value."""
        values, others = self._samples.values, len(self._samples) - 1
        index = np.minimum(index, others)
        medians, sums = self.medians[index], self._sums[index]
        row, column = np.nonzero((self._near[index, : self._count] == left_out[:, None, None]).any(axis=2))
        sets = self._near[index[row, column]]
        sets = sets[sets != left_out[row, None]].reshape(len(sets), self._near.shape[1] - 1)
        if sets.shape[1]:
            medians[row, column], sums[row, column] = np.median(values[sets], axis=1), self._centred[sets].sum(axis=1)
        shift = -self._centred[left_out, None] / others
        variance = (self._squares - self._centred[left_out, None] ** 2) / others - shift**2
        moran = (
            (self._centred[index] - shift) * (sums - sets.shape[1] * shift) / np.where(variance > 0, variance, np.inf)
        )
        gaps = np.abs(medians - self.medians[left_out, None])
        return Evidence(values[index], np.sqrt(squared), gaps, moran, self._mean + shift[:, 0])
