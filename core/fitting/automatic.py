"""The automatic fit: REML with priors, in two steps.

REML alone predicts well between Gaussian samples, but it leaves the sill loose, and on skewed values it buys
anisotropy and smoothness to line up two high samples. So:

1. The geometry (family, anisotropy, nesting) is chosen on the normal scores if the values are heavy-tailed.
2. The nugget, ranges and sills are then fitted to the values, by REML together with the lags.

In both, the evidence is discounted by as much as heavy tails make it less certain, and the priors take over.
"""

from __future__ import annotations

import math

import numpy as np

from ..data.samples import Samples
from ..data.transforms import NormalScore
from ..search.finder import nearest_in_order
from ..support.arrays import Array, subset
from ..support.feedback import SILENT, Feedback
from ..support.parallel import map_threaded
from ..variogram.model import Variogram
from .candidates import ROUGH_FORMS, USUAL_FORMS, Candidate, FormSearch
from .form import Form
from .likelihood import Deviance, weighted_sum
from .likelihood_fit import LikelihoodFit
from .pooled_lags import PooledLags
from .priors import like_nugget, like_structures, nugget_prior, shape_prior, sill_prior
from .settings import FitSettings
from .standardised import Standardised

# A normal sample of 100 passes this kurtosis about once in 30. Below it the values are used as they are, because
# ranks would roughen a smooth field, such as terrain.
_HEAVY_TAILED = 4.0
# A difference in deviance that Kass and Raftery (1995) call very strong evidence.
_DECISIVE = 10.0
# The nearest ring of samples, which screens the farther ones.
_CONTRAST_NEIGHBOURS = 4
_CONTRASTS = 10_000  # bounds the time of the search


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
    ) -> None:
        self._columns, self._settings, self._for_indicators = trend_columns, settings, for_indicators
        guide = residuals
        self._on_scores = for_indicators or kurtosis(residuals.values) > _HEAVY_TAILED
        if self._on_scores:
            guide = residuals.with_values(_normal_scores(residuals.values))
        data, discount = Standardised(guide, trend_columns), tail_discount(guide)

        def criterion(model: Variogram) -> Deviance:
            return _with_prior(weighted_sum((discount, data.likelihood.deviance(model))), shape_prior(model))

        def score(form: Form, model: Variogram) -> float:
            return criterion(model).minimum()[0] + _price(form, data.likelihood.count)

        self._fit = LikelihoodFit(criterion, data.spacing, feedback)
        # The exact likelihood runs on OpenBLAS's threads, and ours would only get in their way.
        self._threaded = not data.likelihood.exact
        self._search = FormSearch(self._fit, score, self._threaded)
        # An indicator jumps at its threshold, so it is rough however smooth the variable is.
        self._forms = self._search.run(settings, len(guide), ROUGH_FORMS if for_indicators else USUAL_FORMS, feedback)
        data.report_on(self._search.models[self._forms[0]], feedback)

    def candidates(self, samples: Samples, most: int | None = None) -> tuple[Candidate, ...]:
        """The best forms, or all of them, fitted to values at the same places, best first."""
        data, discount = Standardised(samples, self._columns), tail_discount(samples)
        lags, count = PooledLags(data.points, data.values), data.likelihood.count

        def refit(form: Form) -> Variogram:
            guide = self._search.models[form]

            def criterion(model: Variogram) -> Deviance:
                # The lags count as much as the likelihood.
                parts = [
                    (discount, data.likelihood.deviance(model)),
                    (discount * count, lags.deviance(model)),
                ]
                if self._settings.true_sill:
                    parts.append(sill_prior(model, count))
                # An indicator rises steeply from the origin even where its variable has no nugget.
                nugget = nugget_prior(model) if self._for_indicators else like_nugget(model, guide)
                return _with_prior(weighted_sum(*parts), nugget + like_structures(model, guide))

            return self._fit.refit(form, criterion)

        forms = self._forms[:most]
        models = list((map_threaded if self._threaded else map)(refit, forms))
        scores = np.array([self._search.scores[form] for form in forms])
        if self._on_scores and not self._for_indicators:
            # Ranks roughen a smooth, noise-free peak beyond recognition, so decisive evidence in the values prevails.
            deviances = np.array([data.likelihood.deviance(model).minimum()[0] for model in models])
            by_values = discount * deviances + [_price(form, count) for form in forms]
            scores = np.minimum(scores, scores[0] + by_values - by_values[0] + _DECISIVE)
        return tuple(
            Candidate(str(forms[n]), data.in_data_units(models[n]), float(scores[n] - scores.min()))
            for n in np.argsort(scores.round(3), kind="stable")
        )


def _price(form: Form, count: int) -> float:
    """BIC's penalty, less a quarter of it for anisotropy, whose prior restrains it already.

    About one isotropic field in thirty then passes for anisotropic.
    """
    return (form.parameter_count - form.anisotropic / 2) * math.log(count)


def tail_discount(samples: Samples) -> float:
    """How many Gaussian samples each of these is worth for fitting a variogram, up to 1.

    A mean of n squares has the relative variance (κ − 1)/n, with κ the kurtosis, where a Gaussian likelihood assumes
    2/n. The squares that matter are those of each sample's contrast with its neighbours.
    """
    count = min(_CONTRAST_NEIGHBOURS, len(samples) - 1)
    # The most extreme values decide the kurtosis, so large data are thinned only among the others, and weighed back.
    by_size = np.argsort(-np.abs(samples.values - np.median(samples.values)), kind="stable")
    extreme, others = by_size[:_CONTRASTS], np.sort(by_size[_CONTRASTS:])
    thinned = others[subset(len(others), _CONTRASTS)]
    chosen = np.concatenate([extreme, thinned])
    weights = np.r_[np.ones(len(extreme)), np.full(len(thinned), len(others) / max(1, len(thinned)))]
    neighbours = nearest_in_order(samples, samples.points[chosen], count, SILENT, chosen)
    contrasts = samples.values[chosen] - samples.values[neighbours].mean(axis=1)
    # Rounded, so that rescaled data get exactly the same fit.
    return float(f"{2 / max(2.0, kurtosis(contrasts, weights) - 1):.2g}")


def kurtosis(values: Array, weights: Array | None = None) -> float:
    """3 for a normal distribution."""
    centred = values - np.average(values, weights=weights)
    if not centred.any():
        return 3.0
    squares = np.square(centred / np.abs(centred).max())
    return float(np.average(squares**2, weights=weights) / np.average(squares, weights=weights) ** 2)


def _normal_scores(values: Array) -> Array:
    return NormalScore(values).forward(values)


def _with_prior(deviance: Deviance, prior: float) -> Deviance:
    return deviance._replace(rest=deviance.rest + prior)
