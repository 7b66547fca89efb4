"""The five weighting rules, and the local medians and Moran indices that they draw on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...search.finder import nearest_in_order
from ...support.arrays import Array, Indices
from ...support.feedback import Feedback

METHODS = ("K1S", "K2IM", "K2ME", "K1M", "K1A")
KERNELS = ("gaussian", "epanechnikov", "triangular", "uniform")
WITH_VALUE_BANDWIDTH = ("K2ME", "K1A")


class KernelRule(NamedTuple):
    """One of Lovatto's (2022) kernel predictors, with all its settings decided.

    Attributes
    ----------
    method : str
        "K1S", "K2IM", "K2ME", "K1M" or "K1A"; see `NonparametricKriging`.
    kernel : str
        "gaussian", "epanechnikov", "triangular" or "uniform".
    bandwidth : float
        h: a distance, or for "K1M" a distance times a value.
    value_bandwidth : float
        g, in the units of the values. It has a meaning only for "K2ME" and "K1A".
    neighbours : int
        How many samples make each local median or Moran index. "K1S" does not use it.
    """

    method: str
    kernel: str
    bandwidth: float
    value_bandwidth: float
    neighbours: int


class KernelInputs(NamedTuple):
    """(n, m) arrays about each target's samples, and the (n,) prediction where every weight is zero."""

    values: Array
    distance: Array  # infinite for an unused entry
    median_gap: Array  # between the local medians at the sample and at the target
    moran: Array  # the sample's local Moran index
    fallback: Array


def kernel_mean(rule: KernelRule, inputs: KernelInputs) -> Array:
    """Each target's weighted mean of its samples, under the weights of Lovatto (2022)."""
    spatial = inputs.distance / rule.bandwidth
    if rule.method == "K1S":
        arguments = [spatial]
    elif rule.method == "K2IM":
        # The cap keeps the square of the exponential finite.
        arguments = [spatial, np.exp(np.minimum(-inputs.moran, 300))]
    elif rule.method == "K2ME":
        arguments = [spatial, inputs.median_gap / rule.value_bandwidth]
    elif rule.method == "K1M":
        # The floor keeps an unused entry's infinite distance infinite.
        arguments = [spatial * np.maximum(inputs.median_gap, 1e-150)]
    else:
        arguments = [spatial + inputs.median_gap / rule.value_bandwidth]
    weights = _weights(rule.kernel, arguments)
    total = np.einsum("nm->n", weights)
    weighted = np.einsum("nm,nm->n", weights, inputs.values)
    return np.where(total > 0, weighted / np.where(total > 0, total, 1), inputs.fallback)


def _weights(kernel: str, arguments: list[Array]) -> Array:
    """The product of the kernel at each of the arguments, up to a factor for each target."""
    if kernel == "gaussian":
        exponent = np.square(arguments[0], out=arguments[0])
        for argument in arguments[1:]:
            exponent += argument**2
        # Relative to each target's largest weight, nothing that matters underflows.
        exponent -= np.minimum(exponent.min(axis=1, keepdims=True), 1e300)
        exponent *= -0.5
        return np.exp(np.maximum(exponent, -700, out=exponent), out=exponent)
    weights = _compact_kernel(kernel, arguments[0])
    for argument in arguments[1:]:
        weights *= _compact_kernel(kernel, argument)
    return weights


def _compact_kernel(kernel: str, u: Array) -> Array:
    if kernel == "uniform":
        return (u <= 1).astype(float)
    if kernel == "triangular":
        return np.maximum(1 - u, 0)
    return np.maximum(1 - u * u, 0)  # Epanechnikov


class LocalStatistics:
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

    def inputs(self, points: Array, index: Indices, squared: Array, feedback: Feedback) -> KernelInputs:
        values = self._samples.values
        own = np.median(values[nearest_in_order(self._samples, points, self._count, feedback)], axis=1)
        gaps = np.abs(self.medians.take(index, mode="clip") - own[:, None])
        moran = self._moran.take(index, mode="clip")
        return KernelInputs(
            values.take(index, mode="clip"), np.sqrt(squared), gaps, moran, np.full(len(index), self._mean)
        )

    def inputs_without(self, left_out: Indices, index: Indices, squared: Array) -> KernelInputs:
        """As if each target sample had never been there: every median and index is free of its value."""
        values, others = self._samples.values, len(self._samples) - 1
        index = np.minimum(index, others)
        medians, sums = self.medians[index], self._sums[index]
        # Where the left-out sample is among a sample's neighbours, the spare neighbour takes its place.
        row, column = np.nonzero((self._near[index, : self._count] == left_out[:, None, None]).any(axis=2))
        sets = self._near[index[row, column]]
        sets = sets[sets != left_out[row, None]].reshape(len(sets), self._near.shape[1] - 1)
        if sets.shape[1]:
            medians[row, column], sums[row, column] = np.median(values[sets], axis=1), self._centred[sets].sum(axis=1)
        # Leaving a value out also shifts the mean, and changes the variance.
        shift = -self._centred[left_out, None] / others
        variance = (self._squares - self._centred[left_out, None] ** 2) / others - shift**2
        lag = sums - sets.shape[1] * shift
        moran = (self._centred[index] - shift) * lag / np.where(variance > 0, variance, np.inf)
        gaps = np.abs(medians - self.medians[left_out, None])
        return KernelInputs(values[index], np.sqrt(squared), gaps, moran, self._mean + shift[:, 0])
