"""Robust kriging: screen out gross outliers, winsorise the rest, then krige."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...fitting.fit import USUAL_REJECTION, fit_model, fit_screened, settle
from ...predictor import Prediction
from ...solver.screening import Screening, dominant_value, ordinary_solver, screen, winsorise
from ...solver.solver import Solver, check_size
from ...support.arrays import Array
from ...support.checks import check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from ...variogram.empirical import Lags, empirical_variogram
from ...variogram.model import Variogram
from ...variogram.settings import ESTIMATORS, FitSettings, LagSettings
from .base import KrigingSurface, LinearKriging


@dataclass(frozen=True)
class Edits:
    """What happened to every sample, in the order of the input's `rows`.

    `status` is "kept", "winsorised" or "rejected". A rejected sample is not used; its `edited` value is
    what the others predict there.
    """

    rows: Array
    xy: Array
    observed: Array
    edited: Array
    z_score: Array
    status: Array


@dataclass(frozen=True)
class RobustKriging(LinearKriging):
    """Rejects samples whose leave-one-out z-score exceeds `reject` (0: none), and holds the others within
    `winsor` standard errors of their neighbours. `estimator` gives the variogram that fitting starts from.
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
        models, screening = self._screened(samples, feedback.part(0.0, 0.65))
        kept = samples.take(screening.kept)
        model, search = settle(
            kept, Trend(kept.space, kept.xy), models, self.search, self.focus, feedback.part(0.65, 0.7)
        )
        unedited = ordinary_solver(kept, model, self.search, feedback.muted())
        edited = winsorise(unedited, self.winsor, self.reject > 0, feedback.part(0.7, 0.95))
        solver = ordinary_solver(kept.with_values(edited), model, search, feedback.part(0.95, 1.0))
        if (~screening.kept).mean() > 0.15:
            feedback.warn(
                tr(
                    "{share:.0%} of the samples were rejected, which is more than errors usually explain. If the "
                    "values are skewed, try transformed kriging; otherwise raise REJECT.",
                    share=(~screening.kept).mean(),
                )
            )
        return RobustSurface(self, samples, solver, screening, feedback)

    def _screened(self, samples: Samples, feedback: Feedback) -> tuple[list[Variogram], Screening]:
        trend = Trend(samples.space, samples.xy)
        lags = LagSettings(self.estimator)
        if self.variogram is not None:
            model = self._given_model(feedback)
        elif self.reject == 0:
            model = fit_model(samples, trend, FitSettings(self.family, method="cressie", lags=lags), feedback).model
        else:
            fit, screening = fit_screened(
                samples, trend, FitSettings(self.family, lags=lags), self.search, self.reject, feedback
            )
            return fit._models, screening
        return [model], screen(samples, model, self.search, self.reject, feedback)


class RobustSurface(KrigingSurface):
    """`samples` stay unedited, and validation is scored against them. `edits` says what was changed."""

    def __init__(
        self, settings: RobustKriging, samples: Samples, solver: Solver, screening: Screening, feedback: Feedback
    ) -> None:
        super().__init__(settings, samples, solver)
        self._kept, self._estimator = screening.kept, settings.estimator
        edited = np.empty(len(samples))
        edited[self._kept] = solver.samples.values
        if not self._kept.all():
            edited[~self._kept] = solver.at_points(samples.xy[~self._kept], False, False, feedback).value[:, 0]
        status = np.where(self._kept, np.where(edited == samples.values, "kept", "winsorised"), "rejected")
        order = np.argsort(samples.rows)
        columns = (samples.rows, samples.xy, samples.values, edited, screening.z_score, status)
        self.edits = Edits(*(column[order] for column in columns))

    def describe(self) -> dict[str, str]:
        counts = {name: int((self.edits.status == name).sum()) for name in ("kept", "winsorised", "rejected")}
        edits = tr("{kept:,} kept, {winsorised:,} winsorised, {rejected:,} rejected", **counts)
        return {**super().describe(), tr("Edits"): edits}

    def lags(self, feedback: Feedback) -> Lags:
        return empirical_variogram(self._solver.samples, LagSettings(self._estimator), feedback)

    def leave_out(self, chosen: Array, feedback: Feedback) -> Prediction:
        kept = self._kept[chosen]
        estimate = self._solver.at_points(self.samples.xy[chosen], False, True, feedback)
        if kept.any():
            estimate.put(kept, self._solver.leave_out(np.cumsum(self._kept)[chosen[kept]] - 1, feedback))
        return self._bounded(self._interpret(estimate, True))
