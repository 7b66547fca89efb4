"""Fits candidate models and ranks them by how well they predict."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Flags
from ..support.errors import DataError, SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.parallel import map_threaded
from ..variogram.empirical import LagClasses, Lags, empirical_variogram
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from .form import Form
from .lag_fit import LagFit, gaussian_lag_covariance
from .likelihood import Likelihood
from .likelihood_fit import LikelihoodFit
from .settings import FitSettings

_USUAL_FORMS = (Form("Sph"), Form("Exp"), Form("Mat", 1.5), Form("Gau"))
# Wrongly taking a field for smooth costs more than the reverse, above all in overconfident errors.
_SMOOTHNESS_PENALTY = {"Mat": 2.0, "Gau": 4.0}
_ROUGH = ("Sph", "Exp")
_MATERN_FORMS = tuple(Form("Mat", nu) for nu in (0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 5.5))
_FOUR_DIRECTIONS = (0.0, 45.0, 90.0, 135.0)
# The most samples for the exact likelihood, whose cost is cubic: a second or two for an automatic fit, and
# about a minute where the user names the method.
_EXACT_AUTOMATIC, _EXACT_ON_REQUEST = 300, 1500
# Enough terms to fix a handful of parameters. More cost time and barely move them.
_VECCHIA_TERMS = 2000
# Fewer samples seldom pay BIC's price for a second structure, so it is not tried.
_NESTING_SAMPLES = 200
# A model must beat pure noise by this much deviance, about a 5% test, to count as showing correlation.
_NOISE_MARGIN = 4.0


class Candidate(NamedTuple):
    """One of the models that a fit compared.

    Attributes
    ----------
    name : str
        Its form in words, such as "Exp, anisotropic".
    model : Variogram
        The fitted model of that form.
    score : float
        How far it ranks behind the best candidate, in units of −2 log likelihood. Under 2 means little.
    """

    name: str
    model: Variogram
    score: float


def _snapped(array: Array, bits: int) -> Array:
    """Rounded, so that rescaled or shifted data send the optimiser down exactly the same path."""
    return np.round(np.ldexp(array, bits)) / 2.0**bits


class CandidateSearch:
    """Families first; then anisotropy and a second structure for the leaders, where they may earn their cost."""

    def __init__(
        self, samples: Samples, trend: Array, kept: Flags, settings: FitSettings, lags: Lags | None, feedback: Feedback
    ) -> None:
        """The lags use all the samples, and the likelihood those that are `kept`."""
        self._samples, self._settings, self._feedback = samples, settings, feedback
        self._length, self._spread = samples.diagonal, float(samples.values[kept].std())
        if settings.method == "ml" and settings.family in ("Pow", "Lin"):
            raise SettingsError(tr("Pow and Lin have no sill, so they have no full likelihood. Set FIT to REML."))
        self._likelihood = Likelihood(
            _snapped(samples.points[kept] / self._length, 28),
            _snapped(samples.values[kept] / self._spread, 22),
            _snapped(trend[kept], 28),
            _EXACT_ON_REQUEST if settings.method in ("ml", "reml") else _EXACT_AUTOMATIC,
            _VECCHIA_TERMS,
            settings.true_sill,
        )
        self._fit = self._likelihood_fit() if settings.by_likelihood else self._lag_fit(lags)
        self._results: dict[Form, tuple[float, Variogram]] = {}

    def run(self) -> tuple[Candidate, ...]:
        settings = self._settings
        forms = {None: _USUAL_FORMS, "Mat": _MATERN_FORMS}.get(settings.family) or (Form(str(settings.family)),)
        forced = settings.anisotropy == "fit"
        self._fit_forms(replace(form, structures=settings.structures or 1, anisotropic=forced) for form in forms)
        self._feedback.progress(0.4)
        # A least-squares fit follows the lags as they were asked for, so it needs directions to see anisotropy.
        if settings.anisotropy == "auto" and (settings.by_likelihood or len(settings.lags.directions) > 2):
            self._fit_forms(replace(form, anisotropic=True) for form in self._ranked()[:2])
        self._feedback.progress(0.7)
        nests = settings.structures is None and settings.family is None and settings.by_likelihood
        if nests and len(self._samples) >= _NESTING_SAMPLES:
            # Two scales of smooth variation can pass for one rough one, so the best of each kind gets a second.
            ranked = self._ranked()
            leaders = [next(form for form in ranked if (form.family in _ROUGH) == rough) for rough in (True, False)]
            self._fit_forms(
                replace(form, structures=2, anisotropic=ranked[0].anisotropic, rough_later=form.family not in _ROUGH)
                for form in leaders
            )
        self._feedback.progress(1.0)
        ranked = self._ranked()
        best = self._results[ranked[0]][0]
        noise = self._score(Variogram((Term(1.0, NUGGET),)), ranked[0].parameter_count)
        if settings.by_likelihood and noise < best + _NOISE_MARGIN:
            self._feedback.warn(
                tr("The values show little or no spatial correlation, so a map says little more than their mean.")
            )
        return tuple(self._candidate(form, best) for form in ranked)

    def _fit_forms(self, forms: Iterable[Form]) -> None:
        def attempt(form: Form) -> tuple[Form, tuple[float, Variogram]]:
            model = self._fit(form)
            penalty = 0.0 if self._settings.family else _SMOOTHNESS_PENALTY.get(form.family, 0.0)
            return form, (self._score(model, form.parameter_count) + penalty, model)

        # The exact likelihood runs on OpenBLAS's threads, and ours would only get in their way.
        self._results.update(map(attempt, forms) if self._likelihood.exact else map_threaded(attempt, forms))

    def _score(self, model: Variogram, parameters: int) -> float:
        deviance = self._likelihood.deviance(model, self._settings.method != "ml")[0]
        return deviance + parameters * math.log(self._likelihood.count)

    def _ranked(self) -> list[Form]:
        return sorted(self._results, key=lambda form: round(self._results[form][0], 3))

    def _candidate(self, form: Form, best: float) -> Candidate:
        score, model = self._results[form]
        return Candidate(str(form), rounded(rescaled(model, self._length, self._spread**2)), score - best)

    def _likelihood_fit(self) -> Callable[[Form], Variogram]:
        if not self._likelihood.exact:
            self._feedback.info(
                tr("The likelihood is Vecchia's approximation, on {count:,} terms.", count=self._likelihood.count)
            )
        spacing = float(f"{self._samples.spacing / self._length:.2g}")
        return LikelihoodFit(self._likelihood, spacing, self._settings.method != "ml", self._feedback)

    def _lag_fit(self, lags: Lags | None) -> Callable[[Form], Variogram]:
        samples, settings = self._samples, self._settings.lags
        if self._settings.anisotropy == "fit" and len(settings.directions) < 3:
            settings, lags = replace(settings, directions=_FOUR_DIRECTIONS), None
        lags = lags or empirical_variogram(samples, settings, self._feedback.muted())
        if not lags.semivariance.any():
            raise DataError(tr("The values do not differ within the cutoff, so there is nothing to fit. Raise CUTOFF."))
        covariance = None
        if self._settings.method == "gls":
            covariance = gaussian_lag_covariance(samples.points, LagClasses(samples, settings), lags, self._length)
        scaled = replace(lags, distance=lags.distance / self._length, semivariance=lags.semivariance / self._spread**2)
        return LagFit(scaled, self._settings.method, self._feedback, covariance)
