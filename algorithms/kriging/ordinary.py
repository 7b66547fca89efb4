from __future__ import annotations

from ...core.predictors.kriging.ordinary import OrdinaryKriging
from ...core.support.messages import tr
from ..base.kriging import KrigingAlgorithm
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.variogram import read_kriging


class OrdinaryKrigingAlgorithm(KrigingAlgorithm):
    ID = "ordinarykriging"

    def displayName(self) -> str:
        return tr("Ordinary kriging")

    def keywords(self) -> str:
        return tr("kriging, interpolation, geostatistics, surface, contours, isolines, rainfall, error")

    def explanation(self) -> str:
        return tr(
            "Makes a map, its standard error and contours from measurements at points. Use it first for anything "
            "that varies continuously, such as rainfall, water levels or soil properties.\n"
            "A layer and a field are enough: the variogram, the grid and the neighbourhood are worked out from "
            "the data, and the log and the report say what was chosen."
        )

    def predictor(self, run: Run, points: Points) -> OrdinaryKriging:
        return OrdinaryKriging(**read_kriging(run))
