"""The print layout: a title, the map with its coordinates, a legend, a scale bar and a caption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    Qgis,
    QgsBasicNumericFormat,
    QgsCoordinateReferenceSystem,
    QgsLayerTreeGroup,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...core.geometry.grid import bounds, outline
from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.messages import tr
from ...core.support.round_numbers import round_step
from ..support.crs import Reprojection, distance_unit, lasting, metres_per_unit

FORMATS = (".pdf", ".png", ".svg")
_MILLIMETRES_IN_POINT = 25.4 / 72
# QGIS 3.22 names it differently from later versions.
_AS_TEXT = getattr(QgsRenderContext, "TextFormatAlwaysText", None) or Qgis.TextRenderFormat.AlwaysText


class Page(NamedTuple):
    """In millimetres, and the text in points. Without a `height`, it is as tall as the figure."""

    width: float
    height: float | None
    margin: float
    text: float


PAGES = (Page(210, 297, 15, 10), Page(215.9, 279.4, 15, 10), Page(90, None, 1.5, 7))


@dataclass(frozen=True)
class Figure:
    """The `layers` run from the top down, and end with the raster. The `keyed` ones have an entry in the legend."""

    layers: Sequence[QgsMapLayer]
    keyed: Sequence[QgsMapLayer]
    title: str
    legend_title: str
    caption: str


def make_layout(project: QgsProject, figure: Figure, page: Page) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(figure.title)
    crs, extent = _frame_of(figure.layers[-1], project)
    if page.height and extent.width() > 1.2 * extent.height():
        page = page._replace(width=page.height, height=page.width)
    line, inner = 1.3 * page.text * _MILLIMETRES_IN_POINT, page.width - 2 * page.margin
    title, caption = (
        _Text(figure.title, _font(1.4 * page.text, bold=True), inner),
        _Text(figure.caption, _font(page.text), inner),
    )
    legend_width = _legend_width(figure, page)
    left, top = page.margin + 1.4 * line, page.margin + title.height + 0.5 * line
    below = 4.2 * line + caption.height + page.margin
    room = page.width - page.margin - legend_width - left, (page.height or 1.9 * page.width) - top - below
    per_unit = min(room[0] / extent.width(), room[1] / extent.height())
    frame = QRectF(left, top, per_unit * extent.width(), per_unit * extent.height())
    shown = _add_map(layout, figure, frame, crs, extent, page)
    legend_height = _add_legend(layout, figure, shown, QRectF(frame.right() + line / 2, top, legend_width, 0), page)
    bottom = max(frame.bottom() + 4.2 * line, top + legend_height + line / 2)
    _add_scale_bar(layout, shown, QRectF(left - 1, frame.bottom() + 1.6 * line, 0, 0), page)
    _add_label(layout, "title", title, page.margin, page.margin)
    _add_label(layout, "caption", caption, page.margin, bottom)
    height = page.height or bottom + caption.height + page.margin
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page.width, height))
    return layout


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise SettingsError(
            tr("A figure is written as .pdf, .png or .svg, and {name} is none of those.", name=path.name)
        )


def export(layout: QgsPrintLayout, path: Path) -> None:
    exporter, kind = QgsLayoutExporter(layout), path.suffix.lower()
    if kind == ".png":
        settings = QgsLayoutExporter.ImageExportSettings()
    else:
        settings = QgsLayoutExporter.PdfExportSettings() if kind == ".pdf" else QgsLayoutExporter.SvgExportSettings()
        settings.textRenderFormat = _AS_TEXT
    # Georeferencing would leave a second file, or fail without a CRS.
    settings.exportMetadata, settings.appendGeoreference = False, False
    layout.setReferenceMap(None)
    write = {".png": exporter.exportToImage, ".pdf": exporter.exportToPdf, ".svg": exporter.exportToSvg}[kind]
    if write(str(path), settings) != QgsLayoutExporter.ExportResult.Success:
        raise IsoplethError(tr("The figure could not be written. Check the path and the free space."))
    Path(f"{path}.aux.xml").unlink(missing_ok=True)


def _frame_of(raster: QgsRasterLayer, project: QgsProject) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """Degrees are drawn on an equal-area projection around the map, on which a scale bar holds."""
    crs, box = lasting(raster.crs()), raster.extent()
    if crs.isGeographic() and box.width() < 180:
        centre = f"+lat_0={box.center().y():.3f} +lon_0={(box.center().x() + 180) % 360 - 180:.3f}"
        crs = QgsCoordinateReferenceSystem.fromProj(f"+proj=laea {centre} +datum=WGS84 +units=m +no_defs")
        rim = outline((box.xMinimum(), max(box.yMinimum(), -90), box.xMaximum(), min(box.yMaximum(), 90)))
        box = QgsRectangle(*bounds(Reprojection(lasting(raster.crs()), crs, project.transformContext())(rim)))
    return crs, box.buffered(max(box.width(), box.height()) / 60)


class _Text:
    """With the height that it needs when it is wrapped to a `width`, in millimetres."""

    def __init__(self, text: str, font: QFont, width: float) -> None:
        self.text, self.font, self.width = text, font, width
        lines, used = 1, 0.0
        for word in text.split():
            length = _length(f"{word} ", font)
            lines, used = (lines + 1, length) if used + length > 0.97 * width else (lines, used + length)
        self.height = (1.25 * lines + 0.3) * font.pointSizeF() * _MILLIMETRES_IN_POINT


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _length(text: str, font: QFont) -> float:
    large = QFont(font)
    large.setPixelSize(100)
    return float(QFontMetricsF(large).horizontalAdvance(text) / 100 * font.pointSizeF() * _MILLIMETRES_IN_POINT)


def _as_typed(text: str) -> str:
    """A layout would run what stands between [% and %] as an expression."""
    return text.replace("[%", "[\u2060%")


def _place(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)


def _add_label(layout: QgsPrintLayout, name: str, text: _Text, left: float, top: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setText(_as_typed(text.text))
    label.setTextFormat(QgsTextFormat.fromQFont(text.font)) if hasattr(label, "setTextFormat") else label.setFont(
        text.font
    )
    _place(layout, label, name, QRectF(left, top, text.width, text.height))


def _add_map(
    layout: QgsPrintLayout,
    figure: Figure,
    frame: QRectF,
    crs: QgsCoordinateReferenceSystem,
    extent: QgsRectangle,
    page: Page,
) -> QgsLayoutItemMap:
    shown = QgsLayoutItemMap(layout)
    _place(layout, shown, "map", frame)
    shown.setCrs(crs)
    shown.setLayers(list(figure.layers))
    shown.setKeepLayerSet(True)
    shown.setExtent(extent)
    shown.setFrameEnabled(True)
    _add_coordinates(shown, figure.layers[-1], page)
    return shown


def _add_coordinates(shown: QgsLayoutItemMap, raster: QgsRasterLayer, page: Page) -> None:
    grid, box, sides = shown.grid(), raster.extent(), QgsLayoutItemMapGrid.BorderSide
    in_degrees = lasting(raster.crs()).isGeographic()
    step = round_step(max(box.width(), box.height()) / (7 if page.height else 5))
    grid.setEnabled(True)
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    if in_degrees:
        grid.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "0,0,0,50", "width": "0.1"}))
        grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.DecimalWithSuffix)
    else:
        grid.setStyle(QgsLayoutItemMapGrid.GridStyle.FrameAnnotationsOnly)
        grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.InteriorTicks)
        grid.setFrameWidth(page.text / 8)
        grid.setFramePenSize(0.2)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(next(places for places in range(12) if math.isclose(step, round(step, places))))
    grid.setAnnotationTextFormat(QgsTextFormat.fromQFont(_font(0.85 * page.text)))
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    modes = QgsLayoutItemMapGrid.DisplayMode
    for side, mode in {
        sides.Left: modes.LatitudeOnly,
        sides.Bottom: modes.LongitudeOnly,
        sides.Top: modes.HideAll,
        sides.Right: modes.HideAll,
    }.items():
        grid.setAnnotationDisplay(mode, side)
    shown.updateBoundingRect()


def _legend_lines(title: str, page: Page) -> list[str]:
    """A long title is broken, so that it leaves the map its room."""
    lines: list[str] = []
    for word in title.split():
        fits = lines and _length(f"{lines[-1]} {word}", _font(page.text, True)) < 2.2 * page.text
        lines[-1:] = [f"{lines[-1]} {word}"] if fits else [*lines[-1:], word]
    return lines


def _legend_width(figure: Figure, page: Page) -> float:
    entries = [label for label, _ in figure.layers[-1].legendSymbologyItems()] + [each.name() for each in figure.keyed]
    widths = [page.text / 2 + 2 + _length(text, _font(0.9 * page.text)) for text in entries]
    widths += [_length(text, _font(page.text, True)) for text in _legend_lines(figure.legend_title, page)]
    return min(max(widths) + 0.4 * page.text, page.width / 3)


def _add_legend(layout: QgsPrintLayout, figure: Figure, shown: QgsLayoutItemMap, box: QRectF, page: Page) -> float:
    """Gives its height."""
    legend, raster, kinds = QgsLayoutItemLegend(layout), figure.layers[-1], QgsLegendStyle.Style
    _place(layout, legend, "legend", box)
    legend.setLinkedMap(shown)
    legend.setAutoUpdateModel(False)
    root: QgsLayerTreeGroup = legend.model().rootGroup()
    root.removeAllChildren()
    node, count = root.addLayer(raster), len(raster.legendSymbologyItems())
    QgsLegendRenderer.setNodeLegendStyle(node, kinds.Hidden)
    # The highest value goes on top, and the first entry, which names the band, goes.
    entries = len(legend.model().layerOriginalLegendNodes(node))
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(entries - 1, max(entries - count, 1) - 1, -1)))
    legend.model().refreshLayerLegend(node)
    for layer in figure.keyed:
        root.addLayer(layer).setCustomProperty("legend/title-label", _as_typed(layer.name()))
    lines = _legend_lines(figure.legend_title, page)
    legend.setTitle(_as_typed("\n".join(lines)))
    for kind, font in {kinds.Title: _font(page.text, True), kinds.SymbolLabel: _font(0.9 * page.text)}.items():
        style = legend.rstyle(kind)
        style.setTextFormat(QgsTextFormat.fromQFont(font)) if hasattr(style, "setTextFormat") else style.setFont(font)
    legend.rstyle(kinds.Title).setMargin(QgsLegendStyle.Side.Bottom, page.text / 6)
    legend.rstyle(kinds.Symbol).setMargin(QgsLegendStyle.Side.Top, 0)
    legend.rstyle(kinds.SymbolLabel).setMargin(QgsLegendStyle.Side.Left, page.text / 7)
    legend.setSymbolWidth(page.text / 2)
    legend.setSymbolHeight(page.text / 2)
    legend.setDrawRasterStroke(False)
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0)
    legend.setResizeToContents(True)
    return (len(lines) + count + len(figure.keyed) + 1) * page.text / 2


def _add_scale_bar(layout: QgsPrintLayout, shown: QgsLayoutItemMap, box: QRectF, page: Page) -> None:
    """None on a map of the world in degrees, where no one scale holds."""
    crs = shown.crs()
    if crs.isGeographic():
        return
    bar, metres = QgsLayoutItemScaleBar(layout), metres_per_unit(crs)
    _place(layout, bar, "scale bar", box)
    bar.setStyle("Single Box")
    bar.setLinkedMap(shown)
    length = shown.extent().width() * (metres or 1.0)
    in_kilometres = bool(metres) and length > 5000
    if metres:
        bar.setUnits(
            QgsUnitTypes.DistanceUnit.DistanceKilometers if in_kilometres else QgsUnitTypes.DistanceUnit.DistanceMeters
        )
    else:
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
    bar.setUnitLabel("km" if in_kilometres else "m" if metres else distance_unit(crs))
    bar.setUnitsPerSegment(round_step(length / (1000 if in_kilometres else 1) / 9))
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(page.text / 7)
    bar.setLabelBarSpace(page.text / 10)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(0.85 * page.text)))
    plain = QgsBasicNumericFormat()
    plain.setShowThousandsSeparator(False)
    bar.setNumericFormat(plain)
    bar.resizeToMinimumWidth()
