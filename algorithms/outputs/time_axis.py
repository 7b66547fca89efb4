"""A series' layers in QGIS's temporal controller."""

from __future__ import annotations

from datetime import datetime

from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsVectorLayerTemporalProperties,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ...core.support.text_dates import Dates, date_edges

# QGIS gives each band a time of its own from 3.38.
_BANDS_PLAY = hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand")
_OWN_START = '["band" - 1]'
_FIRST, _PLAYING = '"band" = 1', '(@map_start_time IS NOT NULL OR "band" = 1)'
_OF_A_SERIES = "isopleth/series"


def follow_time(layer: QgsMapLayer, dates: Dates) -> None:
    """A new layer shows its first date, and follows the temporal controller where the rasters can."""
    if isinstance(layer, QgsVectorLayer):
        renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
        shown = _PLAYING if _BANDS_PLAY and dates.times else _FIRST
        for rule in renderer.rootRule().children():
            rule.setFilterExpression(
                " AND ".join([shown, *(f"({each})" for each in [rule.filterExpression()] if each)])
            )
        layer.setRenderer(renderer)
    layer.setCustomProperty(_OF_A_SERIES, True)
    if _BANDS_PLAY and dates.times:
        _set_periods(layer, date_edges(dates))


def follow_new_dates(layer: QgsMapLayer, dates: Dates | None) -> None:
    """For a loaded layer whose file was written again. Only periods that we set are replaced."""
    properties = layer.temporalProperties()
    if isinstance(layer, QgsVectorLayer):
        ours = _OWN_START in properties.startExpression()
    else:
        ours = isinstance(layer, QgsRasterLayer) and _BANDS_PLAY and bool(properties.fixedRangePerBand())
    # A series of mere labels gets its periods when it is run again with dates.
    waiting = _BANDS_PLAY and bool(layer.customProperty(_OF_A_SERIES)) and not (ours or properties.isActive())
    if not (ours or waiting):
        return
    if dates and dates.times:
        active = properties.isActive() or waiting
        _set_periods(layer, date_edges(dates))
        properties.setIsActive(active)
    else:
        _clear_periods(layer)
    if isinstance(layer, QgsVectorLayer) and isinstance(layer.renderer(), QgsRuleBasedRenderer):
        old, new = (_FIRST, _PLAYING) if dates and dates.times else (_PLAYING, _FIRST)
        for rule in layer.renderer().rootRule().children():
            if rule.filterExpression().startswith(old):
                rule.setFilterExpression(new + rule.filterExpression()[len(old) :])


def _clear_periods(layer: QgsMapLayer) -> None:
    properties = layer.temporalProperties()
    if isinstance(layer, QgsVectorLayer):
        properties.setStartExpression("")
        properties.setEndExpression("")
    else:
        properties.setFixedRangePerBand({})
    properties.setIsActive(False)
    layer.setCustomProperty(_OF_A_SERIES, True)


def _set_periods(layer: QgsMapLayer, edges: list[datetime]) -> None:
    properties = layer.temporalProperties()
    if isinstance(layer, QgsVectorLayer):
        properties.setMode(QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeStartAndEndFromExpressions)
        listed = "array({})".format(", ".join(f"'{time.isoformat()}Z'" for time in edges))
        start, end = f"to_datetime({listed}{_OWN_START})", f'to_datetime({listed}["band"])'
        # Of the dates within a long frame a raster shows the last, so an earlier one is made to start too late.
        superseded = f'"band" < {len(edges) - 1} AND {end} < @map_end_time'
        properties.setStartExpression(f"if({superseded}, @map_end_time + make_interval(days := 1), {start})")
        properties.setEndExpression(f"{end} - make_interval(seconds := 1)")
    else:
        properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        ranges = (QgsDateTimeRange(_in_utc(start), _in_utc(end), True, False) for start, end in zip(edges, edges[1:]))
        properties.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    properties.setIsActive(True)


def _in_utc(time: datetime) -> QDateTime:
    return QDateTime.fromString(f"{time.isoformat()}Z", Qt.DateFormat.ISODate)
