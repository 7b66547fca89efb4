"""Robust kriging: screen out gross outliers, winsorise the rest, then krige."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from ...data.edits import edits_of
from ...data.limits import Limits
from ...data.outliers import USUAL_LIMIT, Outliers, score_outliers
from ...data.samples import Samples
from ...data.transforms import Transform
from ...data.trend import Trend
from ...fitting.one_fit import ranked_models
from ...fitting.pooled_lags import check_against_lags
from ...fitting.screened import fit_screened, pilot_model
from ...fitting.selection import ModelChoice, models_to_validate, select_model, select_search
from ...fitting.settings import FitSettings
from ...predictor import Prediction
from ...solver.from_variogram import ordinary_solver, variogram_solver
from ...solver.solver import Solver, check_size
from ...support.arrays import Array, Flags, Indices
from ...support.checks import check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from ...support.messages import tr
from ...variogram.axes import lags_along_axes
from ...variogram.empirical import Lags
from ...variogram.model import Variogram, is_smooth
from ...variogram.settings import ESTIMATORS, LagSettings
from .ordinary import OrdinaryKriging
from .readout import Readout
from .settings import LinearKriging, ModelSettings, given_model
from .surface import KrigingSurface
from .winsorising import winsorised

# Blunders seldom spoil more than a tenth of a survey, so a larger share points to the model instead.
_SUSPICIOUS_SHARE = 0.15


@with_keyword_only_fields
@dataclass(frozen=True)
class RobustKriging(LinearKriging):
    """Ordinary kriging that resists outliers: it rejects gross ones, and winsorises the rest.

    Skewed values are judged on a logarithmic scale, and kriged as they are. Three or more adjacent outliers that agree
    are kept as a hot spot. A smaller one looks like an error, and is rejected.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation. None fits one.
    search : Search
        Which samples each prediction uses. By default all of small data, and the nearest of large.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    lower_bound, upper_bound : float or None
        Predictions and their intervals are clipped to these.
    confidence : float
        The probability that the interval holds the true value. It allows for the uncertainty of a fitted model.
    focus : Focus or None
        For large data, the places that the automatic choices should suit. None takes the samples' bounding box.
    block_size : float or None
        Predicts the mean over a square of this side around each place. None predicts at points.
    estimator : str
        The estimator of the lags that give the standard errors for winsorising, as in `LagSettings`.
    reject : float
        Samples further than this from their neighbours, in robust standard deviations, are left out. 0 leaves out
        none, and winsorises on the raw scale, as Hawkins and Cressie do.
    winsor : float
        The others are held within this many standard errors of their neighbours' weighted median.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> xy = Grid.covering((0, 0, 500, 500), 100).centres()
    >>> values = xy[:, 0] / 100
    >>> values[12] = 250  # a typing error for 2.50
    >>> edits = RobustKriging("2 Exp(300)").fit(Samples(xy, values)).edits
    >>> print(edits.rows[edits.status == "rejected"], edits.edited[12].round(1))
    [12] 2.5
    """

    estimator: str = "qn"
    reject: float = USUAL_LIMIT
    winsor: float = 2.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_positive(winsor=self.winsor)
        if not self.reject >= 0:
            raise SettingsError(tr("REJECT cannot be negative. 0 switches the screening off."))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> RobustSurface:
        check_size(self.search, samples)
        found, limit = score_outliers(samples, feedback), self.reject or math.inf
        kept = np.abs(found.score) <= limit
        rest, scale = samples.take(kept), found.scale
        constant, given = Trend(rest.space, rest.xy), given_model(ModelSettings.of(self), feedback)
        if given is None:
            models = self._fitted_models(samples, kept, feedback.part(0.05, 0.65))
            choice = select_model(rest, constant, models, self.search, self.focus, feedback.part(0.65, 0.7))
        else:
            choice = select_search(rest, constant, given, self.search, self.focus, feedback.part(0.65, 0.7))
        if scale and self.reject:
            feedback.info(
                tr(
                    "The values are skewed, so outliers are judged on the scale {scale}, where a long tail is not "
                    "taken for errors. The variogram is still that of the values themselves.",
                    scale=str(scale),
                )
            )
        # A hot spot is not edited, and lifts no neighbour.
        ordinary, edited = np.abs(found.contrast[kept]) <= limit, rest.values.copy()
        model = choice.variogram if given or not self.reject else None
        edited[ordinary] = self._winsorised(rest.take(ordinary), model, scale, feedback.part(0.7, 0.95))
        # A long tail holds much of the variance, so a slight edit of it would set the lags against a good model.
        check_against_lags(rest if scale else rest.with_values(edited), constant, choice.variogram, feedback)
        stage = feedback.part(0.95, 1.0)
        solver = variogram_solver(
            rest.with_values(edited), choice.variogram, constant, choice.search, stage, rest.errors
        )
        if (~kept).mean() > _SUSPICIOUS_SHARE:
            feedback.warn(
                tr(
                    "{share:.0%} of the samples were rejected, which is more than errors usually explain. If the "
                    "values are skewed, try transformed kriging; otherwise raise REJECT.",
                    share=(~kept).mean(),
                )
            )
        return RobustSurface(self, samples, choice, solver, found, feedback)

    def _fitted_models(self, samples: Samples, kept: Flags, feedback: Feedback) -> list[Variogram]:
        method, lags = "auto" if self.reject else "cressie", LagSettings(self.estimator)
        wanted = FitSettings(self.family, method=method, anisotropy=self.anisotropy, lags=lags)
        constant = Trend(samples.space, samples.xy)
        fit = fit_screened(
            samples, constant, wanted, feedback, kept if self.reject else None, models_to_validate(samples)
        )[0]
        return ranked_models(fit) if self.reject else [fit.model]

    def _winsorised(
        self, samples: Samples, model: Variogram | None, scale: Transform | None, feedback: Feedback
    ) -> Array:
        """By the `model`, which is that of the raw values, or else by a rough one of the robust lags."""
        if scale and not self.reject:
            scale = None
            feedback.warn(
                tr(
                    "The values are skewed, and with REJECT at 0 they are winsorised as they are, which trims "
                    "their long tail and biases the map. Set REJECT above 0 to judge them on a symmetric scale."
                )
            )
        scaled = samples.with_values(scale.forward(samples.values)) if scale else samples
        # A smooth model claims errors so small that its slightest misfit would be edited.
        piloted = model is None or scale is not None or (self.reject > 0 and any(map(is_smooth, model.structures)))
        if model is None or piloted:
            model = pilot_model(scaled, self.estimator, feedback.muted())
        held = winsorised(ordinary_solver(scaled, model, self.search, feedback.muted()), self.winsor, piloted, feedback)
        return np.where(held == scaled.values, samples.values, scale.inverse(held) if scale else held)


class RobustSurface(KrigingSurface):
    """A fitted robust kriging model.

    Attributes
    ----------
    samples : Samples
        What it was fitted to, unedited. Validation is scored against these.
    variogram : Variogram
        The model in use, given or fitted.
    edits : Edits
        What was changed.
    """

    def __init__(
        self,
        settings: RobustKriging,
        samples: Samples,
        choice: ModelChoice,
        solver: Solver,
        found: Outliers,
        feedback: Feedback,
    ) -> None:
        self._solver, self._readout = solver, Readout(Limits.of(settings), choice.freedom)
        super().__init__(settings, samples, choice, solver, readout=self._readout)
        limit = settings.reject or math.inf
        self._kept, self._scale = np.abs(found.score) <= limit, found.scale if settings.reject else None
        # Robust lags pass over a long tail or a hot spot, and would lie far below a model that includes it.
        has_extremes = self._scale or (np.abs(found.contrast[self._kept]) > limit).any()
        self._estimator = "matheron" if has_extremes else settings.estimator
        edited = np.empty(len(samples))
        edited[self._kept] = solver.samples.values
        if not self._kept.all():
            edited[~self._kept] = solver.at_points(samples.xy[~self._kept], False, False, feedback).value[:, 0]
        status = np.where(self._kept, np.where(edited == samples.values, "kept", "winsorised"), "rejected")
        self.edits = edits_of(samples, edited, found.score, status)
        shared = {each.name: getattr(settings, each.name) for each in fields(OrdinaryKriging)}
        self.traits = self.traits._replace(edits=self.edits, keeping_all=OrdinaryKriging(**shared))

    def describe(self) -> dict[str, str]:
        counts = {name: int((self.edits.status == name).sum()) for name in ("kept", "winsorised", "rejected")}
        edits = tr("{kept:,} kept, {winsorised:,} winsorised, {rejected:,} rejected", **counts)
        scale = str(self._scale) if self._scale else tr("the values as they are")
        return {**super().describe(), tr("Outliers judged on"): scale, tr("Edits"): edits}

    def lags(self, feedback: Feedback = SILENT) -> Lags:
        return lags_along_axes(self._solver.samples, self.variogram, LagSettings(self._estimator), feedback)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        kept = self._kept[chosen]
        estimate = self._solver.at_points(self.samples.xy[chosen], False, True, feedback)
        if kept.any():
            estimate.put(kept, self._solver.leave_out(np.cumsum(self._kept)[chosen[kept]] - 1, feedback))
        return self._readout(estimate, True)
