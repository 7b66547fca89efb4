"""Isopleth's mathematics: arrays in, arrays out, with numpy and scipy alone.

The names listed here are the public interface. Everything in the submodules may change.
"""

from .comparison import Splitting, compare
from .errors import Cancelled, DataError, IsoplethError, SettingsError
from .feedback import Feedback
from .grid import Grid
from .kriging.indicator import IndicatorKriging
from .kriging.ordinary import OrdinaryKriging
from .kriging.robust import RobustKriging
from .kriging.simple import SimpleKriging
from .kriging.transformed import TransformedKriging
from .kriging.universal import UniversalKriging
from .moran import autocorrelation
from .neighbour_predictors import InverseDistance, MovingAverage, WeightedMedian
from .nonparametric.predictor import NonparametricKriging
from .patterns.distances import distance_analysis
from .patterns.intensity import KernelIntensity
from .patterns.model import IntensityModel
from .patterns.pattern import Pattern
from .patterns.quadrats import quadrat_analysis
from .polygon import Polygon
from .predictor import Prediction, Surface
from .samples import Samples
from .search.settings import Search
from .simulation import Simulation
from .space import WGS84, Ellipsoid
from .tiles import predict_grid, predict_tiles
from .validation import leave_one_out
from .variogram.empirical import empirical_variogram
from .variogram.fitting import fit_variogram
from .variogram.gap_validation import Focus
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
