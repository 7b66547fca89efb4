from __future__ import annotations

from ...core.predictors.distance_weighting import MovingAverage, NeighbourSurface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.predictor import PredictorAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.form import Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.search import add_search, search_from


class MovingAverageAlgorithm(PredictorAlgorithm[NeighbourSurface]):
    ID = "movingaverage"
    GROUP = "interpolation"

    def displayName(self) -> str:
        return tr("Moving average")

    def keywords(self) -> str:
        return tr("average, mean, smoothing, moving window, nearest neighbour, interpolation")

    def explanation(self) -> str:
        return tr(
            "Predicts the plain mean of the samples within a radius, or of the nearest ones (12 unless you say "
            "otherwise). Use it to smooth dense, noisy data such as yield monitor readings.\n"
            "With one nearest sample it gives Thiessen polygons as a raster."
        )

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form)
        add_search(form, prominent=True)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> MovingAverage:
        return MovingAverage(search_from(arguments))
