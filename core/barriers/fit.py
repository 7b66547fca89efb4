"""Range, sill and nugget by restricted likelihood, with the weak priors of the automatic variogram."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import Samples
from ..data.thinning import with_patches
from ..fitting.priors import shape_prior
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.scipy_modules import linalg, optimize
from ..variogram.model import Term, Variogram
from .field import RANGE_IN_SCALES, Field, Model
from .lattice import Lattice, Stencils

_MOST_SAMPLES = 1000
_RANGES_SCANNED, _RANGE_TOLERANCE, _EXPECTED_TRIALS = 5, 0.06, 11
_NUGGET_RATIOS = np.log(np.logspace(-8, 3, 23))
_NO_NUGGET = 2e-8  # of the sill: the end of that scale


class Given(NamedTuple):
    range: float | None
    sill: float | None
    nugget: float | None


def _in_open_water(model: Model, unit: float) -> Variogram:
    return Variogram((Term(model.nugget, "Nug"), Term(model.sill, "Mat", model.range / RANGE_IN_SCALES / unit, nu=1.0)))


def fitted_samples(samples: Samples) -> Indices:
    """All, or a random few and their nearest neighbours, which tell of the nugget."""
    few = len(samples) <= _MOST_SAMPLES
    return np.arange(len(samples)) if few else with_patches(samples, _MOST_SAMPLES * 2 // 3, every=2, patch=2)


def fit_model(
    lattice: Lattice,
    stencils: Stencils,
    values: Array,
    given: Given,
    ranges: tuple[float, float],
    diagonal: float,
    feedback: Feedback,
) -> Model:
    """What is not given, with the range between the two `ranges`."""
    trials: list[tuple[float, Model]] = []

    def deviance(log_range: float) -> float:
        feedback.step(min(len(trials), _EXPECTED_TRIALS), _EXPECTED_TRIALS)
        reach = given.range or math.exp(log_range)
        field = Field(lattice, reach, feedback.muted())
        trials.append(_best_variances(field, stencils, values, given._replace(range=reach), diagonal))
        return trials[-1][0]

    if given.range:
        deviance(0.0)
    else:
        _minimise(deviance, np.log(np.geomspace(ranges[0], ranges[1], _RANGES_SCANNED)), _RANGE_TOLERANCE)
    return min(trials)[1]


def _best_variances(
    field: Field, stencils: Stencils, values: Array, given: Given, diagonal: float
) -> tuple[float, Model]:
    """In the correlation's eigenvectors the samples are independent, so each sill and nugget costs next to nothing."""
    spectrum, vectors = linalg.eigh(field.correlation(stencils), overwrite_a=True, check_finite=False, driver="evd")
    spectrum = np.maximum(spectrum, 0) + field.unresolved
    rotated, ones, freedom = (values - values.mean()) @ vectors, vectors.sum(axis=0), len(values) - 1
    trials: list[tuple[float, Model]] = []

    def deviance(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        weights = 1 / (spectrum + ratio)
        total = weights @ ones**2
        squares = weights @ (rotated - ones * (weights @ (ones * rotated)) / total) ** 2
        sill = given.sill or (given.nugget / ratio if given.nugget else squares / freedom)
        model = Model(given.range or 0.0, sill, ratio * sill if given.nugget is None else given.nugget)
        score = freedom * math.log(sill) - np.log(weights).sum() + math.log(total) + squares / sill
        trials.append((score + shape_prior(_in_open_water(model, diagonal)), model))
        return trials[-1][0]

    if given.nugget == 0 or (given.nugget and given.sill):
        deviance(math.log(max(given.nugget / (given.sill or 1.0), 1e-300)))
    else:
        _minimise(deviance, _NUGGET_RATIOS, 0.01)
    score, model = min(trials)
    none = given.nugget is None and model.nugget < _NO_NUGGET * model.sill
    return score, model._replace(nugget=0.0) if none else model


def _minimise(function: Callable[[float], float], scanned: Array, tolerance: float) -> None:
    """Scan, and close in on the best. The function keeps its own results."""
    best = int(np.argmin([function(value) for value in scanned]))
    around = scanned[max(best - 1, 0)], scanned[min(best + 1, len(scanned) - 1)]
    optimize.minimize_scalar(function, bounds=around, method="bounded", options={"xatol": tolerance})
