"""A map's errors as they would be with other samples. Kriging's variance needs the places, and not the values."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..geometry.space import Ellipsoid
from ..predictor import Prediction, Surface
from ..predictors.adaptive.surface import AdaptiveSurface, average_of
from ..search.settings import Search
from ..solver.from_variogram import ordinary_solver
from ..support.arrays import Array
from ..support.feedback import Feedback
from ..variogram.model import Variogram


class ErrorModel(NamedTuple):
    """The kriging variance under a `variogram`, or the errors of a `present` map changed in proportion to that.

    The second carries a transformed scale and the local roughness over to the values' own units.
    """

    variogram: Variogram
    present: Surface | None = None
    logarithmic: bool = False
    understatement: float = 1.0  # of the present map's errors, by validation

    @classmethod
    def of(cls, surface: AdaptiveSurface, understatement: float) -> ErrorModel:
        heaviest = average_of(surface).members[0]
        return cls(heaviest.model, surface, heaviest.variable.scale.power == 0, understatement)

    def felt(self, variance: Array) -> Array:
        """What the expected squared error is proportional to."""
        variance = np.maximum(variance, 0) + 1e-9 * (self.variogram.nugget or self._size)
        return -np.expm1(-variance) if self.logarithmic else variance

    def factors(self, std_error: Array, variance: Array) -> Array:
        """The present map's squared error for each unit of `felt` variance."""
        return (self.understatement * std_error) ** 2 / self.felt(variance)

    @property
    def _size(self) -> float:
        return sum(term.sill for term in self.variogram.terms)


class KrigingVariance(Surface):
    """Its value is the variance of ordinary kriging from samples at `xy`."""

    def __init__(self, variogram: Variogram, xy: Array, ellipsoid: Ellipsoid | None, feedback: Feedback) -> None:
        places = Samples(xy, np.zeros(len(xy)), ellipsoid=ellipsoid)
        # A slope stands for the values, since an approximation's tolerance is a share of their range.
        height = np.sqrt(variogram.semivariance(places.diagonal))
        self.samples = places.with_values(height * places.points[:, :2].sum(axis=1) / places.diagonal)
        self._solver = ordinary_solver(self.samples, variogram, Search(), feedback.muted())

    def approximate(self, tolerance: float) -> KrigingVariance:
        changed = copy.copy(self)
        changed._solver = self._solver.approximate(tolerance)
        return changed

    def describe(self) -> dict[str, str]:
        return {}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return Prediction(self._solver.at_points(xy, False, True, feedback).variance)


class PlannedError(Surface):
    """Its value is the standard error that is expected `after` the change."""

    def __init__(self, model: ErrorModel, before: Surface | None, after: Surface) -> None:
        self._model, self._before, self._after, self.samples = model, before, after, after.samples

    def approximate(self, tolerance: float) -> PlannedError:
        present, before = (each and each.approximate(tolerance) for each in (self._model.present, self._before))
        return PlannedError(self._model._replace(present=present), before, self._after.approximate(tolerance))

    def describe(self) -> dict[str, str]:
        return {}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        model, after = self._model, self._after.evaluate(xy, False, feedback).value
        if model.present is None or self._before is None:
            return Prediction(np.sqrt(after))
        # A hair's breadth from a sample, its present error and variance are not both zero.
        xy = xy + 1e-6 * np.ptp(self._before.samples.xy, axis=0)
        before = after if self._before is self._after else self._before.evaluate(xy, False, feedback).value
        std_error = np.asarray(model.present.predict(xy, feedback=feedback).std_error)
        return Prediction(np.sqrt(model.factors(std_error, before) * model.felt(after)))
