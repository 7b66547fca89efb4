"""The Isopleth entry of the Processing toolbox."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.messages import use_language
from .autocorrelation import AutocorrelationAlgorithm
from .common.algorithm import icon_path
from .compare_methods import CompareMethods
from .distance_analysis import DistanceAnalysisAlgorithm
from .distance_weighting import Idw, WeightedMedianAlgorithm
from .explore_data import ExploreData
from .fit_variogram import FitVariogram
from .indicator_kriging import IndicatorKrigingAlgorithm
from .intensity_model import IntensityModelAlgorithm
from .kernel_intensity import KernelIntensityAlgorithm
from .moving_average import MovingAverageAlgorithm
from .nonparametric_kriging import NonparametricKrigingAlgorithm
from .ordinary_kriging import OrdinaryKrigingAlgorithm
from .quadrat_analysis import QuadratAnalysisAlgorithm
from .robust_kriging import RobustKrigingAlgorithm
from .simple_kriging import SimpleKrigingAlgorithm
from .simulation import SimulationAlgorithm
from .transformed_kriging import TransformedKrigingAlgorithm
from .universal_kriging import UniversalKrigingAlgorithm

ALGORITHMS = (
    FitVariogram,
    OrdinaryKrigingAlgorithm,
    RobustKrigingAlgorithm,
    SimpleKrigingAlgorithm,
    UniversalKrigingAlgorithm,
    TransformedKrigingAlgorithm,
    IndicatorKrigingAlgorithm,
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
)


class IsoplethProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "isopleth"

    def name(self) -> str:
        return "Isopleth"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("isopleth")

    def loadAlgorithms(self) -> None:
        use_language(QgsApplication.locale())
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
