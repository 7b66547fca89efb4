"""The fitted series: predictions for every date, each station's validation, and its gaps."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.series import Series
from ..data.ties import Floor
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
from .showers import Showers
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
    held_out_sills: Array | None  # (stations, dates), if the series rests on a floor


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
        self._showers: Showers | None = None
        if pooled.held_out_sills is not None:
            floor = Floor.of(series.values[np.isfinite(series.values)])
            held_out = self.leave_out(np.arange(len(self.samples)), SILENT)
            self._showers = Showers(series.values, held_out, floor, self._limits)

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
                [batch.holding(True)],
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
        found = self._joined(
            [
                batch.krige(lambda solver: solver.at_points(xy, False, True, feedback), self._terms.at_stations, True)
                for batch in self._batches
            ]
        )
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
        for number, (label, slopes) in enumerate(zip(self._terms.trend.drift_labels, table), start=1):
            if np.isfinite(slopes).any():
                low, median, high = np.nanpercentile(slopes, [5, 50, 95])
                text = tr(
                    "{median:.3g}; from {low:.3g} to {high:.3g} on nine dates in ten", median=median, low=low, high=high
                )
                facts[tr("Slope on {name}", name=label or number)] = text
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
        found = self._krige(lambda solver: solver.at_blocks(xy, size, True, feedback), places, weights, True)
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
        sills = None if self.pooled.held_out_sills is None else self.pooled.held_out_sills[chosen]
        return self._read(self._joined(parts, sills), True)

    def observed(self) -> Array:
        return self._observed_values

    def _over(self, xy: Array, weights: Array, solve: Callable[[Solver], Estimate], feedback: Feedback) -> Prediction:
        at_points, mean = self._at_points(xy, True, feedback), self._krige(solve, xy[None], weights, True)
        parts = (Estimates(*(array[None] for array in row)) for row in zip(*at_points))
        found = self._of_means(mean, parts, weights, True)
        if self._showers is None or self.pooled.transform is None:
            return found
        remaining = mean.variance / np.maximum(weights @ at_points.variance, 1e-300)
        return self._showers.of_transformed_mean(found, self._read(at_points, True), weights, remaining)

    def _of_means(self, found: Estimates, parts: Iterator[Estimates], weights: Array, error: bool) -> Prediction:
        """From the kriged means and, for a transform, from their points."""
        readout = self.pooled.readout
        if not isinstance(readout, BackTransform):
            return self._shaped(readout(_flattened(found), error), found, True)
        means = readout.of_parts(map(_flattened, parts), weights, found.variance.ravel() if error else None)
        return self._shaped(means, found, True)

    def _at_points(self, xy: Array, error: bool, feedback: Feedback) -> Estimates:
        filtered = self._limits.filter_nugget
        return self._krige(
            lambda solver: solver.at_points(xy, filtered, error, feedback), xy[:, None], np.ones(1), error
        )

    def _krige(self, solve: Callable[[Solver], Estimate], xy: Array, weights: Array, error: bool) -> Estimates:
        """`solve` asks for the weighted means over the (n, m, 2) coordinates."""
        drifts = self._terms.averaged(xy, weights)
        found = self._joined([batch.krige(solve, drifts, error) for batch in self._batches])
        if error and self._terms.trend.coding.codes:
            found.variance[:] += self._terms.unseen_variance(xy, weights, _slopes_of(self))
        return found

    def _joined(self, parts: Sequence[Estimates], sills: Array | None = None) -> Estimates:
        """In the values' units."""
        value, variance, lagrange = parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts))
        sills = self._sills if sills is None else sills
        return Estimates(value, np.where(np.isnan(value), np.nan, variance * sills), lagrange * sills)

    def _read(self, found: Estimates, error: bool) -> Prediction:
        return self._shaped(self.pooled.readout(_flattened(found), error), found, False)

    def _shaped(self, flat: Prediction, like: Estimates, of_means: bool) -> Prediction:
        prediction = flat.apply(lambda array: array.reshape(like.value.shape))
        return self._showers.adjusted(prediction, of_means) if self._showers else prediction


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
