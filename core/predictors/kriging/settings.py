"""The settings that every kind of kriging has, and the model that follows from them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ...data.samples import Samples, described_by_variogram
from ...data.trend import Trend
from ...fitting.fit import fit_model
from ...fitting.gap_validation import Focus
from ...fitting.one_fit import ranked_models
from ...fitting.pooled_lags import check_against_lags
from ...fitting.selection import ModelChoice, select_model, select_search, with_all_if_affordable
from ...fitting.settings import ANISOTROPY_RULES, FitSettings
from ...predictor import Predictor
from ...search.settings import Search
from ...solver.solver import check_size
from ...support.checks import check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import Feedback
from ...support.keywords import KEYWORD_ONLY
from ...support.messages import tr
from ...variogram.families import FAMILIES
from ...variogram.model import Variogram
from ...variogram.notation import as_variogram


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
        check_choice("family", self.family, (None, *FAMILIES))
        check_choice("anisotropy", self.anisotropy, ANISOTROPY_RULES)
        if self.variogram is not None:
            as_variogram(self.variogram)
        check_limits(self.confidence, self.lower_bound, self.upper_bound)


def check_limits(confidence: float, lower_bound: float | None, upper_bound: float | None) -> None:
    if not 0 < confidence < 1:
        raise SettingsError(tr("CONFIDENCE must lie between 0 and 1, such as 0.95."))
    if lower_bound is not None and upper_bound is not None and lower_bound >= upper_bound:
        raise SettingsError(tr("LOWER_BOUND must be below UPPER_BOUND."))


@dataclass(frozen=True)
class LinearKriging(Kriging):
    """With a `block_size`, each prediction is the mean over a square of that side."""

    block_size: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(block_size=self.block_size)


def choose_model(
    settings: Kriging, samples: Samples, trend: Trend, feedback: Feedback, *, true_sill: bool = False, systems: int = 1
) -> ModelChoice:
    """The variogram and the search to krige with. `true_sill` is for methods that rely on the sill itself.

    `systems` is how many kriging systems the method will hold at once.
    """
    check_size(settings.search, samples)
    given, described = given_model(settings, feedback), described_by_variogram(samples)
    if not described.all():
        feedback.info(
            tr("{count:,} samples with large errors take no part in the variogram.", count=(~described).sum())
        )
        search = with_all_if_affordable(settings.search, len(samples), systems)
        settings, samples, trend = replace(settings, search=search), samples.take(described), trend.take(described)
    if given is not None:
        check_against_lags(samples, trend, given, feedback)
        return select_search(samples, trend, given, settings.search, settings.focus, feedback, systems=systems)
    wanted = FitSettings(settings.family, anisotropy=settings.anisotropy, true_sill=true_sill)
    fit = fit_model(samples, trend, wanted, feedback.part(0.0, 0.8))
    stage = feedback.part(0.8, 1.0)
    choice = select_model(samples, trend, ranked_models(fit), settings.search, settings.focus, stage, systems=systems)
    check_against_lags(samples, trend, choice.variogram, feedback)
    return choice


def given_model(settings: Kriging, feedback: Feedback) -> Variogram | None:
    if settings.variogram is None:
        return None
    for name, guides in (("MODEL", settings.family is not None), ("ANISOTROPY", settings.anisotropy != "auto")):
        if guides:
            feedback.warn(
                tr(
                    "{parameter} only guides the fitting. VARIOGRAM was given, so it is used as it stands.",
                    parameter=name,
                )
            )
    return as_variogram(settings.variogram)
