"""Transforms that make skewed or bounded values more nearly Gaussian, with their inverses φ."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..support.arrays import Array, batches
from ..support.checks import check_choice
from ..support.errors import DataError, SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import special

TRANSFORMS = ("none", "log", "boxcox", "sqrt", "arcsine", "normal-score")


class Transform(ABC):
    """`offset` is what `forward` adds to the transform as users know it."""

    offset = 0.0

    @abstractmethod
    def forward(self, values: Array) -> Array: ...

    @abstractmethod
    def inverse(self, y: Array) -> Array:
        """Increasing, so it carries medians and interval limits back."""

    @abstractmethod
    def moments(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        """The unbiased prediction and its standard error, from kriging a field of that mean and sill."""

    @abstractmethod
    def __str__(self) -> str: ...


class Log(Transform):
    def forward(self, values: Array) -> Array:
        return np.log(values)

    def inverse(self, y: Array) -> Array:
        return np.exp(np.minimum(y, 700))

    def moments(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        # exp(2μ + C₀)·[exp C₀ + exp V − 2 exp λᵀc], with λᵀc = C₀ − σ² + m and V = λᵀc + m.
        spread = np.expm1(np.minimum(2 * lagrange - variance, 700)) - 2 * np.expm1(np.minimum(lagrange - variance, 700))
        return self.inverse(y + variance / 2 - lagrange), math.exp(min(mean + sill, 700)) * np.sqrt(
            np.maximum(spread, 0)
        )

    def __str__(self) -> str:
        return tr("logarithm")


class _Smooth(Transform):
    """Corrected to second order around the mean: trans-Gaussian kriging (Cressie, 1993)."""

    limits = (0.0, math.inf)

    @abstractmethod
    def derivatives(self, mean: float) -> tuple[float, float]:
        """φ′ and φ″ at the mean."""

    def moments(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        slope, bend = self.derivatives(mean)
        return np.clip(self.inverse(y) + bend * (variance / 2 - lagrange), *self.limits), abs(slope) * np.sqrt(variance)


class BoxCox(_Smooth):
    """Works with zᵏ/k: the usual −1/k would swamp small values in rounding."""

    def __init__(self, power: float) -> None:
        self.power, self.offset = power, 1 / power

    def forward(self, values: Array) -> Array:
        return values**self.power / self.power

    def inverse(self, y: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(self.power * y, 0.0) ** (1 / self.power)

    def derivatives(self, mean: float) -> tuple[float, float]:
        base = self.power * mean
        if base <= 0:
            raise SettingsError(tr("The mean lies outside the range of the Box–Cox transform. Check MEAN and LAMBDA."))
        return base ** (1 / self.power - 1), (1 - self.power) * base ** (1 / self.power - 2)

    def __str__(self) -> str:
        return f"Box–Cox, λ = {self.power:g}"


class SquareRoot(_Smooth):
    def forward(self, values: Array) -> Array:
        return np.sqrt(values)

    def inverse(self, y: Array) -> Array:
        return np.square(np.maximum(y, 0.0))

    def derivatives(self, mean: float) -> tuple[float, float]:
        return 2 * mean, 2.0

    def __str__(self) -> str:
        return tr("square root")


class Arcsine(_Smooth):
    limits = (0.0, 1.0)

    def forward(self, values: Array) -> Array:
        return np.arcsin(np.sqrt(values))

    def inverse(self, y: Array) -> Array:
        return np.square(np.sin(np.clip(y, 0, math.pi / 2)))

    def derivatives(self, mean: float) -> tuple[float, float]:
        return math.sin(2 * mean), 2 * math.cos(2 * mean)

    def __str__(self) -> str:
        return tr("arcsine of the square root")


class NormalScore(Transform):
    """Ties share the score of their middle rank. The inverse never leaves the range of the samples."""

    def __init__(self, values: Array) -> None:
        self._values, counts = np.unique(values, return_counts=True)
        self._scores = special.ndtri((np.cumsum(counts) - counts / 2) / len(values))

    def forward(self, values: Array) -> Array:
        return np.interp(values, self._values, self._scores)

    def inverse(self, y: Array) -> Array:
        return np.where(np.isnan(y), np.nan, np.interp(y, self._scores, self._values))

    def moments(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        # An even rule rather than Gauss–Hermite, because the inverse is a broken line.
        nodes = np.linspace(-5, 5, 81)
        weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
        value, error = np.empty((2, len(y)))
        for part in batches(len(y), 2048):
            outcomes = self.inverse(y[part, None] + np.sqrt(variance[part, None]) * nodes)
            value[part] = np.einsum("nk,k->n", outcomes, weights)
            error[part] = np.sqrt(np.einsum("nk,k->n", (outcomes - value[part, None]) ** 2, weights))
        return value, error

    def __str__(self) -> str:
        return tr("normal score")


def make_transform(name: str, values: Array, power: float | None, feedback: Feedback) -> Transform | None:
    """The transform for these values, which must lie in its domain. `power` is Box–Cox's λ."""
    check_choice("transform", name, TRANSFORMS)
    if power is not None and name != "boxcox":
        feedback.warn(tr("LAMBDA belongs to the Box–Cox transform, so it is not used."))
    if name == "none":
        return None
    if name == "normal-score":
        return NormalScore(values)
    if power is not None and abs(power) > 5:
        raise SettingsError(tr("LAMBDA must lie between −5 and 5; values from 0 to 1 are usual."))
    _check_domain(name, values, power)
    if name == "boxcox":
        power = likeliest_power(values) if power is None else power
        return BoxCox(power) if abs(power) > 1e-6 else Log()
    return Log() if name == "log" else SquareRoot() if name == "sqrt" else Arcsine()


def likeliest_power(values: Array) -> float:
    """Box–Cox's λ by the likelihood of the values' histogram. Below 0 the mean would not exist, so 0 to 2."""
    logs = np.log(np.sort(values)[:: 1 + len(values) // 20_000])
    logs -= logs.mean()
    powers = np.arange(201) / 100
    # With a geometric mean of 1 the Jacobian drops out, and the likeliest λ has the least variance.
    return float(powers[np.argmin([special.boxcox(np.exp(logs), power).var() for power in powers])])


def _check_domain(name: str, values: Array, power: float | None) -> None:
    zeros, negatives = int((values == 0).sum()), int((values < 0).sum())
    if name == "arcsine" and (negatives or values.max() > 1):
        raise DataError(
            tr(
                "The arcsine transform needs proportions from 0 to 1, but the values run from {low:g} to "
                "{high:g}. Divide percentages by 100.",
                low=values.min(),
                high=values.max(),
            )
        )
    if negatives:
        raise DataError(
            tr(
                "{count:,} values are negative, down to {low:g}, which this transform cannot take. Use the "
                "normal score transform, or list no-data codes in MISSING.",
                count=negatives,
                low=values.min(),
            )
        )
    if zeros and (name == "log" or (name == "boxcox" and (power or 0) <= 1e-6)):
        raise DataError(
            tr(
                "{count:,} values are zero, which this transform cannot take. Use the square root or the normal "
                "score transform, or indicator kriging.",
                count=zeros,
            )
        )
