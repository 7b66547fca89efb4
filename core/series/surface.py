"""The fitted series: predictions for every date, each station's validation, and its gaps."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.series import Series
from ..data.transforms import Transform
from ..data.trend import Drift
from ..geometry.space import as_coordinates
from ..predictor import Prediction, Surface, Traits
from ..predictors.kriging.back_transform import BackTransform
from ..predictors.kriging.readout import Readout
from ..predictors.kriging.settings import ModelSettings
from ..search.settings import describe, resolve
from ..solver.solver import Solver, block_points
from ..solver.system import Estimate
from ..support.arrays import Array, ArrayLike, Indices, batches
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram
from .batches import Batch, Estimates
from .gap_filling import corrected
from .terms import DriftTerms

# A tile of so many dates takes 4 MB for each of its arrays.
DATES_AT_ONCE = 32
_PLACES_AT_ONCE = 2048  # keeps the working arrays in the cache


class Pooled(NamedTuple):
    """`values` are the table's on the scale that is kriged, and `sills` each date's. `gaps` may fill the table."""

    settings: ModelSettings
    model: Variogram
    transform: Transform | None
    values: Array
    sills: Array
    readout: Readout
    gaps: Estimates | None


class SeriesSurface(Surface):
    """A fitted series. Its predictions have a last axis of dates, and validation leaves out whole stations.

    Attributes
    ----------
    samples : Samples
        The stations.
    variogram : Variogram
        The model. A fitted one has the mean sill of the dates.
    """

    def __init__(self, series: Series, pooled: Pooled, parts: Sequence[Batch], terms: DriftTerms) -> None:
        self.samples, self.variogram, self.pooled = series.stations, pooled.model, pooled
        self._observed_values, self._batches, self._terms, self._sills = series.values, parts, terms, pooled.sills
        self._limits = pooled.readout.limits
        self.traits = Traits(self._limits, holds_out_stations=True, allows_for_skew=True)

    def periods(self) -> Iterator[SeriesSurface]:
        """Divide the dates, so that a map of many need not hold them all at once.

        Yields
        ------
        SeriesSurface
            For a few dozen dates at a time, in order. They are for predicting.
        """
        for number, batch in enumerate(self._batches):
            part, dates = copy.copy(self), slice(number * DATES_AT_ONCE, (number + 1) * DATES_AT_ONCE)
            part._batches, part._sills, part._observed_values = (
                [batch],
                self._sills[dates],
                self._observed_values[:, dates],
            )
            part.pooled = self.pooled._replace(values=self.pooled.values[:, dates], sills=part._sills)
            yield part

    def filled(self, feedback: Feedback = SILENT) -> Prediction:
        """Fill the gaps in the stations' records, from the other stations and from each one's own other dates.

        Parameters
        ----------
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        Prediction
            Shaped (stations, dates). Where a value was observed it has that, with an error of 0.
        """
        known = np.isfinite(self._observed_values)
        prediction, observed = self._read(self.pooled.gaps or self._gaps(feedback), True), self._observed_values[known]
        prediction.put(known, Prediction(observed, np.zeros(len(observed)), observed, observed))
        return prediction

    def _gaps(self, feedback: Feedback) -> Estimates:
        xy, known = self.samples.xy, np.isfinite(self._observed_values)
        found = self._krige(lambda solver: solver.at_points(xy, False, True, feedback), self._terms.at_stations, True)
        left_out = self._joined([batch.left_out for batch in self._batches])
        value, variance, lagrange = (np.where(known, own, kriged) for own, kriged in zip(left_out, found))
        return Estimates(*corrected(self.pooled.values, value, variance, feedback), lagrange)

    def with_drift(self, drift: Drift) -> SeriesSurface:
        changed = copy.copy(self)
        changed._terms = self._terms.with_drift(drift)
        return changed

    def describe(self) -> dict[str, str]:
        settings, most = self.pooled.settings, int(np.isfinite(self._observed_values).sum(axis=0).max())
        facts = {
            tr("Variogram"): str(self.variogram),
            **describe(resolve(settings.search, max(most, settings.search.min_points)), most),
        }
        if settings.variogram is None:
            facts[tr("Sill")] = tr("each date has its own, and the variogram shows their mean")
        table = self._terms.mean_slopes(_slopes_of(self))
        for name, slopes in zip(self._terms.trend.drift_names or map(str, range(1, len(table) + 1)), table):
            if np.isfinite(slopes).any():
                low, median, high = np.nanpercentile(slopes, [5, 50, 95])
                text = tr(
                    "{median:.3g}; from {low:.3g} to {high:.3g} on nine dates in ten", median=median, low=low, high=high
                )
                facts[tr("Slope on {name}", name=name)] = text
        if self.pooled.transform:
            facts[tr("Transform")] = str(self.pooled.transform)
        return {**facts, **self._limits.describe()}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return Prediction.join(
            [self._evaluate(xy[part], error, feedback) for part in batches(len(xy), _PLACES_AT_ONCE)]
        )

    def _evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        size, readout = self._limits.block_size, self.pooled.readout
        if not size:
            return self._read(self._at_points(xy, readout.needs_variance(error), feedback), error)
        places, weights = block_points(self.samples.space, xy, size)
        found = self._krige(
            lambda solver: solver.at_blocks(xy, size, True, feedback),
            self._terms.averaged(places, weights),
            True,
        )
        parts = (self._at_points(each, True, feedback) for each in places.transpose(1, 0, 2))
        return self._of_means(found, parts, weights, error)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places, shares = as_coordinates(xy), np.asarray(weights, dtype=float) / np.sum(weights)
        return self._over(places, shares, lambda solver: solver.over_area(places, shares, feedback), feedback)

    def predict_average(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places, limits = as_coordinates(xy), self._limits
        if limits.block_size:
            places = block_points(self.samples.space, places, limits.block_size)[0].reshape(-1, 2)
        shares, filtered = np.full(len(places), 1 / len(places)), limits.filter_nugget or bool(limits.block_size)
        return self._over(places, shares, lambda solver: solver.over_points(places, filtered, feedback), feedback)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        parts = [Estimates(*(array[chosen] for array in batch.validated)) for batch in self._batches]
        return self._read(self._joined(parts), True)

    def observed(self) -> Array:
        return self._observed_values

    def _over(self, xy: Array, weights: Array, solve: Callable[[Solver], Estimate], feedback: Feedback) -> Prediction:
        def parts() -> Iterator[Estimates]:
            for value, variance, lagrange in zip(*self._at_points(xy, True, feedback)):
                yield Estimates(value[None], variance[None], lagrange[None])

        return self._of_means(self._krige(solve, self._terms.averaged(xy[None], weights), True), parts(), weights, True)

    def _of_means(self, found: Estimates, parts: Iterator[Estimates], weights: Array, error: bool) -> Prediction:
        """From the kriged means and, for a transform, from their points."""
        readout = self.pooled.readout
        if not isinstance(readout, BackTransform):
            return self._read(found, error)
        means = readout.of_parts(map(_flattened, parts), weights, found.variance.ravel() if error else None)
        return means.apply(lambda array: array.reshape(found.value.shape))

    def _at_points(self, xy: Array, error: bool, feedback: Feedback) -> Estimates:
        filtered, drifts = self._limits.filter_nugget, self._terms.averaged(xy[:, None], np.ones(1))
        return self._krige(lambda solver: solver.at_points(xy, filtered, error, feedback), drifts, error)

    def _krige(self, solve: Callable[[Solver], Estimate], drifts: Array, error: bool) -> Estimates:
        return self._joined([batch.krige(solve, drifts, error) for batch in self._batches])

    def _joined(self, parts: Sequence[Estimates]) -> Estimates:
        """In the values' units."""
        value, variance, lagrange = parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts))
        return Estimates(value, np.where(np.isnan(value), np.nan, variance * self._sills), lagrange * self._sills)

    def _read(self, found: Estimates, error: bool) -> Prediction:
        return self.pooled.readout(_flattened(found), error).apply(lambda array: array.reshape(found.value.shape))


def _slopes_of(surface: SeriesSurface) -> Array:
    """(terms, dates)."""
    return np.hstack([batch.slopes for batch in surface._batches])


def residual_table(surface: SeriesSurface) -> Array:
    """The (stations, dates) values that the variogram describes: less the drifts, and scaled to its sill."""
    pooled = surface.pooled
    residuals = pooled.values - surface._terms.at_stations @ _slopes_of(surface)
    usual = VariogramCovariance(pooled.model, surface.samples.diagonal).scale
    return residuals * np.sqrt(usual / np.where(pooled.sills > 0, pooled.sills, np.nan))


def _flattened(found: Estimates) -> Estimate:
    return Estimate(found.value.reshape(-1, 1), found.variance.ravel(), found.lagrange.ravel())
