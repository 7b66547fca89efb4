from __future__ import annotations

from ...core.data.transforms import TRANSFORMS
from ...core.predictors.kriging.transformed import TransformedKriging
from ...core.support.messages import tr
from ..base.form import Form
from ..base.kriging import KrigingAlgorithm
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.variogram import add_transform, read_kriging


class TransformedKrigingAlgorithm(KrigingAlgorithm):
    ID = "transformedkriging"
    BLOCKS = False

    def displayName(self) -> str:
        return tr("Transformed kriging (skewed data)")

    def keywords(self) -> str:
        return tr("kriging, lognormal, Box-Cox, normal score, multi-Gaussian, skewed, concentrations, proportions")

    def explanation(self) -> str:
        return tr(
            "Kriges on a logarithmic or another scale, and returns the map in the original units without bias. "
            "Use it for skewed values such as concentrations, counts or proportions.\n"
            "A variogram that you give must be that of the transformed values. The lower and upper limits are "
            "asymmetric, and show the local uncertainty better than the standard error does."
        )

    def define_method(self, form: Form) -> None:
        add_transform(form, default=1)
        form.advanced.number(
            "MEAN", tr("Known mean (transformed scale)"), tr("Blank: unknown, as in ordinary kriging.")
        )
        form.advanced.choice(
            "STATISTIC",
            tr("Statistic"),
            tr("The mean is right for totals. The median is the typical value, and is lower for skewed data."),
            [tr("Mean"), tr("Median")],
        )
        super().define_method(form)

    def predictor(self, run: Run, points: Points) -> TransformedKriging:
        return TransformedKriging(
            **read_kriging(run),
            transform=run.choice("TRANSFORM", TRANSFORMS),
            power=run.number("LAMBDA"),
            mean=run.number("MEAN"),
            median=run.choice("STATISTIC", (False, True)),
        )
