"""Transforms that make skewed or bounded values more nearly Gaussian, with their inverses φ."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, batches, sum_by_index
from ..support.checks import check_choice
from ..support.errors import DataError, SettingsError
from ..support.feedback import REMARK, Feedback
from ..support.messages import tr
from ..support.products import matrix_product
from ..support.scipy_modules import special
from .hermite import hermite_polynomials

TRANSFORMS = ("none", "log", "boxcox", "sqrt", "arcsine", "normal-score", "hermite")
BACK_TRANSFORMS = ("quadrature", "cressie")
# Even steps, in standard deviations, because Gauss–Hermite rules suffer at the kinks of a clipped or broken line. They
# reach farther up, where an exponential's square has its mass.
_NODES = np.arange(-24, 41) / 4
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
# The share of the samples from which a tie is censored. One score for a fifth of them loses a few per cent of the
# variance. At an end of the range, as with zeros or a detection limit, a twentieth does as much.
_CENSORED_TIE, _CENSORED_END = 0.2, 0.05
_FEWEST_TIED = 4  # fewer can tie by rounding alone
# In normal scores: a tail's slope is taken over this much, which holds about a dozen of 100 samples.
_TAIL = 1.5
# Enough for an exponential of a variance of 3, in which each order adds 3ᵏ/k! of the squared mean.
_ORDERS = 10


class Transform(ABC):
    """`offset` is what `forward` adds to the transform as users know it."""

    offset = 0.0

    @abstractmethod
    def forward(self, values: Array) -> Array: ...

    @abstractmethod
    def inverse(self, y: Array) -> Array:
        """Increasing, so it carries medians and interval limits back."""

    @abstractmethod
    def __str__(self) -> str: ...

    def limit(self, y: Array) -> Array:
        """Carries an interval's limit back."""
        return self.inverse(y)

    def implied_mean_ratio(self, values: Array) -> float:
        """The mean that the values would have if this made them normal, over the mean that they do have."""
        y = self.forward(values)
        return float(self.moments(np.array([y.mean()]), np.array([y.var()]))[0][0] / (values.mean() or math.nan))

    def integrand(self, y: Array) -> Array:
        """φ, as far as its moments exist."""
        return self.inverse(y)

    def moments(self, y: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of φ(N(y, variance))."""
        mean, deviation = np.empty((2, len(y)))
        for part in batches(len(y), 2048):
            outcomes = self.integrand(y[part, None] + np.sqrt(variance[part, None]) * _NODES)
            # Around the median, so that a known value comes back exactly.
            median = outcomes[:, _NODES == 0]
            outcomes = outcomes - median
            shift = np.einsum("nk,k->n", outcomes, _WEIGHTS)
            mean[part] = median[:, 0] + shift
            deviation[part] = np.sqrt(np.einsum("nk,k->n", (outcomes - shift[:, None]) ** 2, _WEIGHTS))
        return mean, deviation

    def hermite_terms(self, y: Array, variance: Array) -> Array:
        """(n, k) coefficients aₖ of φ(y + σξ) in the Hermite polynomials of ξ, from the first.

        Where two places' ξ have a correlation ρ, their values have the covariance Σ aₖa′ₖρᵏ.
        """
        weights, terms = hermite_polynomials(_NODES, _ORDERS)[1:] * _WEIGHTS, np.empty((len(y), _ORDERS))
        for part in batches(len(y), 2048):
            outcomes = self.integrand(y[part, None] + np.sqrt(variance[part, None]) * _NODES)
            terms[part] = matrix_product(outcomes - outcomes[:, _NODES == 0], weights.T)
        return terms

    def unbiased(self, y: Array, variance: Array, lagrange: Array) -> Array:
        """E φ(N(y, σ² − 2m)): σ² − 2m is how much less a kriged value varies than the field, so this has φ's mean."""
        missing = variance - 2 * lagrange
        mean = self.moments(y, np.abs(missing))[0]
        # Where it varies more instead, the correction is undone: exactly so for an exponential.
        rows = np.flatnonzero(missing < 0)
        median = self.integrand(y[rows])
        mean[rows] = self.reflected(mean[rows], median)
        return mean

    def reflected(self, mean: Array, median: Array) -> Array:
        """As far on the other side of the median, by ratio."""
        return median * np.divide(median, mean, out=np.ones_like(mean), where=mean > 0)


class Analytic(Transform):
    """A transform with derivatives, which trans-Gaussian kriging (Cressie, 1993) needs."""

    limits = (0.0, math.inf)

    def derivatives(self, mean: float) -> tuple[float, float]:
        """φ′ and φ″ at the mean."""
        raise NotImplementedError

    def cressie(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        """The prediction, corrected to second order around the field's mean, and its error over all realisations."""
        slope, bend = self.derivatives(mean)
        return np.clip(self.inverse(y) + bend * (variance / 2 - lagrange), *self.limits), abs(slope) * np.sqrt(variance)


class Logarithm(Analytic):
    def forward(self, values: Array) -> Array:
        return np.log(values)

    def inverse(self, y: Array) -> Array:
        return np.exp(np.minimum(y, 700))

    def moments(self, y: Array, variance: Array) -> tuple[Array, Array]:
        mean = self.inverse(y + variance / 2)
        with np.errstate(over="ignore"):
            return mean, mean * np.sqrt(np.expm1(variance))

    def hermite_terms(self, y: Array, variance: Array) -> Array:
        factors = np.sqrt(variance[:, None] / np.arange(1, _ORDERS + 1))
        return self.inverse(y + variance / 2)[:, None] * np.cumprod(factors, axis=1)

    def cressie(self, y: Array, variance: Array, lagrange: Array, mean: float, sill: float) -> tuple[Array, Array]:
        # exp(2μ + C₀)·[exp C₀ + exp V − 2 exp λᵀc], with λᵀc = C₀ − σ² + m and V = λᵀc + m.
        spread = np.expm1(np.minimum(2 * lagrange - variance, 700)) - 2 * np.expm1(np.minimum(lagrange - variance, 700))
        return self.inverse(y + variance / 2 - lagrange), math.exp(min(mean + sill, 700)) * np.sqrt(
            np.maximum(spread, 0)
        )

    def __str__(self) -> str:
        return tr("logarithm")


class BoxCox(Analytic):
    """Works with zᵏ/k: the usual −1/k would swamp small values in rounding. `largest` is the greatest sample."""

    def __init__(self, power: float, largest: float) -> None:
        self.power, self.offset, self._largest = power, 1 / power, largest

    def forward(self, values: Array) -> Array:
        return values**self.power / self.power

    def inverse(self, y: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(self.power * y, 0.0) ** (1 / self.power)

    def integrand(self, y: Array) -> Array:
        if self.power > 0:
            return self.inverse(y)
        # A negative power has a pole, and so no mean. Beyond the samples, φ goes on as the exponential that touches it.
        slope = self._largest**self.power
        beyond = np.maximum(y - slope / self.power, 0.0)
        return self.inverse(y - beyond) * np.exp(np.minimum(beyond / slope, 200))

    def derivatives(self, mean: float) -> tuple[float, float]:
        base = self.power * mean
        if base <= 0:
            raise SettingsError(tr("The mean lies outside the range of the Box–Cox transform. Check MEAN and LAMBDA."))
        return base ** (1 / self.power - 1), (1 - self.power) * base ** (1 / self.power - 2)

    def __str__(self) -> str:
        return f"Box–Cox, λ = {self.power:g}"


class SquareRoot(Analytic):
    def forward(self, values: Array) -> Array:
        return np.sqrt(values)

    def inverse(self, y: Array) -> Array:
        return np.square(np.maximum(y, 0.0))

    def derivatives(self, mean: float) -> tuple[float, float]:
        return 2 * mean, 2.0

    def __str__(self) -> str:
        return tr("square root")


class Arcsine(Analytic):
    limits = (0.0, 1.0)

    def forward(self, values: Array) -> Array:
        return np.arcsin(np.sqrt(values))

    def inverse(self, y: Array) -> Array:
        return np.square(np.sin(np.clip(y, 0, math.pi / 2)))

    def derivatives(self, mean: float) -> tuple[float, float]:
        return math.sin(2 * mean), 2 * math.cos(2 * mean)

    def __str__(self) -> str:
        return tr("arcsine of the square root")


@dataclass(frozen=True)
class BentLogarithm(Transform):
    """log(1 + `side`·(z − `knee`)/`shift`), continued as a straight line behind the knee, so that any value has one.

    `side` is 1 where the long tail is of high values, and −1 where it is of low ones.
    """

    knee: float
    shift: float
    side: int

    def forward(self, values: Array) -> Array:
        past = self.side * (values - self.knee) / self.shift
        return self.side * (np.log1p(np.maximum(past, 0)) + np.minimum(past, 0))

    def inverse(self, y: Array) -> Array:
        past = self.side * y
        return self.knee + self.side * self.shift * (np.expm1(np.clip(past, 0, 700)) + np.minimum(past, 0))

    def log_slope(self, values: Array) -> Array:
        return -np.log(self.shift + np.maximum(self.side * (values - self.knee), 0))

    def __str__(self) -> str:
        origin = self.knee - self.side * self.shift
        if self.side < 0:
            return tr("−log({origin:.4g} − value)", origin=origin)
        return tr("log(value {sign} {origin:.4g})", sign="−" if origin > 0 else "+", origin=abs(origin))


class NormalScore(Transform):
    """The inverse never leaves the range of the samples. `weights` decluster their histogram.

    Small ties share the score of their middle rank. A large one, such as dry gauges, is censored: it stands for every
    score in an interval. `forward` gives it that interval's mean, and `bounds` the interval.
    """

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        self._values, group, counts = np.unique(values, return_inverse=True, return_counts=True)
        shares = counts / len(values) if weights is None else sum_by_index(group, weights / weights.sum())
        above = np.cumsum(shares)
        at_an_end = np.isin(np.arange(len(counts)), (0, len(counts) - 1))
        least = np.where(at_an_end, _CENSORED_END, _CENSORED_TIE) * len(values)
        censored = (counts >= np.maximum(least, _FEWEST_TIED)) & (len(counts) > 1)
        self.censors = bool(censored.any())
        middle = special.ndtri(above - shares / 2)
        edges = special.ndtri(np.r_[0.0, above[:-1], 1.0])
        self._low, self._high = np.where(censored, edges[:-1], middle), np.where(censored, edges[1:], middle)
        density = np.exp(-(edges**2) / 2) / math.sqrt(2 * math.pi)
        self._scores = np.where(censored, -np.diff(density) / shares, middle)
        # Each value has a knot at either end of its interval. No normal score passes 40 in double precision.
        self._knots = np.clip(np.column_stack([self._low, self._high]).ravel(), -40, 40)

    def forward(self, values: Array) -> Array:
        return np.interp(values, self._values, self._scores)

    def bounds(self, values: Array) -> tuple[Array, Array]:
        """The least and the greatest score that each of the samples' values stands for."""
        group = np.searchsorted(self._values, values)
        return self._low[group], self._high[group]

    def inverse(self, y: Array) -> Array:
        return np.where(np.isnan(y), np.nan, np.interp(y, self._knots, self._values.repeat(2)))

    def limit(self, y: Array) -> Array:
        """A new value passes the largest of n samples once in n + 1, so the limits follow each tail's slope onwards."""
        (first, last), (least, most) = self._knots[[0, -1]], self._values[[0, -1]]
        # A censored end, such as zero rain, is a true bound: its knot is so far out that no limit passes it.
        inner_low, inner_high = self.inverse(np.array([first + _TAIL, last - _TAIL]))
        above, below = np.clip(y - last, 0, _TAIL) / _TAIL, np.maximum(first - y, 0) / _TAIL
        # Amounts go on by ratio, as their long tails do.
        rise = (
            most * ((most / max(inner_high, most / 10)) ** above - 1)
            if least >= 0 and most > 0
            else above * (most - inner_high)
        )
        return np.clip(
            self.inverse(y) + rise - below * (inner_low - least),
            0 if least >= 0 else None,
            0 if most <= 0 else math.inf,
        )

    def reflected(self, mean: Array, median: Array) -> Array:
        return np.clip(2 * median - mean, self._values[0], self._values[-1])

    def __str__(self) -> str:
        return tr("normal score")


def make_transform(name: str, values: Array, power: float | None, feedback: Feedback) -> Transform | None:
    """The transform for these values, which must lie in its domain. `power` is Box–Cox's λ."""
    check_choice("transform", name, TRANSFORMS)
    if power is not None and name != "boxcox":
        feedback.record(tr("LAMBDA belongs to the Box–Cox transform, so it is not used."), REMARK)
    if name == "none":
        return None
    if name in ("normal-score", "hermite"):
        return NormalScore(values)
    if power is not None and abs(power) > 5:
        raise SettingsError(tr("LAMBDA must lie between −5 and 5; values from 0 to 1 are usual."))
    _check_domain(name, values, power)
    if name == "boxcox":
        power = likeliest_power(values) if power is None else power
        return BoxCox(power, float(values.max())) if abs(power) > 1e-6 else Logarithm()
    return Logarithm() if name == "log" else SquareRoot() if name == "sqrt" else Arcsine()


def box_cox_deviance(
    scaled: Array, expected: Array | float, log_slopes: Array | float, weights: Array | None = None
) -> float:
    """Box and Cox's, for each sample: of transformed values around what is `expected`, given the transform's slopes."""
    variance = np.average((scaled - expected) ** 2, weights=weights)
    return float(
        math.log(variance or 1e-300) - 2 * np.average(np.broadcast_to(log_slopes, scaled.shape), weights=weights)
    )


def likeliest_power(values: Array) -> float:
    """Box–Cox's λ by the likelihood of the values' histogram. Below 0 the mean would not exist, so 0 to 2."""
    logs = np.log(np.sort(values)[:: 1 + len(values) // 20_000])
    # With a geometric mean of 1, the slopes' logarithms add up to 0.
    relative, powers = np.exp(logs - logs.mean()), np.arange(201) / 100
    scaled = (special.boxcox(relative, power) for power in powers)
    return float(powers[np.argmin([box_cox_deviance(each, each.mean(), 0.0) for each in scaled])])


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
