"""The automatic fit: REML with priors, in two steps.

REML alone predicts well between Gaussian samples, but it leaves the sill loose, and on skewed values it buys
anisotropy and smoothness to line up two high samples. So:

1. The geometry (anisotropy and nesting) is chosen on the normal scores if the values are heavy-tailed.
2. The family, nugget, ranges and sills are then fitted to the values, by REML together with the lags.

In both, the evidence is discounted by as much as heavy tails make it less certain, and the priors take over. A `plain`
fit does without the scores and the discount; `sharp_features` decides between the two.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data.moments import kurtosis
from ..data.samples import Samples
from ..data.transforms import NormalScore
from ..support.arrays import Array
from ..support.feedback import SILENT, Feedback
from ..variogram.model import Variogram
from .candidates import ROUGH_FORMS, USUAL_FORMS, Candidate, FormSearch, each_fitted, price
from .form import Form
from .likelihood import Deviance, weighted_sum
from .likelihood_fit import LikelihoodFit
from .pooled_lags import PooledLags
from .priors import like_nugget, like_structures, nugget_prior, shape_prior, sill_prior
from .settings import FitSettings
from .standardised import Standardised
from .tails import Contrasts

# A normal sample of 100 passes this kurtosis about once in 30. Below it the values are used as they are, because
# ranks would blur the geometry of a smooth field, such as terrain.
_HEAVY_TAILED = 4.0
# Normal samples get a discount down to this by chance, and it hardly changes their fit.
_SLIGHT_DISCOUNT = 0.7
# In deviance. Two more parameters gain this by chance once in twenty. With fewer samples than `_MANY`, a smaller
# gain already makes another map.
_LEAST_GAIN, _MANY = 6.0, 200


class AutomaticFit:
    """Chooses the geometry of some residuals. `candidates` then fits it to them, or to any of their indicators."""

    def __init__(
        self,
        residuals: Samples,
        trend_columns: Array,
        settings: FitSettings,
        feedback: Feedback,
        *,
        for_indicators: bool = False,
        plain: bool = False,
    ) -> None:
        self._columns, self._settings, self._for_indicators = trend_columns, settings, for_indicators
        self._plain, guide = plain, residuals
        self._on_scores = for_indicators or (not plain and kurtosis(residuals.values) > _HEAVY_TAILED)
        if self._on_scores:
            guide = residuals.with_values(_normal_scores(residuals.values))
        data, discount = Standardised(guide, trend_columns), self._discount(guide)
        self._count = data.likelihood.count
        self.discounted = self._on_scores or discount < _SLIGHT_DISCOUNT

        def criterion(model: Variogram) -> Deviance:
            return weighted_sum((discount, data.likelihood.deviance(model))).plus(shape_prior(model))

        def score(form: Form, model: Variogram) -> float:
            return criterion(model).minimum()[0] + price(form, data.likelihood.count)

        self._fit = LikelihoodFit(criterion, data.spacing, feedback)
        # The exact likelihood runs on OpenBLAS's threads, and ours would only get in their way.
        self._threaded = not data.likelihood.exact
        self._search = FormSearch(self._fit, score, self._threaded)
        self._forms = self._search.run(
            settings, len(guide), _families(residuals, for_indicators), feedback.part(0.0, 0.8)
        )
        leader = self._forms[0]
        if self._on_scores and not for_indicators and leader.anisotropic and leader.structures == 1:
            # The values will choose the family, so each needs its anisotropy.
            self._forms = self._search.extend(
                (replace(form, anisotropic=True) for form in self._forms if form.structures == 1),
                feedback.part(0.8, 1.0),
            )
        data.report_on(self._search.models[self._forms[0]], feedback)

    @property
    def axis_ratio(self) -> float:
        """Minor over major, of the likeliest geometry."""
        return self._search.models[self._forms[0]].structures[0].ratio

    def _distinct_forms(self) -> list[Form]:
        """Best first, less those that only repeat a simpler one of their family, as an anisotropy of 0.9 does."""
        misfits = {form: self._search.scores[form] - price(form, self._count) for form in self._forms}
        return [
            form
            for form in self._forms
            if all(
                misfits[other] - misfits[form] > _LEAST_GAIN * min(1, self._count / _MANY)
                for other in self._forms
                if (other.family, other.nu) == (form.family, form.nu) and other.parameter_count < form.parameter_count
            )
        ]

    def _discount(self, samples: Samples) -> float:
        return 1.0 if self._plain else Contrasts(samples).discount

    def candidates(
        self, samples: Samples, most: int | None = None, feedback: Feedback = SILENT
    ) -> tuple[Candidate, ...]:
        """The `most` likeliest forms that differ, or all of them, fitted to values at the same places, best first."""
        data, discount = Standardised(samples, self._columns), self._discount(samples)
        lags, count = PooledLags(data.points, data.values), data.likelihood.count

        def prior(form: Form, model: Variogram) -> float:
            guide = self._search.models[form]
            # An indicator rises steeply from the origin even where its variable has no nugget.
            nugget = nugget_prior(model) if self._for_indicators else like_nugget(model, guide)
            return nugget + like_structures(model, guide)

        def refit(form: Form) -> Variogram:
            def criterion(model: Variogram) -> Deviance:
                # The lags count as much as the likelihood. An extreme value raises them all alike, and so misleads
                # them less.
                parts = [
                    (discount, data.likelihood.deviance(model)),
                    (math.sqrt(discount) * count, lags.deviance(model)),
                ]
                if self._settings.true_sill:
                    parts.append(sill_prior(model, count))
                return weighted_sum(*parts).plus(prior(form, model))

            return self._fit.refit(form, criterion)

        def ranked(forms: list[Form]) -> list[tuple[float, Form, Variogram]]:
            stage = feedback.part(len(found) / len(distinct), (len(found) + len(forms)) / len(distinct))
            models = each_fitted(refit, forms, self._threaded, stage)
            scores = np.array([self._search.scores[form] for form in forms])
            if by_values:
                # Smooth scores do not make a spike smooth, and ranks roughen a real peak: the values choose the family.
                deviances = discount * np.array([data.likelihood.deviance(model).minimum()[0] for model in models])
                deviances += [self._search.penalty(f) + prior(f, m) for f, m in zip(forms, models)]
                scores = scores.min() + deviances - deviances.min()
            return list(zip(scores.tolist(), forms, models))

        by_values, distinct = (
            self._on_scores and not self._for_indicators,
            self._distinct_forms() if most else self._forms,
        )
        found: list[tuple[float, Form, Variogram]] = []
        for group in _by_geometry(distinct) if by_values else [_leading(distinct, most)]:
            # No form can rank above the best score of its geometry, so some need not be refitted to be ruled out.
            ahead = [form for score, form, _ in found if score <= self._search.scores[group[0]]]
            if group[0] in _leading([*ahead, *group], most):
                found += ranked(group)
        found.sort(key=lambda each: round(each[0], 3))
        kept = _leading([form for _, form, _ in found], most)
        return tuple(
            Candidate(str(form), data.in_data_units(model), score - found[0][0])
            for score, form, model in found
            if form in kept
        )


def _by_geometry(forms: list[Form]) -> list[list[Form]]:
    groups: dict[tuple[int, bool], list[Form]] = {}
    for form in forms:
        groups.setdefault((form.structures, form.anisotropic), []).append(form)
    return list(groups.values())


def _leading(forms: list[Form], most: int | None) -> list[Form]:
    """Of several, one is a single structure: nested ones can all be wrong far away."""
    chosen, single = forms[:most], next((form for form in forms if form.structures == 1), None)
    return chosen if single is None or single in chosen or most == 1 else [*chosen[:-1], single]


def _families(residuals: Samples, for_indicators: bool) -> tuple[Form, ...]:
    if for_indicators:
        # An indicator jumps at its threshold, so it is rough however smooth the variable is.
        return ROUGH_FORMS
    if not Contrasts(residuals).dominated:
        return USUAL_FORMS
    # The spherical model would draw a ring around a dominant sample, at its range.
    return tuple(form for form in USUAL_FORMS if form.family != "Sph")


def _normal_scores(values: Array) -> Array:
    return NormalScore(values).forward(values)
