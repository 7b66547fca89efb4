"""The settings that every kind of kriging has, and the model that follows from them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...data.limits import Limits
from ...data.samples import Samples, described_by_variogram
from ...data.trend import Trend
from ...fitting.fit import fit_model
from ...fitting.gap_validation import Focus
from ...fitting.one_fit import ranked_models
from ...fitting.pooled_lags import check_against_lags
from ...fitting.selection import ModelChoice, models_to_validate, select_model, select_search, with_all_if_affordable
from ...fitting.settings import ANISOTROPY_RULES, FitSettings
from ...predictor import Predictor
from ...search.settings import Search
from ...solver.solver import check_size
from ...support.checks import check_choice
from ...support.feedback import REMARK, Feedback
from ...support.keywords import KEYWORD_ONLY
from ...support.messages import tr
from ...variogram.families import FAMILIES
from ...variogram.model import Variogram
from ...variogram.notation import as_variogram


class ModelSettings(NamedTuple):
    """A variogram, or what guides its fit; and the search."""

    variogram: Variogram | None
    search: Search
    family: str | None
    anisotropy: str
    focus: Focus | None

    @classmethod
    def of(cls, method: Any) -> ModelSettings:
        """Those that a predictor or a simulation has, checked."""
        check_choice("family", method.family, (None, *FAMILIES))
        check_choice("anisotropy", method.anisotropy, ANISOTROPY_RULES)
        model = None if method.variogram is None else as_variogram(method.variogram)
        return cls(model, method.search, method.family, method.anisotropy, getattr(method, "focus", None))


@dataclass(frozen=True)
class Kriging(Predictor):
    """Each public subclass documents these fields."""

    variogram: Variogram | str | None = None
    search: Search = field(default_factory=Search)
    family: str | None = None
    filter_nugget: bool = False
    lower_bound: float | None = None
    upper_bound: float | None = None
    confidence: float = 0.95
    focus: Focus | None = field(default=None, compare=False, repr=False)
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        ModelSettings.of(self)
        Limits.of(self)


@dataclass(frozen=True)
class LinearKriging(Kriging):
    """With a `block_size`, each prediction is the mean over a square of that side."""

    block_size: float | None = None


def choose_model(
    method: object, samples: Samples, trend: Trend, feedback: Feedback, *, true_sill: bool = False, systems: int = 1
) -> ModelChoice:
    """The variogram and the search to krige with. `true_sill` is for methods that rely on the sill itself.

    `systems` is how many kriging systems the method will hold at once.
    """
    settings = ModelSettings.of(method)
    check_size(settings.search, samples)
    given, described = given_model(settings, feedback), described_by_variogram(samples)
    if not described.all():
        feedback.info(
            tr("{count:,} samples with large errors take no part in the variogram.", count=(~described).sum())
        )
        search = with_all_if_affordable(settings.search, len(samples), systems)
        settings, samples, trend = settings._replace(search=search), samples.take(described), trend.take(described)
    if given is not None:
        check_against_lags(samples, trend, given, feedback)
        return select_search(samples, trend, given, settings.search, settings.focus, feedback, systems=systems)
    wanted = FitSettings(settings.family, anisotropy=settings.anisotropy, true_sill=true_sill)
    fit = fit_model(samples, trend, wanted, feedback.part(0.0, 0.8), most=models_to_validate(samples))
    stage = feedback.part(0.8, 1.0)
    choice = select_model(samples, trend, ranked_models(fit), settings.search, settings.focus, stage, systems=systems)
    check_against_lags(samples, trend, choice.variogram, feedback)
    return choice


def given_model(settings: ModelSettings, feedback: Feedback) -> Variogram | None:
    for name, guides in (("MODEL", settings.family is not None), ("ANISOTROPY", settings.anisotropy != "auto")):
        if guides and settings.variogram is not None:
            feedback.record(
                tr(
                    "{parameter} only guides the fitting. VARIOGRAM was given, so it is used as it stands.",
                    parameter=name,
                ),
                REMARK,
            )
    return settings.variogram
