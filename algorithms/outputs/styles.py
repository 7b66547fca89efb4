"""How results look when they are loaded into a project."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...core.support.contour_levels import index_interval
from ...core.support.messages import format_number
from ...core.support.round_numbers import legend_ticks, round_step
from ..support.colours import ACCENT, INK, VALUES

Style = Callable[[QgsMapLayer], None]

_LINE_WIDTH, _INDEX_WIDTH = 0.18, 0.45  # millimetres, beside labels of 8 points
# As a share of the highest value. Below it, a raster that is clear at zero fades out.
_OPAQUE_FROM = 0.015


class Category(NamedTuple):
    value: str
    label: str
    colour: str
    size: float  # of the marker, in millimetres


def _ramp(colours: Sequence[str]) -> QgsGradientColorRamp:
    stops = [QgsGradientStop(i / (len(colours) - 1), QColor(colour)) for i, colour in enumerate(colours)]
    return QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, stops[1:-1])


def _symbol(layer: QgsVectorLayer, colour: QColor | str, size: float = 2.4) -> QgsSymbol:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        symbol = QgsMarkerSymbol.createSimple({"size": str(size), "outline_color": "#333333"})
    else:
        symbol = QgsFillSymbol.createSimple({"outline_color": "60,60,60,120", "outline_width": "0.1"})
    symbol.setColor(QColor(colour))
    return symbol


def raster_ramp(
    low: float,
    high: float,
    colours: Sequence[str] = VALUES,
    clear_at_zero: bool = False,
    power: float = 1.0,
    band: int = 1,
) -> Style:
    """The colours change smoothly, and the legend lists them at round values."""
    ticks = legend_ticks(low, high, power)
    low, high = ticks[0], ticks[-1]

    def style(layer: QgsRasterLayer) -> None:
        function, ramp = QgsColorRampShader(low, high, _ramp(colours)), _ramp(colours)
        stops = [(tick, ramp.color(((tick - low) / (high - low)) ** (1 / power))) for tick in ticks]
        if clear_at_zero and low <= 0:
            clear = QColor(colours[0])
            clear.setAlpha(0)
            stops[:1] = [(0.0, clear), (round_step(_OPAQUE_FROM * high), QColor(colours[0]))]
        function.setColorRampItemList([QgsColorRampShader.ColorRampItem(v, c, format_number(v, 12)) for v, c in stops])
        function.setSourceColorRamp(function.createColorRamp() if power != 1 else _ramp(colours))
        legend = QgsColorRampLegendNodeSettings()
        legend.setUseContinuousLegend(False)
        function.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(function)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)

    return style


def labelled_contours(interval: float | None, bands: Sequence[str], size: float = 8) -> Style:
    """Index contours are heavier. Of several `bands`, the first is shown and the legend switches on the others."""

    thin, heavy = (round(width * (size / 8) ** 1.5, 3) for width in (_LINE_WIDTH, _INDEX_WIDTH))

    def line() -> QgsLineSymbol:
        symbol = QgsLineSymbol.createSimple({"color": "#262626", "width": str(thin)})
        if interval:
            count = f'"level" / {index_interval(interval)!r}'
            width = f"if(abs({count} - round({count})) < 0.001, {heavy}, {thin})"
            symbol.setDataDefinedWidth(QgsProperty.fromExpression(width))
        return symbol

    def style(layer: QgsVectorLayer) -> None:
        if len(bands) > 1:
            entries = [QgsRendererCategory(n, line(), label, n == 1) for n, label in enumerate(bands, start=1)]
            layer.setRenderer(QgsCategorizedSymbolRenderer("band", entries))
        else:
            layer.setRenderer(QgsSingleSymbolRenderer(line()))
        _label(layer, "level", QgsPalLayerSettings.Placement.Line, size)

    return style


def dots(size: float) -> Style:
    look = {"size": str(size), "color": "#222222", "outline_color": "white", "outline_width": str(size / 10)}
    return lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


def numbered(field: str, crossed: bool) -> Style:
    """Sites to visit or, if `crossed`, to give up."""
    look = {"name": "cross2", "outline_color": ACCENT} if crossed else {"color": "white", "outline_color": INK}

    def style(layer: QgsVectorLayer) -> None:
        symbol = QgsMarkerSymbol.createSimple({**look, "size": "2.6", "outline_width": "0.6"})
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        _label(layer, QgsExpression.quotedColumnRef(field), QgsPalLayerSettings.Placement.AroundPoint, 8)

    return style


def outlines(value_field: str = "", decimals: int = 0, units: str = "") -> Style:
    """Polygons that hide nothing, with a value in each if there is a field."""

    def style(layer: QgsVectorLayer) -> None:
        look = {"style": "no", "outline_color": "#222222", "outline_width": "0.4"}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
        if value_field:
            number = f"round({QgsExpression.quotedColumnRef(value_field)}, {decimals})"
            text = f"{number} || {QgsExpression.quotedString(f' {units}'.rstrip())}"
            _label(layer, text, QgsPalLayerSettings.Placement.Horizontal, 11, priority=10)

    return style


def _label(layer: QgsVectorLayer, expression: str, placement: int, size: float, priority: int = 5) -> None:
    text = QgsTextFormat()
    text.setSize(size)
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression = expression, expression != "level"
    labels.placement, labels.priority = placement, priority
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def graduated(field: str, edges: Sequence[float], colours: Sequence[str] = VALUES, expression: str = "") -> Style:
    """Graduated colours between consecutive edges, on a field or an expression."""

    def style(layer: QgsVectorLayer) -> None:
        ramp, count = _ramp(colours), len(edges) - 1
        ranges = [
            QgsRendererRange(
                low,
                high,
                _symbol(layer, ramp.color((i + 0.5) / count)),
                f"{format_number(low, 6)} – {format_number(high, 6)}",
            )
            for i, (low, high) in enumerate(zip(edges, edges[1:]))
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(expression or QgsExpression.quotedColumnRef(field), ranges))

    return style


def categorised(field: str, kinds: Sequence[Category]) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        entries = [
            QgsRendererCategory(value, _symbol(layer, colour, size), label) for value, label, colour, size in kinds
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, entries))

    return style
