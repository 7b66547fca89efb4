"""The Isopleth entry of the Processing toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .common.algorithm import icon_path
from .fit_variogram import FitVariogram
from .ordinary_kriging import OrdinaryKrigingAlgorithm

ALGORITHMS = (FitVariogram, OrdinaryKrigingAlgorithm)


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
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
