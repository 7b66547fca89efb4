"""Fits a form by maximum likelihood or REML."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.scipy_modules import optimize
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, is_smooth, rescaled, term_semivariance
from .form import Form, stretches
from .likelihood import Likelihood

# A smooth model keeps this share of its sill as nugget, so that its kriging systems stay well conditioned.
_LEAST_NUGGET = 1e-7


class LikelihoodFit:
    """Parameters: the nugget, the log sill of each later structure over the first's, then the form's own.

    The overall scale has a closed form. The nugget is measured against the structures' semivariance at the
    samples' spacing, which the data fix well, so it barely trades off against the range.
    """

    def __init__(self, likelihood: Likelihood, spacing: float, restricted: bool, feedback: Feedback) -> None:
        self._likelihood, self._spacing, self._restricted = likelihood, spacing, restricted
        self._feedback = feedback
        self._found: dict[Form, Array] = {}

    def __call__(self, form: Form) -> Variogram:
        model = self._model(form, self._parameters(form))
        return rescaled(model, variance=self._likelihood.deviance(model, self._restricted)[1])

    def _parameters(self, form: Form) -> Array:
        if form in self._found:
            return self._found[form]

        def cost(parameters: Array) -> float:
            self._feedback.check()
            return self._likelihood.deviance(self._model(form, parameters), self._restricted)[0] / scale

        # Per ten samples, the gradient is of order 1, which suits the optimiser's first step.
        scale = self._likelihood.count / 10
        bounds = [(0.0, 12.0), *[(-12.0, 12.0)] * (form.structures - 1), *form.bounds(self._spacing)]
        starts = sorted(self._starts(form), key=cost)
        # The spherical and sinc likelihoods have several peaks.
        tries = 2 if form.family in ("Sph", "Sinc") and not form.anisotropic else 1
        options = {"ftol": 1e-7, "gtol": 2e-3, "eps": 1e-5, "maxiter": 60}
        results = [
            optimize.minimize(cost, s, method="L-BFGS-B", bounds=bounds, options=options) for s in starts[:tries]
        ]
        self._found[form] = min(results, key=lambda result: result.fun).x
        return self._found[form]

    def _starts(self, form: Form) -> list[Array]:
        if form.anisotropic:
            return stretches(self._parameters(replace(form, anisotropic=False)))
        if form.structures == 1:
            shapes = form.starts(self._spacing, 20 if form.family == "Sinc" else 6)
            return [np.r_[nugget, shape] for shape in shapes for nugget in (0.5, 3.0)]
        simpler = replace(form, structures=form.structures - 1, rough_later=form.rough_later and form.structures > 2)
        sills, ranges = np.split(self._parameters(simpler), [simpler.structures])
        added = replace(form, structures=1).starts(self._spacing, 5)
        return [np.r_[sills, weight, ranges, extra] for extra in added for weight in (-2.5, 0.0)]

    def _model(self, form: Form, parameters: Array) -> Variogram:
        sills = np.exp([0.0, *parameters[1 : form.structures]])
        terms = [replace(term, sill=float(s)) for term, s in zip(form.terms(parameters[form.structures :]), sills)]
        nearby = sum(term_semivariance(term, np.array([self._spacing / math.sqrt(term.ratio)]))[0] for term in terms)
        # sinh is linear near zero, which the nugget must reach, and logarithmic in its effect beyond.
        nugget = 0.1 * math.sinh(parameters[0]) * nearby + _LEAST_NUGGET * sills.sum() * is_smooth(terms[0])
        return Variogram((Term(float(nugget), NUGGET), *sorted(terms, key=lambda term: term.range)))
