from __future__ import annotations

from ..core.kriging.simple import SimpleKriging
from ..core.messages import tr
from .common.form import Form
from .common.inputs.points import Points
from .common.inputs.variogram import read_kriging
from .common.kriging import KrigingAlgorithm
from .common.run import Run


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
