"""The samples on the bench, and the views of them that do not depend on the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import Samples, described_by_variogram, is_measured, with_bounds
from ..data.trend import Drift, Trend
from ..evaluation.nondetects import reported_range
from ..fitting.fit import fit_validated
from ..fitting.scores import completed_with_transform, transformed_samples
from ..fitting.selection import models_to_validate
from ..fitting.settings import FitSettings
from ..fitting.trend_order import chosen_trend
from ..geometry.space import unwrapped
from ..predictors.kriging.indicator import indicators_of
from ..support.arrays import Array, Flags, Indices, subset
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.findings import Finding
from ..support.messages import format_number, tr
from ..variogram.axes import AXIS_TOLERANCE, axes_of, lags_along_axes, sector_semivariance
from ..variogram.diagnostics import Cloud
from ..variogram.empirical import LagClasses, Lags, empirical_variogram
from ..variogram.model import Variogram
from ..variogram.settings import LagSettings
from .editing import cut
from .setup import Setup

FOUR_DIRECTIONS = (0.0, 45.0, 90.0, 135.0)
# More dots than this hide each other. The highest pairs are always drawn, since they point to the outliers.
_DRAWN_PAIRS, _HIGHEST_PAIRS = 4000, 25


class Survey:
    """`rows_xy` are the places of the input's rows, of which some may have been merged into one sample."""

    def __init__(
        self,
        samples: Samples,
        field: str,
        unit: str,
        row_name: Callable[[int], str],
        rows_xy: Array,
        drift: Drift | None = None,
        known_mean: float | None = None,
        notes: Sequence[str] = (),
        findings: Sequence[Finding] = (),
        value_units: str = "",
    ) -> None:
        if samples.constant:
            raise DataError(tr("The values do not vary, so there is nothing to map. Check the field."))
        self.samples, self.field, self.unit, self.row_name, self.drift = samples, field, unit, row_name, drift
        # Longitudes run on past 180° where that keeps the survey in one piece.
        self.xy = unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy
        self.known_mean, self.notes, self.findings = known_mean, list(notes), findings
        self.value_units = value_units
        self._automatic_trend: int | None = None
        if len(rows_xy) == len(samples):
            self.sample_of_row: Indices = np.argsort(samples.rows)
        else:
            self.sample_of_row = samples.tree.query(samples.space.embed(rows_xy))[1]

    def degree(self, trend: int | str, feedback: Feedback) -> int:
        """An automatic trend takes a while to choose, so it is chosen once."""
        if not isinstance(trend, str):
            return trend
        if self._automatic_trend is None:
            self._automatic_trend = chosen_trend(self.samples, trend, self.drift, feedback).degree
        return self._automatic_trend

    def summary(self) -> str:
        low, high = reported_range(self.samples.values, self.samples.bounds)
        return tr("{count:,} samples, from {low} to {high}", count=len(self.samples), low=low, high=high)


