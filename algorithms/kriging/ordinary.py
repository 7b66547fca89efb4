from __future__ import annotations

from ...core.predictors.kriging.ordinary import OrdinaryKriging
from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.kriging import KrigingAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.kriging import kriging_options_from, limits_from


class OrdinaryKrigingAlgorithm(KrigingAlgorithm[KrigingSurface]):
    ID = "ordinarykriging"

    def displayName(self) -> str:
        return tr("Ordinary kriging")

    def keywords(self) -> str:
        return tr("kriging, interpolation, geostatistics, surface, contours, isolines, rainfall, error")

    def explanation(self) -> str:
        return tr(
            "Makes a map, its standard error and contours from measurements at points. Use it for anything "
            "that varies continuously, such as rainfall, water levels or soil properties.\n"
            "A layer and a field are enough: the variogram, the grid and the neighbourhood are worked out from "
            "the data, and the log and the report say what was chosen."
        )

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> OrdinaryKriging:
        return OrdinaryKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            block_size=arguments.optional_number("BLOCK_SIZE"),
        )
