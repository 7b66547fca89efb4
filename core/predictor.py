"""The interface of every predictor: `predictor.fit(samples)` gives a surface, which predicts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .data.samples import Samples
from .geometry.space import as_coordinates
from .support.arrays import Array
from .support.feedback import SILENT, Feedback

LAYERS = ("value", "std_error", "lower", "upper")


@dataclass(frozen=True)
class Prediction:
    """One entry per place, NaN where there is none. Kriging also gives the error and the interval."""

    value: Array
    std_error: Array = None
    lower: Array = None
    upper: Array = None

    def apply(self, change: Callable[[Array], Array]) -> Prediction:
        """The same change made to each array that is present."""
        return Prediction(*(None if (a := getattr(self, name)) is None else change(a) for name in LAYERS))

    def scatter(self, where: Array) -> Prediction:
        """Spread over the true entries of a mask, with NaN in the others."""

        def spread(array: Array) -> Array:
            full = np.full((len(where), *array.shape[1:]), np.nan)
            full[where] = array
            return full

        return self if where.all() else self.apply(spread)

    def put(self, where: Array, part: Prediction) -> None:
        """Overwrite some entries."""
        for name in LAYERS:
            if getattr(self, name) is not None:
                new = getattr(part, name)
                getattr(self, name)[where] = np.nan if new is None else new

    @staticmethod
    def join(parts: Sequence[Prediction]) -> Prediction:
        columns = ([getattr(part, name) for part in parts] for name in LAYERS)
        return Prediction(*(None if column[0] is None else np.concatenate(column) for column in columns))


class Surface(ABC):
    """A fitted predictor. It does not change once made, so threads may share it."""

    samples: Samples

    def predict(self, xy: Array, *, error: bool = True, feedback: Feedback = SILENT) -> Prediction:
        """Predict at (n, 2) coordinates. `error=False` skips the standard error, which is most of the cost."""
        xy = as_coordinates(xy)
        known = np.isfinite(xy).all(axis=1)
        if not known.any():
            # One real prediction gives the arrays their shape.
            return self.evaluate(self.samples.xy[:1], error, feedback).apply(lambda a: a[:0]).scatter(known)
        return self.evaluate(xy if known.all() else xy[known], error, feedback).scatter(known)

    def predict_mean(self, xy: Array, weights: Array, feedback: Feedback = SILENT) -> Prediction:
        """The mean over an area, given as points that fill it and the share of each. One entry."""
        value = self.predict(xy, error=False, feedback=feedback).value
        return Prediction(np.average(value, axis=0, weights=weights)[None])

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """What was chosen, label by label, for logs and reports."""

    @abstractmethod
    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        """Predict at one or more finite coordinates."""

    @abstractmethod
    def leave_out(self, chosen: Array, feedback: Feedback) -> Prediction:
        """Predict each of the chosen samples from all the others."""

    def observed(self) -> Array:
        """What validation compares the predictions with."""
        return self.samples.values


class Predictor(ABC):
    """A method and its settings."""

    @abstractmethod
    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> Surface:
        """Work out every setting left blank, and prepare to predict."""
