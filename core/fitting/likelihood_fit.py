"""Fits a form by minimising a likelihood's deviance, or another criterion of that kind."""

from __future__ import annotations

import math
from dataclasses import replace
from operator import itemgetter
from typing import Callable

import numpy as np

from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.minimising import minimised
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, is_smooth, rescaled, term_semivariance
from .form import Form, stretches
from .likelihood import Deviance

Criterion = Callable[[Variogram], Deviance]

# A smooth model keeps this share of its sill as nugget, so that its kriging systems stay well conditioned.
_LEAST_NUGGET = 1e-7
# In deviance, and far less than would change a choice. It grows with the parameters, whose valleys are long and flat.
_TOLERANCE = 0.003
_RIPPLED = ("Sph", "Sinc")  # their likelihoods have several peaks


class LikelihoodFit:
    """Parameters: the nugget, the log sill of each later structure over the first's, then the form's own.

    The overall scale has a closed form. The nugget is measured against the structures' semivariance at the
    samples' spacing, which the data fix well, so it barely trades off against the range.
    """

    def __init__(
        self, criterion: Criterion, spacing: float, feedback: Feedback, earlier: LikelihoodFit | None = None
    ) -> None:
        """A form that an `earlier` fit has found under much the same criterion starts from there."""
        self._earlier = {} if earlier is None else earlier._found
        self._criterion, self._spacing, self._feedback = criterion, spacing, feedback
        self._found: dict[Form, Array] = {}

    def __call__(self, form: Form) -> Variogram:
        return self._scaled(form, self._parameters(form), self._criterion)

    def refit(self, form: Form, criterion: Criterion) -> Variogram:
        """The form fitted again under another criterion, keeping the anisotropy that it has under this one."""
        isotropic = replace(form, anisotropic=False)
        first, held = np.split(self._parameters(form), [isotropic.parameter_count - 1])
        starts = [first, *(self._starts(isotropic) if form.structures == 1 and form.family in _RIPPLED else ())]
        return self._scaled(form, self._minimise(form, criterion, starts, held), criterion)

    def _parameters(self, form: Form) -> Array:
        if form not in self._found:
            self._found[form] = self._minimise(form, self._criterion, self._starts(form), np.empty(0))
        return self._found[form]

    def _minimise(self, form: Form, criterion: Criterion, starts: list[Array], held: Array) -> Array:
        """All the parameters, of which the last are `held` as they are."""

        def cost(free: Array) -> float:
            self._feedback.check()
            return criterion(self._model(form, np.concatenate([free, held]))).minimum()[0]

        bounds = np.array([(0.0, 12.0), *[(-12.0, 12.0)] * (form.structures - 1), *form.bounds(self._spacing)])
        tries = 2 if form.family in _RIPPLED and not form.anisotropic else 1
        best = sorted(((cost(start), start) for start in starts), key=itemgetter(0))[:tries]
        tolerance = _TOLERANCE * max(len(starts[0]) - 1, 1) ** 2
        results = [minimised(cost, start, value, bounds[: len(start)], tolerance) for value, start in best]
        return np.concatenate([min(results, key=itemgetter(0))[1], held])

    def _scaled(self, form: Form, parameters: Array, criterion: Criterion) -> Variogram:
        model = self._model(form, parameters)
        return rescaled(model, variance=criterion(model).minimum()[1])

    def _starts(self, form: Form) -> list[Array]:
        if form in self._earlier:
            return [self._earlier[form]]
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
