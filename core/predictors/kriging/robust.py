"""Robust kriging: screen out gross outliers, winsorise the rest, then krige."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...data.edits import edits_of
from ...data.limits import Limits
from ...data.samples import Samples
from ...data.trend import Trend
from ...fitting.fit import fit_model
from ...fitting.one_fit import ranked_models
from ...fitting.pooled_lags import check_against_lags
from ...fitting.screened import USUAL_REJECTION, announce_screening, fit_screened, screen_by_fit, screening_scale
from ...fitting.screened_samples import ScreenedSamples, edited_values, judge
from ...fitting.selection import ModelChoice, select_model, select_search
from ...fitting.settings import FitSettings
from ...predictor import Prediction
from ...solver.from_variogram import variogram_solver
from ...solver.screening import dominant_value
from ...solver.solver import Solver, check_size
from ...support.arrays import Indices
from ...support.checks import check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from ...support.messages import tr
from ...variogram.axes import lags_along_axes
from ...variogram.empirical import Lags
from ...variogram.model import Variogram
from ...variogram.settings import ESTIMATORS, LagSettings
from .readout import Readout
from .settings import LinearKriging, ModelSettings, given_model
from .surface import KrigingSurface

# Blunders seldom spoil more than a tenth of a survey, so a larger share points to the model instead.
_SUSPICIOUS_SHARE = 0.15


@with_keyword_only_fields
@dataclass(frozen=True)
class RobustKriging(LinearKriging):
    """Ordinary kriging that resists outliers: it rejects gross ones, and winsorises the rest.

    Skewed values are judged on a logarithmic scale, and kriged as they are. Three or more adjacent outliers that agree
    are kept as a hot spot, with a warning.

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
        The estimator of the lags that fitting starts from, as in `LagSettings`.
    reject : float
        Samples whose leave-one-out z-score exceeds this are left out. 0 leaves out none, and winsorises on the raw
        scale, as Hawkins and Cressie do.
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
    reject: float = USUAL_REJECTION
    winsor: float = 2.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_positive(winsor=self.winsor)
        if not self.reject >= 0:
            raise SettingsError(tr("REJECT cannot be negative. 0 switches the screening off."))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> RobustSurface:
        check_size(self.search, samples)
        common = dominant_value(samples.values)
        if common is not None:
            feedback.warn(
                tr(
                    "Many samples are tied at {value:g}. So as not to erase the signal, the others are judged "
                    "against each other, which finds fewer outliers.",
                    value=common,
                )
            )
        models, screened = self._screened(samples, feedback.part(0.0, 0.65))
        announce_screening(samples, screened, feedback)
        kept = samples.take(screened.kept)
        constant, stage = Trend(kept.space, kept.xy), feedback.part(0.65, 0.7)
        if self.variogram is None:
            choice = select_model(kept, constant, models, self.search, self.focus, stage)
        else:
            choice = select_search(kept, constant, models[0], self.search, self.focus, stage)
        model, search = choice.variogram, choice.search
        if self.reject == 0:
            screened = screened._replace(model=model)
        edited = edited_values(samples, screened, self.search, self.winsor, self.reject > 0, feedback.part(0.7, 0.95))
        # A long tail holds much of the variance, so a slight edit of it would set the lags against a good model.
        check_against_lags(kept if screened.scale else kept.with_values(edited), constant, model, feedback)
        solver = variogram_solver(
            kept.with_values(edited), model, constant, search, feedback.part(0.95, 1.0), kept.errors
        )
        if (~screened.kept).mean() > _SUSPICIOUS_SHARE:
            feedback.warn(
                tr(
                    "{share:.0%} of the samples were rejected, which is more than errors usually explain. If the "
                    "values are skewed, try transformed kriging; otherwise raise REJECT.",
                    share=(~screened.kept).mean(),
                )
            )
        return RobustSurface(self, samples, choice, solver, screened, feedback)

    def _screened(self, samples: Samples, feedback: Feedback) -> tuple[list[Variogram], ScreenedSamples]:
        trend = Trend(samples.space, samples.xy)
        wanted = FitSettings(self.family, anisotropy=self.anisotropy, lags=LagSettings(self.estimator))
        model = given_model(ModelSettings.of(self), feedback)
        if model is None and self.reject > 0:
            fit, screened = fit_screened(samples, trend, wanted, self.search, self.reject, feedback)
            return ranked_models(fit), screened
        if model is None:
            model = fit_model(samples, trend, replace(wanted, method="cressie"), feedback).model
        scale = screening_scale(samples, self.estimator, feedback)
        if scale and self.reject > 0:
            # A given model is of the raw values, and says nothing of the errors on another scale.
            screened = screen_by_fit(samples, trend, scale, wanted, self.search, self.reject, feedback)[2]
        else:
            screened = judge(samples, model, None, self.search, self.reject, feedback)
        if scale and self.reject == 0:
            feedback.warn(
                tr(
                    "The values are skewed, and with REJECT at 0 they are winsorised as they are, which trims their "
                    "long tail and biases the map. Set REJECT above 0 to judge them on a symmetric scale."
                )
            )
        return [model], screened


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
        screened: ScreenedSamples,
        feedback: Feedback,
    ) -> None:
        self._solver, self._readout = solver, Readout(Limits.of(settings), choice.freedom)
        super().__init__(settings, samples, choice, solver, readout=self._readout)
        self._kept, self._scale = screened.kept, screened.scale
        # Robust lags pass over a long tail or a hot spot, and would lie far below a model that includes it.
        has_extremes = screened.scale or any(spot.credible for spot in screened.hot_spots)
        self._estimator = "matheron" if has_extremes else settings.estimator
        edited = np.empty(len(samples))
        edited[self._kept] = solver.samples.values
        if not self._kept.all():
            edited[~self._kept] = solver.at_points(samples.xy[~self._kept], False, False, feedback).value[:, 0]
        status = np.where(self._kept, np.where(edited == samples.values, "kept", "winsorised"), "rejected")
        self.edits = edits_of(samples, edited, screened.z_score, status)
        self.traits = self.traits._replace(edits=self.edits)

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
