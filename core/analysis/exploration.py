"""A first look at samples: their distribution, trend and outliers, and which method they call for."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..data.declustering import biased_by_clustering, declustering_weights
from ..data.moments import skewness
from ..data.outliers import score_outliers
from ..data.samples import Samples, is_constant
from ..data.transforms import Logarithm
from ..data.trend import Trend
from ..support.arrays import Array
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import special

BOX_CLASSES = ("lower outlier", "< 25%", "25-50%", "50-75%", "> 75%", "upper outlier")
# A little under the rule of thumb that a skewness beyond 1 calls for a transform.
_SKEWED = 0.9
# With this share tied, over half the pairs hold a tied value.
_TIED_SHARE = 0.3
# A rule of thumb: fewer samples leave too few pairs in each lag class.
_FEW_FOR_A_VARIOGRAM = 30
# A correlated field without any trend often tilts enough to explain a third of its variance.
_TRENDING = 0.45
# The most that a lognormal law may overstate the samples' mean. In doubt the normal score is the safer advice.
_LOGNORMAL_MEAN = 1.15


def normal_plot(values: Array, most: int = 1000) -> tuple[Array, Array]:
    """Normal quantiles against the ordered values, extremes included."""
    ranks = np.unique(np.linspace(0, len(values) - 1, most).astype(np.intp))
    return special.ndtri((ranks + 0.5) / len(values)), np.sort(values)[ranks]


def binned(position: Array, values: Array, bins: int = 10) -> Array:
    """The middle, mean and median of each occupied stretch along an axis."""
    number = np.minimum((bins * (position - position.min()) / (np.ptp(position) or 1)).astype(np.intp), bins - 1)
    groups = [number == n for n in np.unique(number)]
    return np.array([(position[g].mean(), values[g].mean(), np.median(values[g])) for g in groups]).T


def correlation(a: Array, b: Array) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and a.std() and b.std() else np.nan


def _suits_logarithm(values: Array) -> bool:
    """Stand-ins for zero stretch the logarithms' variance, and with it the mean that comes back."""
    return bool(values.min() > 0 and Logarithm().implied_mean_ratio(values) < _LOGNORMAL_MEAN)


def _weighted_summary(values: Array, weights: Array) -> dict[str, float]:
    """The weights add up to 1. Equal ones give the plain statistics."""
    order, mean = np.argsort(values), float(weights @ values)
    ranks = np.cumsum(weights[order]) - weights[order] / 2
    low, median, high = np.interp([0.25, 0.5, 0.75], (ranks - ranks[0]) / np.ptp(ranks), values[order]).tolist()
    variance = float(weights @ (values - mean) ** 2)
    return {
        **{"lower_quartile": low, "median": median, "mean": mean, "upper_quartile": high},
        "std_dev": (variance / (1 - float(weights @ weights))) ** 0.5,
        "skewness": 0.0 if is_constant(values) else float(weights @ ((values - mean) / variance**0.5) ** 3),
    }


class Exploration:
    """Summary statistics, spatial outliers and advice. `merged` is how many rows went into coincident samples."""

    def __init__(self, samples: Samples, merged: int, feedback: Feedback, decluster: bool = False) -> None:
        self._samples, self._merged = samples, merged
        values = samples.values
        low, median, high = np.percentile(values, [25, 50, 75]).tolist()
        self.summary = {
            "count": len(values),
            "minimum": float(values.min()),
            "lower_quartile": low,
            "median": median,
            "mean": float(values.mean()),
            "upper_quartile": high,
            "maximum": float(values.max()),
            "std_dev": float(values.std(ddof=1)),
            "skewness": skewness(values),
        }
        weights = declustering_weights(samples)
        self.weights = weights if decluster else None
        self.declustered = {**self.summary, **_weighted_summary(values, weights)}
        self._biased = not decluster and biased_by_clustering(values, weights)
        fence = 1.5 * (high - low)  # Tukey's, as in a box plot
        rank = np.sum(
            [values >= low - fence, values >= low, values >= median, values > high, values > high + fence], axis=0
        )
        self.box_class = np.array(BOX_CLASSES)[rank]
        self.outlying = score_outliers(samples, feedback).suspect
        # One typing error is not skew, and a long tail is not a set of errors.
        self._skew = skewness(values[~self.outlying])
        self.trend_share = self._trend_share(samples.take(~self.outlying))

    @staticmethod
    def _trend_share(samples: Samples) -> float:
        """The adjusted R² of a plane."""
        if samples.constant:
            return 0.0
        try:
            residuals = Trend(samples.space, samples.xy, 1).residuals(samples.values)
        except DataError:
            return np.nan
        return float(max(0, 1 - residuals.var(ddof=3) / samples.values.var(ddof=1)))

    def advice(self, row_name: Callable[[int], str]) -> list[str]:
        samples, notes = self._samples, []
        if samples.constant:
            return [tr("The values do not vary, so there is nothing to map. Check the field.")]
        if len(samples) < _FEW_FOR_A_VARIOGRAM:
            notes.append(tr("With {count} samples a variogram is unreliable. Try IDW (idw).", count=len(samples)))
        distinct, counts = np.unique(samples.values, return_counts=True)
        if counts.max() >= max(5, _TIED_SHARE * len(samples)):
            notes.append(
                tr(
                    "Many samples equal {value:g}. Indicator kriging (indicatorkriging) maps the chance of exceeding "
                    "it.",
                    value=distinct[counts.argmax()],
                )
            )
        if abs(self._skew) > _SKEWED:
            transform = tr("logarithm") if self._skew > 0 and _suits_logarithm(samples.values) else tr("normal score")
            notes.append(
                tr(
                    "The values are skewed (skewness {skew:.2g}). Try transformed kriging (transformedkriging) "
                    "with the {transform} transform.",
                    skew=self.summary["skewness"],
                    transform=transform,
                )
            )
        if self.trend_share > _TRENDING:
            notes.append(
                tr(
                    "A linear trend explains {share:.0%} of the variance. Try universal kriging (universalkriging).",
                    share=self.trend_share,
                )
            )
        if self.outlying.any():
            outliers = np.flatnonzero(self.outlying)
            worst = outliers[np.abs(samples.values[outliers] - self.summary["median"]).argmax()]
            notes.append(
                tr(
                    "Outliers that disagree with their neighbours: {count:,}, such as {value:g} at {row}. They may be "
                    "errors or real extremes. If they are errors, try robust kriging (robustkriging).",
                    count=self.outlying.sum(),
                    value=samples.values[worst],
                    row=row_name(samples.rows[worst]),
                )
            )
        if not notes:
            notes.append(
                tr(
                    "Nothing unusual stands out. Start with adaptive kriging (adaptivekriging), or with ordinary "
                    "kriging (ordinarykriging) if you must quote one variogram."
                )
            )
        elif len(samples) >= _FEW_FOR_A_VARIOGRAM:
            notes.insert(
                0,
                tr(
                    "Start with adaptive kriging (adaptivekriging), which chooses its own scale and keeps the effect "
                    "of an outlier local. For one model that you control, note the following."
                ),
            )
        if self._biased:
            notes.append(
                tr(
                    "The samples are clustered: their mean is {plain:.5g}, but {declustered:.5g} when weighted by "
                    "area. DECLUSTER gives all the statistics that way.",
                    plain=self.summary["mean"],
                    declustered=self.declustered["mean"],
                )
            )
        if self._merged:
            notes.append(
                tr(
                    "Duplicate rows merged into samples at the same place: {count:,}. DUPLICATES chooses how.",
                    count=self._merged,
                )
            )
        return notes
