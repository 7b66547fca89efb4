from __future__ import annotations

from ...core.predictors.distance_weighting import InverseDistance, NeighbourSurface, WeightedMedian
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.predictor import PredictorAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.search import search_from


class _DistanceWeighting(PredictorAlgorithm[NeighbourSurface]):
    GROUP = "interpolation"
    METHOD: type[InverseDistance | WeightedMedian]

    def define_method(self, form: Form) -> None:
        form.number("POWER", tr("Power"), tr("Weights are distance to the minus this. Higher is more local."), 2.0)
        form.flag(
            "OPTIMISE_POWER",
            tr("Choose the power by cross-validation"),
            tr("Replaces the power with the one that best predicts each sample from the others."),
        )
        form.number_result("POWER_USED", tr("Power used"))

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> InverseDistance | WeightedMedian:
        power = None if arguments.flag("OPTIMISE_POWER") else arguments.number("POWER")
        return self.METHOD(power, search_from(arguments))

    def results(self, surface: NeighbourSurface) -> Results:
        return {"POWER_USED": surface.power}


class Idw(_DistanceWeighting):
    ID = "idw"
    METHOD = InverseDistance

    def displayName(self) -> str:
        return tr("Inverse distance weighting (IDW)")

    def keywords(self) -> str:
        return tr("IDW, inverse distance, Shepard, interpolation, surface, contours")

    def explanation(self) -> str:
        return tr(
            "Predicts the mean of the samples, weighing near ones more. Use it for a quick map, or with too few "
            "samples to fit a variogram.\n"
            "It passes through every sample and never leaves their range, but it draws rings around isolated "
            "samples and gives no standard error."
        )


class WeightedMedianAlgorithm(_DistanceWeighting):
    ID = "weightedmedian"
    METHOD = WeightedMedian

    def displayName(self) -> str:
        return tr("Weighted median")

    def keywords(self) -> str:
        return tr("median, robust, outliers, inverse distance, interpolation")

    def explanation(self) -> str:
        return tr(
            "Predicts the median of the samples, weighing near ones more. Use it instead of IDW where there are "
            "outliers or sharp steps.\n"
            "A wild value affects only the cells closest to it. The map is made of flat patches."
        )
