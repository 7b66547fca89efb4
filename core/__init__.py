"""Isopleth's mathematics: arrays in, arrays out, with numpy and scipy alone.

The names listed here are the public interface. Everything in the submodules may change.
"""

from .analysis.moran import Autocorrelation, autocorrelation
from .barriers.predictor import BarrierKriging
from .barriers.surface import BarrierSurface
from .data.edits import Edits
from .data.samples import Samples
from .data.series import Series
from .evaluation.comparison import Comparison, MethodScore, Splitting, compare
from .evaluation.tiles import predict_grid, predict_tiles
from .evaluation.validation import Validation, leave_one_out
from .fitting.candidates import Candidate
from .fitting.fit import fit_variogram
from .fitting.gap_validation import Focus
from .fitting.one_fit import VariogramFit
from .fitting.settings import FitSettings
from .geometry.grid import Grid, Tile
from .geometry.polygon import Polygon
from .geometry.space import WGS84, Ellipsoid
from .patterns.distances import DistanceAnalysis, DistanceFunction, DistanceTest, distance_analysis
from .patterns.intensity import Intensity, KernelIntensity
from .patterns.model import IntensityModel
from .patterns.pattern import Pattern
from .patterns.quadrats import QuadratAnalysis, quadrat_analysis
from .predictor import Prediction, Predictor, Surface
from .predictors.adaptive.predictor import AdaptiveKriging
from .predictors.adaptive.surface import AdaptiveSurface, WeightedModel
from .predictors.distance_weighting import InverseDistance, MovingAverage, NeighbourSurface, WeightedMedian
from .predictors.kriging.cokriging import Cokriging, CokrigingSurface
from .predictors.kriging.indicator import IndicatorKriging, IndicatorSurface
from .predictors.kriging.ordinary import OrdinaryKriging
from .predictors.kriging.robust import RobustKriging, RobustSurface
from .predictors.kriging.simple import SimpleKriging
from .predictors.kriging.surface import KrigingSurface
from .predictors.kriging.transformed import TransformedKriging
from .predictors.kriging.universal import UniversalKriging
from .predictors.nonparametric.predictor import NonparametricKriging, NonparametricSurface
from .predictors.nonparametric.weights import KernelRule
from .search.settings import Search
from .series.predictor import SeriesKriging
from .series.surface import SeriesSurface
from .simulation.gaussian import Simulation
from .support.errors import Cancelled, DataError, IsoplethError, SettingsError
from .support.feedback import Feedback
from .terrain.basin import Basin
from .terrain.predictor import Terrain
from .terrain.surface import TerrainSurface
from .variogram.empirical import Lags, empirical_variogram
from .variogram.model import Term, Variogram
from .variogram.notation import parse_variogram
from .variogram.settings import LagSettings

__all__ = [
    "WGS84",
    "AdaptiveKriging",
    "AdaptiveSurface",
    "Autocorrelation",
    "BarrierKriging",
    "BarrierSurface",
    "Basin",
    "Cancelled",
    "Candidate",
    "Cokriging",
    "CokrigingSurface",
    "Comparison",
    "DataError",
    "DistanceAnalysis",
    "DistanceFunction",
    "DistanceTest",
    "Edits",
    "Ellipsoid",
    "Feedback",
    "FitSettings",
    "Focus",
    "Grid",
    "IndicatorKriging",
    "IndicatorSurface",
    "Intensity",
    "IntensityModel",
    "InverseDistance",
    "IsoplethError",
    "KernelIntensity",
    "KernelRule",
    "KrigingSurface",
    "LagSettings",
    "Lags",
    "MethodScore",
    "MovingAverage",
    "NeighbourSurface",
    "NonparametricKriging",
    "NonparametricSurface",
    "OrdinaryKriging",
    "Pattern",
    "Polygon",
    "Prediction",
    "Predictor",
    "QuadratAnalysis",
    "RobustKriging",
    "RobustSurface",
    "Samples",
    "Search",
    "Series",
    "SeriesKriging",
    "SeriesSurface",
    "SettingsError",
    "SimpleKriging",
    "Simulation",
    "Splitting",
    "Surface",
    "Term",
    "Terrain",
    "TerrainSurface",
    "Tile",
    "TransformedKriging",
    "UniversalKriging",
    "Validation",
    "Variogram",
    "VariogramFit",
    "WeightedMedian",
    "WeightedModel",
    "autocorrelation",
    "compare",
    "distance_analysis",
    "empirical_variogram",
    "fit_variogram",
    "leave_one_out",
    "parse_variogram",
    "predict_grid",
    "predict_tiles",
    "quadrat_analysis",
]
