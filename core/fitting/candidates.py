"""Which forms of model are tried, and how they are ranked. Every method of fitting shares this."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Callable, NamedTuple

from ..support.feedback import SILENT, Feedback
from ..support.parallel import map_threaded
from ..variogram.model import Variogram
from .form import Form
from .settings import FitSettings

ROUGH_FORMS = (Form("Sph"), Form("Exp"))
USUAL_FORMS = (*ROUGH_FORMS, Form("Mat", 1.5), Form("Gau"))
_MATERN_FORMS = tuple(Form("Mat", nu) for nu in (0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 5.5))
# In deviance, so prior odds of about 3 and 7 to 1. Wrongly taking a field for smooth costs more than the reverse:
# the map overshoots, and its errors are overconfident.
_SMOOTHNESS_PENALTY = {"Mat": 2.0, "Gau": 4.0}
# Fewer samples seldom pay BIC's price for a second structure, so it is not tried.
_NESTING_SAMPLES = 200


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


def price(form: Form, count: int) -> float:
    """BIC's penalty, less a quarter of it for anisotropy, whose prior restrains it already.

    About one isotropic field in thirty then passes for anisotropic.
    """
    return (form.parameter_count - form.anisotropic / 2) * math.log(count)


def each_fitted(
    fit: Callable[[Form], Variogram], forms: list[Form], threaded: bool, feedback: Feedback
) -> list[Variogram]:
    models = []
    for model in (map_threaded if threaded else map)(fit, forms):
        models.append(model)
        feedback.step(len(models), len(forms))
    return models


class FormSearch:
    """Families first; then anisotropy and a second structure for the leaders, where they may earn their cost.

    `score` takes a form and its fitted model, and is lower for the better one.
    """

    def __init__(
        self, fit: Callable[[Form], Variogram], score: Callable[[Form, Variogram], float], threaded: bool
    ) -> None:
        self._fit, self._score, self._threaded = fit, score, threaded
        self._penalties: dict[str, float] = {}
        self.models: dict[Form, Variogram] = {}
        self.scores: dict[Form, float] = {}

    def run(self, settings: FitSettings, sample_count: int, usual: tuple[Form, ...], feedback: Feedback) -> list[Form]:
        """The forms that were tried, best first. `usual` are the families to try if the settings name none."""
        families = {None: usual, "Mat": _MATERN_FORMS}.get(settings.family) or (Form(str(settings.family)),)
        self._penalties = {} if settings.family else _SMOOTHNESS_PENALTY
        forced = settings.anisotropy == "fit"
        first = (replace(form, structures=settings.structures or 1, anisotropic=forced) for form in families)
        self.extend(first, feedback.part(0.0, 0.4))
        # A least-squares fit follows the lags as they were asked for, so it needs directions to see anisotropy.
        if settings.anisotropy == "auto" and (settings.by_likelihood or len(settings.lags.directions) > 2):
            self.extend((replace(form, anisotropic=True) for form in self._ranked()[:2]), feedback.part(0.4, 0.7))
        free_to_nest = settings.structures is None and settings.family is None and settings.by_likelihood
        if free_to_nest and sample_count >= _NESTING_SAMPLES:
            self.extend(self._nested_leaders(), feedback.part(0.7, 1.0))
        feedback.progress(1.0)
        return self._ranked()

    def _nested_leaders(self) -> list[Form]:
        """Two scales of smooth variation can pass for one rough one, so the best of each kind gets a second."""
        ranked, leaders = self._ranked(), {}
        for form in reversed(ranked):
            leaders[Form(form.family) in ROUGH_FORMS] = form
        return [
            replace(form, structures=2, anisotropic=ranked[0].anisotropic, rough_later=not rough)
            for rough, form in sorted(leaders.items(), reverse=True)
        ]

    def extend(self, forms: Iterable[Form], feedback: Feedback = SILENT) -> list[Form]:
        """Try those of some forms that are new, and give all, best first."""
        new = [form for form in dict.fromkeys(forms) if form not in self.models]
        for form, model in zip(new, each_fitted(self._fit, new, self._threaded, feedback)):
            self.models[form] = model
            self.scores[form] = self._score(form, model) + self.penalty(form)
        return self._ranked()

    def penalty(self, form: Form) -> float:
        """The prior against a form's family, in deviance."""
        return self._penalties.get(form.family, 0.0)

    def _ranked(self) -> list[Form]:
        # Rounding lets a tie fall the same way in any units.
        return sorted(self.scores, key=lambda form: round(self.scores[form], 3))