def middle_indicator(samples: Samples, field: str, thresholds: Sequence[float]) -> tuple[Samples, str]:
    """With its name. One variogram for all of indicator kriging's thresholds is best taken from the middle one."""
    threshold = sorted(thresholds)[len(thresholds) // 2] if thresholds else float(np.median(samples.values))
    return indicators_of(samples, np.array([threshold]), SILENT)[1][0], f"{field} ≤ {format_number(threshold, 6)}"


@dataclass(frozen=True, eq=False)
class Scale:
    """The samples as transformed, their trend, and the `residuals` that the variogram describes."""

    transformed: Samples
    trend: Trend
    residuals: Samples
    reported: Array  # the values as transformed, with each non-detect at its limit

    @classmethod
    def of(cls, survey: Survey, setup: Setup, feedback: Feedback) -> Scale:
        # As the algorithm that will make the map: only these transforms take non-detects as bounds.
        samples = with_bounds(survey.samples, None) if setup.transform in ("none", "hermite") else survey.samples
        samples, transform = completed_with_transform(samples, setup.transform, setup.power, feedback)
        if transform:
            samples = transformed_samples(samples, transform, feedback)
        trend = Trend(samples.space, samples.xy, survey.degree(setup.trend, feedback), survey.drift)
        bounds = survey.samples.bounds
        limits = (
            samples.values if bounds is None else transform.forward(bounds.reported) if transform else bounds.reported
        )
        reported = np.where(is_measured(survey.samples), samples.values, limits)
        if not trend.varies:
            return cls(samples, trend, samples, reported)
        detrend = trend.residuals if setup.estimator == "matheron" else trend.resistant_residuals
        return cls(samples, trend, samples.with_values(detrend(samples.values)), reported)

    def automatic_model(self, setup: Setup, feedback: Feedback) -> Variogram:
        settings = FitSettings(lags=LagSettings(setup.estimator))
        described = described_by_variogram(self.transformed)
        samples, trend = self.transformed.take(described), self.trend.take(described)
        return fit_validated(samples, trend, settings, None, feedback, models_to_validate(samples)).model

    def lags(self, setup: Setup, model: Variogram | None, feedback: Feedback) -> Lags:
        directions = FOUR_DIRECTIONS if setup.directions == "four" else ()
        settings = LagSettings(setup.estimator, setup.cutoff, setup.width, directions=directions)
        if model and setup.directions == "axes":
            return lags_along_axes(self.residuals, model, settings, feedback)
        return empirical_variogram(self.residuals, settings, feedback)


class Histogram(NamedTuple):
    values: Array
    edges: Array

    @classmethod
    def of(cls, values: Array) -> Histogram:
        return cls(values, np.histogram_bin_edges(values, int(np.clip(1.5 * len(values) ** 0.5, 8, 30))))

    def counts(self, chosen: Flags | None = None) -> Indices:
        return np.histogram(self.values if chosen is None else self.values[chosen], self.edges)[0]

    def in_bars(self, low: float, high: float) -> Flags:
        """Flags the values in the bars that a stretch of the axis touches."""
        bar = np.minimum(np.searchsorted(self.edges, self.values, side="right") - 1, len(self.edges) - 2)
        return (self.edges[bar] <= high) & (self.edges[bar + 1] >= low)


class PairViews:
    """The variogram cloud, with the pairs that are `drawn`, and the variogram `map`."""

    def __init__(self, scale: Scale, cutoff: float | None, feedback: Feedback) -> None:
        samples = scale.residuals
        self.cloud = Cloud(samples, LagClasses(samples, LagSettings(cutoff=cutoff)).cutoff, feedback)
        count = len(self.cloud.distance)
        self.drawn = np.union1d(subset(count, _DRAWN_PAIRS), np.argsort(self.cloud.semivariance)[-_HIGHEST_PAIRS:])
        # An odd number of cells, with a dozen pairs or more in most.
        self.map = self.cloud.map(int(np.clip((count / 25) ** 0.5, 3, 12)) * 2 + 1)
        known = self.map[np.isfinite(self.map)]
        self.map_top = cut(float(np.quantile(known, 0.95)), 2) if len(known) else 1.0
        self._count = len(samples)

    def ends_of(self, pairs: Flags) -> Flags:
        chosen = np.zeros(self._count, dtype=bool)
        chosen[self.cloud.first[pairs]] = chosen[self.cloud.second[pairs]] = True
        return chosen

    def touching(self, samples: Flags) -> Flags:
        return samples[self.cloud.first] | samples[self.cloud.second]


def model_curve(model: Variogram, distance: Array, direction: float) -> Array:
    """The curve that the lags of a direction (NaN for all) can fairly be compared with."""
    if not axes_of(model):
        return model.semivariance(distance)
    if np.isnan(direction):
        return sector_semivariance(model, distance, 0.0, 90.0, steps=19)
    return sector_semivariance(model, distance, direction, AXIS_TOLERANCE, steps=7)
