"""Declares parameters and outputs in a line each. Only standard types, so that every one works in models."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...core.support.messages import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector
_FIRST = ("INPUT", "FIELD", "MASK")


class Form:
    """Every parameter takes a name, a label and its help. `form.advanced` adds to the folded section."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, advanced: bool = False) -> None:
        self._algorithm, self._advanced = algorithm, advanced
        self._parameters: list[QgsProcessingParameterDefinition] = []

    @property
    def advanced(self) -> Form:
        folded = Form(self._algorithm, advanced=True)
        folded._parameters = self._parameters
        return folded

    def finish(self) -> None:
        """Add the parameters, with those that everybody thinks of first at the top."""
        for parameter in sorted(self._parameters, key=lambda each: (*_FIRST, each.name()).index(each.name())):
            self._algorithm.addParameter(parameter)

    def _add(self, parameter: QgsProcessingParameterDefinition, help_text: str) -> None:
        parameter.setHelp(html.escape(help_text, quote=False))
        if self._advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self._parameters.append(parameter)

    def source(
        self, name: str, label: str, help_text: str, kinds: Sequence[QgsProcessing.SourceType], optional: bool = True
    ) -> None:
        self._add(QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=optional), help_text)

    def field(self, name: str, label: str, help_text: str, layer: str = "INPUT") -> None:
        self._add(QgsProcessingParameterField(name, label, parentLayerParameterName=layer, optional=True), help_text)

    def fields(self, name: str, label: str, help_text: str, layer: str = "INPUT", optional: bool = True) -> None:
        parameter = QgsProcessingParameterField(
            name, label, parentLayerParameterName=layer, allowMultiple=True, optional=optional
        )
        self._add(parameter, help_text)

    def raster(self, name: str, label: str, help_text: str, optional: bool = True) -> None:
        self._add(QgsProcessingParameterRasterLayer(name, label, optional=optional), help_text)

    def band(self, name: str, label: str, help_text: str) -> None:
        self._add(QgsProcessingParameterBand(name, label, parentLayerParameterName="INPUT", optional=True), help_text)

    def rasters(self, name: str, label: str, help_text: str) -> None:
        kind = QgsProcessing.SourceType.TypeRaster
        self._add(QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), help_text)

    def crs(self, name: str, label: str, help_text: str) -> None:
        self._add(QgsProcessingParameterCrs(name, label, optional=True), help_text)

    def extent(self, name: str, label: str, help_text: str) -> None:
        self._add(QgsProcessingParameterExtent(name, label, optional=True), help_text)

    def text(self, name: str, label: str, help_text: str) -> None:
        self._add(QgsProcessingParameterString(name, label, optional=True), help_text)

    def flag(self, name: str, label: str, help_text: str, default: bool = False, *, optional: bool = False) -> None:
        self._add(QgsProcessingParameterBoolean(name, label, default, optional), help_text)

    def choice(
        self,
        name: str,
        label: str,
        help_text: str,
        options: Iterable[str],
        default: int | None = 0,
        *,
        optional: bool = False,
    ) -> None:
        """One that is added to a released algorithm must be `optional`, or the modeler rejects saved models."""
        parameter = QgsProcessingParameterEnum(name, label, list(options), defaultValue=default, optional=optional)
        self._add(parameter, help_text)

    def choices(self, name: str, label: str, help_text: str, options: Iterable[str]) -> None:
        self._add(QgsProcessingParameterEnum(name, label, list(options), allowMultiple=True, optional=True), help_text)

    def number(self, name: str, label: str, help_text: str, default: float | None = None) -> None:
        """Limits are left to core, whose messages say more than QGIS's "incorrect parameter value"."""
        kind = QgsProcessingParameterNumber.Type.Double
        self._add(QgsProcessingParameterNumber(name, label, kind, default, optional=default is None), help_text)

    def distance(self, name: str, label: str, help_text: str) -> None:
        """Not QGIS's distance type, which would say "degrees" where ours are metres."""
        self.size(name, tr("{label} (layer units; metres for lon/lat)", label=label), help_text)

    def size(self, name: str, label: str, help_text: str) -> None:
        """The minimum makes a blank spin box count up from zero."""
        kind = QgsProcessingParameterNumber.Type.Double
        self._add(QgsProcessingParameterNumber(name, label, kind, optional=True, minValue=0), help_text)

    def integer(self, name: str, label: str, help_text: str, default: int | None = None) -> None:
        kind = QgsProcessingParameterNumber.Type.Integer
        self._add(
            QgsProcessingParameterNumber(name, label, kind, default, optional=default is None, minValue=0), help_text
        )

    def raster_output(self, name: str, label: str, help_text: str, *, by_default: bool = False) -> None:
        self._add(
            QgsProcessingParameterRasterDestination(name, label, optional=True, createByDefault=by_default), help_text
        )

    def vector_output(
        self, name: str, label: str, help_text: str, kind: QgsProcessing.SourceType, *, by_default: bool = False
    ) -> None:
        self._add(
            QgsProcessingParameterFeatureSink(name, label, kind, optional=True, createByDefault=by_default), help_text
        )

    def report_output(self, help_text: str) -> None:
        self.file_output("OUTPUT_REPORT", tr("Report"), help_text, tr("HTML files") + " (*.html)")

    def file_output(self, name: str, label: str, help_text: str, kinds: str, optional: bool = True) -> None:
        self._add(QgsProcessingParameterFileDestination(name, label, kinds, optional=optional), help_text)

    def number_result(self, name: str, label: str) -> None:
        self._algorithm.addOutput(QgsProcessingOutputNumber(name, label))

    def text_result(self, name: str, label: str) -> None:
        self._algorithm.addOutput(QgsProcessingOutputString(name, label))
