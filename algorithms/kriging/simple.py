from __future__ import annotations

from ...core.predictors.kriging.simple import SimpleKriging
from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.kriging import KrigingAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.drift import local_mean_from
from ..parameters.form import Form
from ..parameters.kriging import kriging_options_from, limits_from


class SimpleKrigingAlgorithm(KrigingAlgorithm[KrigingSurface]):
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
        form.raster(
            "MEAN_RASTER",
            tr("Or a raster of the mean"),
            tr("Such as a climate normal or a model's output, in the field's units."),
        )
        super().define_method(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> SimpleKriging:
        return SimpleKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            block_size=arguments.optional_number("BLOCK_SIZE"),
            mean=arguments.optional_number("MEAN"),
            local_mean=local_mean_from(arguments, points),
        )
