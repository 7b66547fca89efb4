"""The print layout: a title, the map with its coordinates, a legend, a scale bar and a caption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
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
    QgsRenderContext,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.messages import tr
from ...core.support.round_numbers import round_step
from ..support.crs import distance_unit, metres_per_unit
from .frame import Frame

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
    frame: Frame


def make_layout(project: QgsProject, figure: Figure, page: Page) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(figure.title)
    extent = figure.frame.extent
    if page.height and extent.width() > 1.2 * extent.height():
        page = page._replace(width=page.height, height=page.width)
    line, inner = 1.3 * page.text * _MILLIMETRES_IN_POINT, page.width - 2 * page.margin
    # The coordinates stand beside the frame, and reach past its corners.
    left, gap = page.margin + 1.4 * line, 1.2 * line
    title = _Text(figure.title, _font(1.4 * page.text, bold=True), page.width - page.margin - left)
    caption, legend_width = _Text(figure.caption, _font(page.text), inner), _legend_width(figure, page)
    top = page.margin + title.height + 0.5 * line
    below = 4.2 * line + caption.height + page.margin
    room = page.width - page.margin - legend_width - gap - left, (page.height or 1.9 * page.width) - top - below
    per_unit = min(room[0] / extent.width(), room[1] / extent.height())
    frame = QRectF(left, top, per_unit * extent.width(), per_unit * extent.height())
    shown = _add_map(layout, figure, frame, page)
    legend_height = _add_legend(layout, figure, shown, QRectF(frame.right() + gap, top, legend_width, 0), page)
    bottom = max(frame.bottom() + 4.2 * line, top + legend_height + line / 2)
    if figure.frame.has_scale:
        _add_scale_bar(layout, shown, QRectF(left - 1, frame.bottom() + 1.6 * line, 0, 0), page)
    _add_label(layout, "title", title, left, page.margin)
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
    gdal.PushErrorHandler("CPLQuietErrorHandler")  # QGIS tries to georeference a PNG all the same
    try:
        result = write(str(path), settings)
    finally:
        gdal.PopErrorHandler()
    if result != QgsLayoutExporter.ExportResult.Success:
        raise IsoplethError(tr("The figure could not be written. Check the path and the free space."))
    Path(f"{path}.aux.xml").unlink(missing_ok=True)


class _Text:
    """With the height that it needs when it is wrapped to a `width`, in millimetres."""

    def __init__(self, text: str, font: QFont, width: float) -> None:
        words = _words(text, font, 0.95 * width)
        self.text, self.font, self.width = " ".join(words), font, width
        lines, used = 1, 0.0
        for word in words:
            length = _length(f"{word} ", font)
            lines, used = (lines + 1, length) if used + length > 0.97 * width else (lines, used + length)
        self.height = (1.25 * lines + 0.3) * font.pointSizeF() * _MILLIMETRES_IN_POINT


def _words(text: str, font: QFont, width: float) -> list[str]:
    """A word that is wider than `width` is broken, after its underscores if it has any."""
    words = []
    for word in text.split():
        while len(word) > 1 and _length(word, font) > width:
            fits = max(end for end in range(1, len(word)) if end == 1 or _length(word[:end], font) <= width)
            cut = word.rfind("_", 0, fits) + 1 or fits
            words.append(word[:cut])
            word = word[cut:]
        words.append(word)
    return words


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


def _add_map(layout: QgsPrintLayout, figure: Figure, box: QRectF, page: Page) -> QgsLayoutItemMap:
    shown = QgsLayoutItemMap(layout)
    _place(layout, shown, "map", box)
    shown.setCrs(figure.frame.crs)
    shown.setLayers(list(figure.layers))
    shown.setKeepLayerSet(True)
    shown.setExtent(figure.frame.extent)
    shown.setFrameEnabled(True)
    _add_coordinates(shown, figure.frame, page)
    return shown


def _add_coordinates(shown: QgsLayoutItemMap, frame: Frame, page: Page) -> None:
    grid, sides, extent = shown.grid(), QgsLayoutItemMapGrid.BorderSide, frame.box
    apart, box = max(extent.width(), extent.height()) / (7 if page.height else 5), frame.degrees or extent
    # A degree of longitude is shorter than one of latitude.
    steps = round_step(apart * box.width() / extent.width()), round_step(apart * box.height() / extent.height())
    # Two coordinates that both stand at the lower left corner would cross.
    corner = frame.extent.xMinimum(), frame.extent.yMinimum()
    crossing = not frame.degrees and all(-start % step < 0.4 * apart for start, step in zip(corner, steps))
    offset = steps[1] / 2 if crossing else 0.0
    grid.setOffsetY(offset)
    grid.setEnabled(True)
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    if frame.degrees:
        grid.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "0,0,0,50", "width": "0.1"}))
        grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.DecimalWithSuffix)
    else:
        grid.setStyle(QgsLayoutItemMapGrid.GridStyle.FrameAnnotationsOnly)
        grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.InteriorTicks)
        grid.setFrameWidth(page.text / 8)
        grid.setFramePenSize(0.2)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(
        next(n for n in range(12) if all(math.isclose(step, round(step, n)) for step in (*steps, offset)))
    )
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
    for word in _words(title, _font(page.text, True), 2.6 * page.text):
        fits = lines and _length(f"{lines[-1]} {word}", _font(page.text, True)) < 2.2 * page.text
        lines[-1:] = [f"{lines[-1]} {word}"] if fits else [*lines[-1:], word]
    return lines


def _legend_width(figure: Figure, page: Page) -> float:
    entries = [label for label, _ in figure.layers[-1].renderer().legendSymbologyItems()] + [
        each.name() for each in figure.keyed
    ]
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
    node, count = root.addLayer(raster), len(raster.renderer().legendSymbologyItems())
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
    crs = shown.crs()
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
