"""What was predicted, gathered tile by tile, so that the verdict can judge the map that was made."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np

from ..data.samples import Samples
from ..geometry.outline import hull_contains
from ..geometry.space import unwrapped
from ..predictor import Prediction, Surface, observed_values
from ..support.arrays import Array, Flags, Indices, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from .tiles import predict_in_pieces

# Of a larger map, only so many cells are remembered. The second number of them give its error to about 2%.
_MOST_PLACES, _PROBES = 300_000, 2000


class Mapped:
    """The `low`, `high` and `mean` of the predictions, and their places in the samples' coordinates.

    `prepare` turns a fitted surface into the one that maps, as with the drift from rasters.
    """

    def __init__(self, size: int = 0, prepare: Callable[[Any], Surface] = lambda surface: surface) -> None:
        """`size` is about how many predictions will be added."""
        self.low, self.high, self.scope = math.inf, -math.inf, tr("over the map")
        self.lowest_limit, self.highest_limit = math.inf, -math.inf  # of the intervals, if they were mapped
        self._total, self._count, self._every = 0.0, 0, 1 + size // _MOST_PLACES
        self._variance = math.nan  # the sum, if the predictions come with their errors
        self._parts: list[Array] = []
        self._prepare = prepare

    @classmethod
    def among(cls, samples: Samples) -> Mapped:
        """Where nothing was predicted: the convex hull of the samples stands for a map."""
        mapped, xy = cls(), unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy
        places = np.random.default_rng(0).uniform(xy.min(axis=0), xy.max(axis=0), (_PROBES // 2, 2))
        inside = within_hull(samples, places)
        # Samples along a line have no hull, so the places lie on that line.
        along = xy[0] + np.linspace(0, 1, len(places))[:, None] * (xy[-1] - xy[0])
        mapped._parts, mapped.scope = [places[inside] if inside.any() else along], tr("among the samples")
        return mapped

    def add(self, prediction: Prediction, locate: Callable[[Indices], Array] | None = None) -> None:
        """Its arrays have a row for each place. `locate` gives the coordinates of some rows, unless they are known."""
        values, known = prediction.value, np.isfinite(prediction.value)
        if prediction.std_error is not None:
            self._variance = float(np.nansum([self._variance, np.nansum(prediction.std_error**2)]))
        if prediction.lower is not None and prediction.upper is not None:
            self.lowest_limit = float(np.fmin.reduce(prediction.lower, axis=None, initial=self.lowest_limit))
            self.highest_limit = float(np.fmax.reduce(prediction.upper, axis=None, initial=self.highest_limit))
        self.widen(values)
        self._total, self._count = self._total + float(np.sum(values, where=known)), self._count + int(known.sum())
        rows = np.flatnonzero(known.reshape(len(values), -1).any(axis=1))
        if locate and len(rows):
            self._parts.append(locate(rows[:: self._every]))

    def widen(self, values: Array) -> None:
        """Predictions that count only for the extremes, as targets do beside a map."""
        self.low = float(np.fmin.reduce(values, axis=None, initial=self.low))
        self.high = float(np.fmax.reduce(values, axis=None, initial=self.high))

    @property
    def mean(self) -> float:
        return self._total / self._count if self._count else math.nan

    def stated_error(self, surface: Surface, feedback: Feedback) -> float:
        """The root mean square of the standard errors, from the probes if they were not mapped."""
        if self._count and not math.isnan(self._variance):
            return math.sqrt(self._variance / self._count)
        return root_mean_variance(self.predicted_by(surface, True, feedback))

    @property
    def places(self) -> Array:
        return np.vstack([np.empty((0, 2)), *self._parts])

    def probes(self, most: int = _PROBES) -> Array:
        """Some of the places, evenly spread. The golden ratio keeps them out of step with the rows of a grid."""
        places = self.places
        if len(places) <= most:
            return places
        return places[((np.arange(most) + np.arange(most) * 0.618034 % 1) * len(places) / most).astype(np.intp)]

    def predicted_by(
        self, surface: Surface, error: bool, feedback: Feedback, places: Array | None = None
    ) -> Prediction:
        """At the probes, or at some of the `places`. Each date of a long series gets fewer probes."""
        bands, ready = observed_values(surface)[0].size, self._prepare(surface)
        xy = self.probes(max(100, min(_PROBES, 100 * _PROBES // bands))) if places is None else places
        return predict_in_pieces(
            lambda part: ready.predict(xy[part], error=error, feedback=feedback), len(xy), feedback, 1024
        )


class MappedTargets(Mapped):
    """Targets without a map. They can be areas or have their own drift, so `predict` gives them all from a surface."""

    def __init__(
        self, surface: Surface, found: Prediction, places: Array, predict: Callable[[Any], Prediction]
    ) -> None:
        super().__init__()
        self.add(found)
        self._parts, self.scope = [places[np.isfinite(places).all(axis=1)]], tr("at the targets")
        self._surface, self._found, self._predict = surface, found, predict

    def predicted_by(
        self, surface: Surface, error: bool, feedback: Feedback, places: Array | None = None
    ) -> Prediction:
        return self._found if surface is self._surface else self._predict(surface)


def root_mean_variance(prediction: Prediction) -> float:
    errors = np.empty(0) if prediction.std_error is None else prediction.std_error[np.isfinite(prediction.std_error)]
    return math.sqrt(np.mean(errors**2)) if errors.size else math.nan


def within_hull(samples: Samples, places: Array) -> Flags:
    """Nothing lies within the hull of samples along a line."""
    return hull_contains(samples.points[subset(len(samples), 50_000), :2], samples.space.embed(places)[:, :2])
