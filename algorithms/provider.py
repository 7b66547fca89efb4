"""The Isopleth entry of the Processing toolbox."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.support.messages import use_language
from .analysis.autocorrelation import AutocorrelationAlgorithm
from .analysis.compare_methods import CompareMethods
from .analysis.explore_data import ExploreData
from .automatic.adaptive_kriging import AdaptiveKrigingAlgorithm
from .automatic.depth_kriging import DepthKrigingAlgorithm
from .automatic.series_kriging import SeriesKrigingAlgorithm
from .automatic.terrain import TerrainAlgorithm
from .base.algorithm import icon_path
from .interpolation.distance_weighting import Idw, WeightedMedianAlgorithm
from .interpolation.moving_average import MovingAverageAlgorithm
from .interpolation.nonparametric_kriging import NonparametricKrigingAlgorithm
from .kriging.barrier_kriging import BarrierKrigingAlgorithm
from .kriging.cokriging import CokrigingAlgorithm
from .kriging.fit_variogram import FitVariogram
from .kriging.indicator import IndicatorKrigingAlgorithm
from .kriging.ordinary import OrdinaryKrigingAlgorithm
from .kriging.robust import RobustKrigingAlgorithm
from .kriging.simple import SimpleKrigingAlgorithm
from .kriging.simulation import SimulationAlgorithm
from .kriging.transformed import TransformedKrigingAlgorithm
from .kriging.universal import UniversalKrigingAlgorithm
from .patterns.distance_analysis import DistanceAnalysisAlgorithm
from .patterns.intensity_model import IntensityModelAlgorithm
from .patterns.kernel_intensity import KernelIntensityAlgorithm
from .patterns.quadrat_analysis import QuadratAnalysisAlgorithm
from .results.map_figure import MapFigureAlgorithm
from .results.sampling_design import SamplingDesignAlgorithm
from .results.totals import TotalsAlgorithm

ALGORITHMS = (
    AdaptiveKrigingAlgorithm,
    SeriesKrigingAlgorithm,
    TerrainAlgorithm,
    DepthKrigingAlgorithm,
    FitVariogram,
    OrdinaryKrigingAlgorithm,
    RobustKrigingAlgorithm,
    SimpleKrigingAlgorithm,
    UniversalKrigingAlgorithm,
    TransformedKrigingAlgorithm,
    IndicatorKrigingAlgorithm,
    CokrigingAlgorithm,
    BarrierKrigingAlgorithm,
    SimulationAlgorithm,
    Idw,
    WeightedMedianAlgorithm,
    MovingAverageAlgorithm,
    NonparametricKrigingAlgorithm,
    ExploreData,
    CompareMethods,
    AutocorrelationAlgorithm,
    KernelIntensityAlgorithm,
    QuadratAnalysisAlgorithm,
    DistanceAnalysisAlgorithm,
    IntensityModelAlgorithm,
    TotalsAlgorithm,
    SamplingDesignAlgorithm,
    MapFigureAlgorithm,
)


class IsoplethProvider(QgsProcessingProvider):
    """In the desktop, the plugin sets two hooks.

    `make_dialog` takes an algorithm and a parent, and gives a dialog or None. `preselect` takes each new algorithm.
    """

    make_dialog: Callable[..., object] | None = None
    preselect: Callable[..., None] | None = None

    def id(self) -> str:
        return "isopleth"

    def name(self) -> str:
        return "Isopleth"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("isopleth")

    def loadAlgorithms(self) -> None:
        # Only the desktop's own translation knows of `qgis --lang`.
        in_desktop = QgsApplication.platform() == "desktop"
        use_language((in_desktop and QgsApplication.instance().translation()) or QgsApplication.locale())
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
