"""Random fields with the correlation of kriging's errors, and a variance of 1 everywhere."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..data.trend import Trend
from ..search.settings import Search
from ..simulation.spectrum import WaveField
from ..solver.solver import Solver
from ..support.arrays import Array, batches, subset
from ..support.feedback import Feedback
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram

# Fewer samples than there are leave the errors more alike, so beyond this the intervals err on the wide side.
_MOST_SAMPLES = 20_000
_ALL_SAMPLES, _NEIGHBOURS = 3000, 16
# Of the sill. It steadies a smooth model, and hides the rounding of the waves.
_LEAST_NOISE = 1e-6
_FIELDS_IN_LOCAL_SYSTEM = 32  # bounds its memory


class ErrorFields:
    """Each is an unconditional field, less its own kriging from the samples' places.

    `noise` is the variance of each sample's own error, if any.
    """

    def __init__(
        self,
        samples: Samples,
        model: Variogram,
        noise: Array | None,
        count: int,
        rng: np.random.Generator,
        feedback: Feedback,
    ) -> None:
        rows, self._space = subset(len(samples), _MOST_SAMPLES), samples.space
        samples, covariance = samples.take(rows), VariogramCovariance(model, samples.diagonal)
        self._waves = WaveField(model, samples.points.shape[1], samples.diagonal, samples.spacing / 10, count, rng)
        noise = _LEAST_NOISE * covariance.scale + (np.zeros(len(rows)) if noise is None else noise[rows])
        at_samples = self._waves(samples.points, feedback)
        at_samples += np.sqrt(self._waves.white + noise)[:, None] * rng.standard_normal(at_samples.shape)
        everything = len(rows) <= _ALL_SAMPLES
        search, constant = Search(len(rows) if everything else _NEIGHBOURS), Trend(samples.space, samples.xy)
        self._solvers = [
            Solver(samples, at_samples[:, part], covariance, constant, search, feedback.muted(), noise)
            for part in batches(count, count if everything else _FIELDS_IN_LOCAL_SYSTEM)
        ]
        self._nugget = model.nugget

    def at(self, xy: Array, rng: np.random.Generator, feedback: Feedback) -> Array:
        """(n, count). `rng` draws the nugget."""
        errors = self._waves(self._space.embed(xy), feedback)
        errors += np.sqrt(self._waves.white) * rng.standard_normal(errors.shape, dtype=np.float32)
        kriged = [solver.at_points(xy, True, True, feedback) for solver in self._solvers]
        errors -= np.hstack([each.value for each in kriged])
        return np.asarray(errors / np.sqrt(kriged[0].variance + self._nugget + 1e-300)[:, None])
