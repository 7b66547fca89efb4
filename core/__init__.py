"""Isopleth's mathematics: arrays in, arrays out, with numpy and scipy alone.

The names listed here are the public interface. Everything in the submodules may change.
"""

from .analysis.moran import autocorrelation
from .data.samples import Samples
from .evaluation.comparison import Splitting, compare
from .evaluation.tiles import predict_grid, predict_tiles
from .evaluation.validation import leave_one_out
from .fitting.fit import fit_variogram
from .fitting.gap_validation import Focus
from .geometry.grid import Grid
from .geometry.polygon import Polygon
from .geometry.space import WGS84, Ellipsoid
from .patterns.distances import distance_analysis
from .patterns.intensity import KernelIntensity
from .patterns.model import IntensityModel
from .patterns.pattern import Pattern
from .patterns.quadrats import quadrat_analysis
from .predictor import Prediction, Surface
from .predictors.distance_weighting import InverseDistance, MovingAverage, WeightedMedian
from .predictors.kriging.indicator import IndicatorKriging
from .predictors.kriging.ordinary import OrdinaryKriging
from .predictors.kriging.robust import RobustKriging
from .predictors.kriging.simple import SimpleKriging
from .predictors.kriging.transformed import TransformedKriging
from .predictors.kriging.universal import UniversalKriging
from .predictors.nonparametric.predictor import NonparametricKriging
from .search.settings import Search
from .simulation.gaussian import Simulation
from .support.errors import Cancelled, DataError, IsoplethError, SettingsError
from .support.feedback import Feedback
from .variogram.empirical import empirical_variogram
from .variogram.model import Term, Variogram
from .variogram.notation import parse_variogram
from .variogram.settings import FitSettings, LagSettings

__all__ = [
    "WGS84",
    "Cancelled",
    "DataError",
    "Ellipsoid",
    "Feedback",
    "FitSettings",
    "Focus",
    "Grid",
    "IndicatorKriging",
    "IntensityModel",
    "InverseDistance",
    "IsoplethError",
    "KernelIntensity",
    "LagSettings",
    "MovingAverage",
    "NonparametricKriging",
    "OrdinaryKriging",
    "Pattern",
    "Polygon",
    "Prediction",
    "RobustKriging",
    "Samples",
    "Search",
    "SettingsError",
    "SimpleKriging",
    "Simulation",
    "Splitting",
    "Surface",
    "Term",
    "TransformedKriging",
    "UniversalKriging",
    "Variogram",
    "WeightedMedian",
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
