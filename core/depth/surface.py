"""A fitted model in depth. On the map it has a band for each level."""

from __future__ import annotations

import copy
import math

import numpy as np

from ..geometry.space import as_coordinates
from ..predictor import Prediction, Surface, Traits, keep_within_bounds, layers_of
from ..predictors.adaptive.mixture import Mixture
from ..solver.system import Estimate
from ..support.arrays import Array, ArrayLike, Indices, batches, subset
from ..support.feedback import SILENT, Feedback
from ..support.messages import format_number, tr
from ..support.products import matrix_product
from .covariance import HALF, MIDDLE
from .layers import Slicing
from .model import DepthVariogram
from .profiles import Profiles
from .readout import DepthReadout
from .solver import DepthSolver

_FEW_TARGETS = 64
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
        held_out_scores: Array,
    ) -> None:
        self.samples, self.levels, self.variogram = samples, levels, variogram
        self.solver, self.readout, self._mixture = solver, readout, mixture
        # All the samples under a given model krige any layer exactly.
        self._is_exact = readout.is_linear and solver.uses_all and len(readout.factors) == 1
        self._slicing = Slicing(samples, variogram, held_out_scores)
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
        return self._read(estimate, self.samples.located[chosen], True)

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
        spans, samples = points[:, MIDDLE, None] + points[:, HALF, None] * (-1, 1), self.samples
        counts = np.ones(len(points), dtype=np.intp) if self._is_exact else self._slicing.counts(spans)
        rows = [np.flatnonzero(counts == 1)] if counts.min() == 1 else []
        parts = [self._whole(points[each], error, feedback) for each in rows]
        thick = np.flatnonzero(counts > 1)
        layer = np.unique(spans[thick] @ (1, 1j), return_inverse=True)[1]
        for number in np.unique(layer):
            rows.append(own := thick[layer == number])
            parts.append(self._sliced(points[own], spans[own[0]], counts[own[0]], error, feedback))
        order = np.argsort(np.concatenate(rows), kind="stable")
        prediction = Prediction.join(parts).apply(lambda array: array[order])
        sample = samples.same_as(points)
        hit = np.flatnonzero((sample < len(samples)) & np.isfinite(prediction.value))
        if self.traits.uses_bounds and samples.bounds:
            hit = keep_within_bounds(prediction, hit, samples.bounds, sample[hit], self._mixture.threshold)
        prediction.put(hit, self._mixture.of_known(samples.values[sample[hit]]))
        return prediction

    def _whole(self, points: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._read(self.solver.at(points, error or not self.readout.is_linear, feedback), points, error)

    def _sliced(self, points: Array, span: Array, count: int, error: bool, feedback: Feedback) -> Prediction:
        intervals, shares, correlation = self._slicing.slices(span, count)
        thin = np.tile(points, (count, 1))
        thin[:, [MIDDLE, HALF]] = intervals.repeat(len(points), axis=0)
        # The cells of a map go one slice at a time, and a few targets all at once.
        size = len(points) if len(points) > _FEW_TARGETS else len(thin)
        found = Prediction.join([self._whole(thin[part], error, feedback) for part in batches(len(thin), size)])
        value = np.einsum("k,kn->n", shares, found.value.reshape(count, -1))
        if found.std_error is None:
            return Prediction(value)
        errors = shares[:, None] * found.std_error.reshape(count, -1)
        variance = np.einsum("kn,kn->n", errors, matrix_product(correlation, errors))
        return self._mixture.of_means(value, np.sqrt(variance), not self.readout.is_linear)

    def _read(self, estimate: Estimate, points: Array, error: bool) -> Prediction:
        return self._mixture.predict([self.readout.forecast(estimate, points[:, MIDDLE])], np.ones(1), None, error)
