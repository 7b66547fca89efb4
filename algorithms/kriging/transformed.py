from __future__ import annotations

from ...core.data.transforms import BACK_TRANSFORMS, TRANSFORMS
from ...core.predictors.kriging.surface import KrigingSurface
from ...core.predictors.kriging.transformed import TransformedKriging
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.kriging import KrigingAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.form import Form
from ..parameters.kriging import add_statistic, kriging_options_from, limits_from
from ..parameters.variogram import add_transform


class TransformedKrigingAlgorithm(KrigingAlgorithm[KrigingSurface]):
    ID = "transformedkriging"
    LINEAR = False

    def displayName(self) -> str:
        return tr("Transformed kriging (skewed data)")

    def keywords(self) -> str:
        return tr(
            "kriging, lognormal, Box-Cox, normal score, multi-Gaussian, disjunctive kriging, skewed, concentrations, "
            "proportions"
        )

    def explanation(self) -> str:
        return tr(
            "Kriges on a logarithmic or another scale, and returns the map in the original units. Use it for skewed "
            "values such as concentrations, counts or proportions; with many zeros, choose the normal score.\n"
            "The mean and the errors are right as far as the transform makes the values normal. Errors grow with the "
            "level, and the limits are asymmetric. A variogram that you give must be that of the transformed values."
        )

    def define_method(self, form: Form) -> None:
        add_transform(form, default=TRANSFORMS.index("log"))
        form.advanced.number(
            "MEAN", tr("Known mean (transformed scale)"), tr("Blank: unknown, as in ordinary kriging.")
        )
        add_statistic(form)
        form.advanced.choice(
            "BACK_TRANSFORM",
            tr("Back-transform"),
            tr("Cressie's formulas give gstat's answers. They are biased on strong skew, and their error is flat."),
            [tr("Quadrature"), tr("Cressie's formulas")],
            optional=True,
        )
        super().define_method(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> TransformedKriging:
        return TransformedKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            transform=arguments.choice("TRANSFORM", TRANSFORMS),
            power=arguments.optional_number("LAMBDA"),
            mean=arguments.optional_number("MEAN"),
            median=arguments.choice("STATISTIC", (False, True)),
            back_transform=arguments.choice("BACK_TRANSFORM", BACK_TRANSFORMS),
            block_size=arguments.optional_number("BLOCK_SIZE"),
        )
