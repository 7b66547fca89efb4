"""A fitted model in depth. On the map it has a band for each level."""

from __future__ import annotations

import copy
import math

import numpy as np

from ..geometry.space import as_coordinates
from ..predictor import Prediction, Surface, Traits, keep_within_bounds, layers_of
from ..predictors.adaptive.mixture import Forecast, Mixture
from ..support.arrays import Array, ArrayLike, Indices, subset
from ..support.feedback import SILENT, Feedback
from ..support.messages import format_number, tr
from .covariance import HALF, MIDDLE
from .model import DepthVariogram
from .profiles import Profiles
from .readout import DepthReadout
from .solver import DepthSolver

# On a transformed scale, a layer's mean is that of up to so many thinner ones.
_MOST_SLICES = 6
_AREA_POINTS = 400  # that show how the errors within an area are correlated


class DepthSurface(Surface):
    """`levels` are (n, 2) tops and bottoms. With only one, a prediction has no axis of bands."""

    samples: Profiles

    def __init__(
        self,
        samples: Profiles,
        levels: Array,
        variogram: DepthVariogram,
        solver: DepthSolver,
        readout: DepthReadout,
        mixture: Mixture,
        uses_bounds: bool,
    ) -> None:
        self.samples, self.levels, self.variogram = samples, levels, variogram
        self.solver, self.readout, self._mixture = solver, readout, mixture
        self._usual_half = float(np.median(samples.located[:, HALF]))
        self.traits = Traits(mixture.limits, True, not readout.is_linear, uses_bounds=uses_bounds, in_depth=True)

    def at_levels(self, levels: Array) -> DepthSurface:
        changed = copy.copy(self)
        changed.levels = levels
        return changed

    def describe(self) -> dict[str, str]:
        readout, mixture = self.readout, self._mixture
        facts = {tr("Variogram"): str(self.variogram), tr("Scale"): str(readout.scale), **self.solver.describe()}
        if readout.raw_share:
            facts[tr("Share of the untransformed values in the mean")] = f"{readout.raw_share:.0%}"
        if len(readout.factors) > 1:
            ends = (format_number(math.sqrt(end(readout.factors[1:-1])), 2) for end in (np.min, np.max))
            facts[tr("Factor on the errors, by depth")] = " – ".join(ends)
        if mixture.threshold is not None:
            facts[tr("Threshold")] = format_number(mixture.threshold, 6)
        return {**facts, **mixture.limits.describe()}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        points, bands = self.samples.as_targets(xy, np.zeros((len(xy), 2))), []
        for top, bottom in self.levels:
            points[:, MIDDLE], points[:, HALF] = (top + bottom) / 2, (bottom - top) / 2
            bands.append(self._at(points, error, feedback))
        if len(bands) == 1:
            return bands[0]
        return Prediction(
            **{name: np.column_stack([getattr(band, name) for band in bands]) for name in layers_of(bands[0])}
        )

    def predict_spans(self, xy: Array, spans: Array, feedback: Feedback) -> Prediction:
        """Each place has its own top and bottom. A row with a NaN gets no prediction."""
        known = np.isfinite(np.hstack([xy, spans])).all(axis=1)
        places, ends = (xy[known], spans[known]) if known.any() else (self.samples.xy[:1], self.samples.spans[:1])
        found = self._at(self.samples.as_targets(places, ends), True, feedback)
        return found.apply(lambda array: array[: known.sum()]).scatter(known)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        estimate = self.solver.leave_out(chosen, True, feedback)
        return self._read(self.readout.forecast(estimate, self.samples.located[chosen, MIDDLE]), True)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        """At the first level."""
        places, shares = as_coordinates(xy), np.asarray(weights, dtype=float) / np.sum(weights)
        spans, some = np.tile(self.levels[0], (len(places), 1)), subset(len(places), _AREA_POINTS)
        found, error = self.predict_spans(places, spans, feedback), math.nan
        if np.isfinite(value := float(shares @ found.value)):
            errors = (shares * found.std_error)[some] / shares[some].sum()
            correlation = self.solver.correlation_of_errors(
                self.samples.as_targets(places[some], spans[some]), feedback
            )
            error = math.sqrt(max(errors @ correlation @ errors, 0.0))
        return self._mixture.of_mean(value, error, not self.readout.is_linear)

    def _at(self, points: Array, error: bool, feedback: Feedback) -> Prediction:
        forecast = self._forecast(points, error, feedback)
        if not self.readout.is_linear:
            forecast = self._of_layers(forecast, points, feedback)
        prediction, samples = self._read(forecast, error), self.samples
        sample = samples.same_as(points)
        hit = np.flatnonzero((sample < len(samples)) & np.isfinite(prediction.value))
        if self.traits.uses_bounds and samples.bounds:
            hit = keep_within_bounds(prediction, hit, samples.bounds, sample[hit], self._mixture.threshold)
        prediction.put(hit, self._mixture.of_known(samples.values[sample[hit]]))
        return prediction

    def _forecast(self, points: Array, error: bool, feedback: Feedback) -> Forecast:
        estimate = self.solver.at(points, error or not self.readout.is_linear, feedback)
        return self.readout.forecast(estimate, points[:, MIDDLE])

    def _of_layers(self, forecast: Forecast, points: Array, feedback: Feedback) -> Forecast:
        """The back-transform of a thick layer's mean, like a geometric mean, is below the mean of its values."""
        halves, mean = points[:, HALF], forecast.mean.copy()
        counts = np.minimum(halves / (self._usual_half or 1e-100), _MOST_SLICES).round().astype(np.intp)
        for count in np.unique(counts[counts > 1]).tolist():
            rows, total = np.flatnonzero(counts == count), np.zeros(1)
            for offset in (2 * np.arange(count) + 1) / count - 1:
                thin = points[rows]
                thin[:, MIDDLE] += offset * thin[:, HALF]
                thin[:, HALF] /= count
                total = total + self._forecast(thin, True, feedback).mean
            mean[rows] = total / count
        if counts.max() < 2:
            return forecast
        with np.errstate(divide="ignore", invalid="ignore"):
            shift = forecast.scale.forward(mean) - forecast.scale.forward(forecast.mean)
        return forecast._replace(centre=forecast.centre + np.where(np.isfinite(shift), shift, 0.0), mean=mean)

    def _read(self, forecast: Forecast, error: bool) -> Prediction:
        return self._mixture.predict([forecast], np.ones(1), None, error)
