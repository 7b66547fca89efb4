"""Fits a form to the lags by least squares: ordinary, weighted or generalised."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..solver.covariance import SampleCovariance
from ..support.arrays import Array, subset
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import distance, linalg, optimize
from ..variogram.covariance import VariogramCovariance
from ..variogram.empirical import LagClasses, Lags
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram
from ..variogram.pairs import Block
from .form import Form, stretches

# The lags' covariance costs the cube of the samples for every lag, so it is taken on a subset.
_GLS_SAMPLES = 400
# The weights depend on the model only loosely, so a few rounds are enough.
_GLS_ROUNDS = 3


class LagFit:
    """`lags` are in fitting units. `lag_covariance` gives their covariance under a model, for "gls"."""

    def __init__(
        self, lags: Lags, method: str, feedback: Feedback, lag_covariance: Callable[[Variogram], Array] | None = None
    ) -> None:
        self._lags, self._method, self._feedback, self._lag_covariance = (lags, method, feedback, lag_covariance)
        self._direction = np.nan_to_num(lags.direction)
        self._shortest = lags.distance.min() / 2

    def __call__(self, form: Form) -> Variogram:
        lags = self._lags
        if len(lags) < form.parameter_count:
            raise SettingsError(
                tr(
                    "This model has {parameters} parameters but there are only {count} lag classes. Narrow "
                    "LAG_WIDTH, raise CUTOFF, lower MIN_PAIRS, or fit by REML, which needs no lags.",
                    parameters=form.parameter_count,
                    count=len(lags),
                )
            )
        weights = np.ones(len(lags)) if self._method == "ols" else np.sqrt(lags.pairs) / lags.distance
        whitening = np.diag(weights / np.linalg.norm(weights * lags.semivariance))
        starts = replace(form, anisotropic=False).starts(self._shortest, 24 // form.structures)
        if form.anisotropic:
            starts = [stretched for start in starts[::3] for stretched in stretches(start[: form.ranges])]
        ranked = sorted((self._with_sills(form, start, whitening) for start in starts), key=lambda found: found[0])
        best = min((self._refine(form, start, whitening) for _, start in ranked[:3]), key=lambda found: found[0])[1]
        for _ in range(_GLS_ROUNDS if self._lag_covariance else 0):
            best = self._refine(form, best, self._gls_whitening(self._model(form, best)))[1]
        return self._model(form, best)

    def _gls_whitening(self, model: Variogram) -> Array:
        covariance = self._lag_covariance(model) if self._lag_covariance else np.eye(len(self._lags))
        covariance[np.diag_indices_from(covariance)] *= 1 + 1e-6
        return linalg.solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)

    def _design(self, form: Form, shape: Array) -> Array:
        curves = [Variogram((term,)).semivariance(self._lags.distance, self._direction) for term in form.terms(shape)]
        return np.column_stack([np.ones(len(self._lags)), *curves])

    def _with_sills(self, form: Form, shape: Array, whitening: Array) -> tuple[float, Array]:
        self._feedback.check()
        sills, misfit = optimize.nnls(whitening @ self._design(form, shape), whitening @ self._lags.semivariance)
        return misfit, np.r_[sills, shape]

    def _refine(self, form: Form, start: Array, whitening: Array) -> tuple[float, Array]:
        sills, observed = form.structures + 1, self._lags.semivariance
        floor = 1e-9 * observed.max()

        def residuals(parameters: Array) -> Array:
            self._feedback.check()
            curve = self._design(form, parameters[sills:]) @ parameters[:sills]
            if self._method == "cressie":
                return np.sqrt(self._lags.pairs) * (observed / np.maximum(curve, floor) - 1)
            return whitening @ (observed - curve)

        low, high = np.array([(0.0, np.inf)] * sills + form.bounds(self._shortest)).T
        steps = np.r_[np.full(sills, observed.max()), np.ones(len(start) - sills)]
        start = np.clip(start, low + 1e-6 * steps, high - 1e-6 * steps)
        result = optimize.least_squares(
            residuals, start, bounds=(low, high), x_scale=steps, ftol=1e-11, xtol=1e-10, gtol=1e-13, max_nfev=100
        )
        # The optimiser stays strictly inside its bounds, so a sill that only approaches zero is set to it.
        result.x[:sills] = np.where(result.x[:sills] > 100 * floor, result.x[:sills], 0.0)
        return result.cost, result.x

    @staticmethod
    def _model(form: Form, parameters: Array) -> Variogram:
        nugget, *sills = map(float, parameters[: form.structures + 1])
        terms = [replace(term, sill=s) for term, s in zip(form.terms(parameters[form.structures + 1 :]), sills)]
        return Variogram((Term(nugget, NUGGET), *sorted(terms, key=lambda term: term.range)))


def gaussian_lag_covariance(
    points: Array, classes: LagClasses, lags: Lags, length: float
) -> Callable[[Variogram], Array]:
    """The covariance of Matheron's estimates under a Gaussian field with a model in fitting units.

    An estimate is zᵀAz/2N, with A the Laplacian of its pairs, so two of them covary by tr(AΣBΣ)/2NM. For
    many samples this is taken on a subset, which keeps the correlations and overstates the variances.
    """
    chosen = subset(len(points), _GLS_SAMPLES)
    apart = distance.cdist(points[chosen], points[chosen])
    block = Block(chosen, chosen, apart * (apart <= classes.cutoff * (1 + 1e-9)))
    numbers = dict(zip(classes.directions or [0.0], classes.of(block)))
    own = np.minimum(np.ceil(lags.distance * (1 - 2e-9) / classes.width), classes.count)
    links = [numbers[direction] == number for direction, number in zip(np.nan_to_num(lags.direction), own)]

    def covariance(model: Variogram) -> Array:
        field = VariogramCovariance(model, 1.0)
        factor = np.linalg.cholesky(SampleCovariance(field, 1e-8).among(points[chosen] / length))
        # tr(PQ) of symmetric matrices is the dot product of their upper triangles, with √2 off the diagonal.
        upper = np.triu_indices(len(chosen))
        doubled = np.where(upper[0] == upper[1], 1.0, np.sqrt(2))
        forms = np.zeros((len(links), len(doubled)))
        for row, linked in zip(forms, links):
            laplacian = np.diag(linked.sum(axis=1)) - linked.astype(float)
            row[:] = (factor.T @ laplacian @ factor)[upper] * doubled / max(1, linked.sum())
        matrix = 2 * field.scale**2 * forms @ forms.T
        # A class with no pair in the subset gets the variance of a single pair.
        lone = np.flatnonzero(np.diag(matrix) == 0)
        matrix[lone, lone] = 2 * model.semivariance(lags.distance[lone] / length) ** 2
        return matrix

    return covariance
