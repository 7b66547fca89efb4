"""A series' layers in QGIS's temporal controller."""

from __future__ import annotations

from datetime import datetime, timedelta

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

from ...core.support.text_dates import Dates
from .styles import Style

# QGIS gives each band a time of its own from 3.38.
_BANDS_PLAY = hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand")


def in_time(style: Style, dates: Dates) -> Style:
    """The layer shows its first date, and follows the temporal controller where the rasters can."""
    times = dates.times if _BANDS_PLAY and dates.times else []
    # Each date lasts until the next, and the last as long as the one before.
    ends = [*times[1:], times[-1] + (times[-1] - times[-2] if len(times) > 1 else timedelta(days=1))] if times else []

    def apply(layer: QgsMapLayer) -> None:
        style(layer)
        if isinstance(layer, QgsVectorLayer):
            _one_date_at_a_time(layer, times, ends)
        elif times:
            _play_bands(layer, times, ends)

    return apply


def _play_bands(layer: QgsRasterLayer, times: list[datetime], ends: list[datetime]) -> None:
    properties = layer.temporalProperties()
    properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
    ranges = (QgsDateTimeRange(_in_utc(start), _in_utc(end), True, False) for start, end in zip(times, ends))
    properties.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    properties.setIsActive(True)


def _one_date_at_a_time(layer: QgsVectorLayer, times: list[datetime], ends: list[datetime]) -> None:
    renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    shown = '(@map_start_time IS NOT NULL OR "band" = 1)' if times else '"band" = 1'
    for rule in renderer.rootRule().children():
        rule.setFilterExpression(" AND ".join([shown, *(f"({each})" for each in [rule.filterExpression()] if each)]))
    layer.setRenderer(renderer)
    if times:
        properties = layer.temporalProperties()
        properties.setMode(QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeStartAndEndFromExpressions)
        edges = "array({})".format(", ".join(f"'{time.isoformat()}Z'" for time in [*times, ends[-1]]))
        properties.setStartExpression(f'to_datetime({edges}["band" - 1])')
        properties.setEndExpression(f'to_datetime({edges}["band"]) - make_interval(seconds := 1)')
        properties.setIsActive(True)


def _in_utc(time: datetime) -> QDateTime:
    return QDateTime.fromString(f"{time.isoformat()}Z", Qt.DateFormat.ISODate)
