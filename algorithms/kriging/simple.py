from __future__ import annotations

from ...core.predictors.kriging.simple import SimpleKriging
from ...core.support.messages import tr
from ..base.form import Form
from ..base.kriging import KrigingAlgorithm
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.variogram import read_kriging


class SimpleKrigingAlgorithm(KrigingAlgorithm):
    ID = "simplekriging"

    def displayName(self) -> str:
        return tr("Simple kriging")

    def keywords(self) -> str:
        return tr("kriging, known mean, residuals, anomalies, interpolation")

    def explanation(self) -> str:
        return tr(
            "Kriging around a mean that you already know. Use it for anomalies or model residuals, whose mean "
            "is zero; otherwise ordinary kriging is safer.\n"
            "Far from the samples the map returns to that mean."
        )

    def define_method(self, form: Form) -> None:
        form.number("MEAN", tr("Known mean (field units)"), tr("Blank: the mean of the samples."))
        super().define_method(form)

    def predictor(self, run: Run, points: Points) -> SimpleKriging:
        return SimpleKriging(**read_kriging(run), mean=run.number("MEAN"))
