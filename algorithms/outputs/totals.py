"""The zones with their figures, and the ground that is surely above or below a threshold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.messages import format_number, tr
from ...core.support.round_numbers import decimals_to_show
from ...core.totals.intervals import ZoneTotals
from ..inputs.zones import ZoneLayer
from ..support.colours import DIVERGING
from ..support.polygons import only_polygons
from . import styles
from .contours import Contours
from .destinations import Destinations
from .loading import Appearance
from .rasters import RasterWriter
from .runs import ZOrder
from .targets import with_fields
from .vectors import Table, make_fields, plain_rows

_ESTIMATES = ZoneTotals._fields[1:]
_FIELDS = ("threshold", "area", *(name + end for name in _ESTIMATES for end in ("", "_lower", "_upper")))


def write_zones(
    destinations: Destinations,
    layer: ZoneLayer,
    totals: Sequence[ZoneTotals],
    thresholds: Sequence[float],
    subject: str,
    units: str,
    feedback: Feedback,
) -> None:
    targets = layer.targets

    def rows() -> Iterator[tuple[QgsGeometry, list[object]]]:
        for row, feature in enumerate(targets.features):
            columns = np.full((len(_FIELDS), len(thresholds)), np.nan)
            columns[0] = thresholds
            if row in layer.numbers:
                area, *estimates = totals[layer.numbers[row]]
                columns[1], columns[2:] = area, np.reshape(estimates, (-1, len(thresholds)))
            yield from ((feature.geometry(), feature.attributes() + figures) for figures in plain_rows(columns))

    fields = with_fields(targets, dict.fromkeys(_FIELDS, float), feedback)
    mean_field = fields.names()[_FIELDS.index("mean") - len(_FIELDS)]
    style = styles.outlines(mean_field, decimals_to_show(np.array([each.mean.value[0] for each in totals])), units)
    appearance = Appearance(tr("{subject}: totals", subject=subject), style, ZOrder.OUTLINES)
    destinations.write("OUTPUT", Table(fields, rows(), targets.wkb_type, targets.crs), appearance)


def write_classes(
    destinations: Destinations,
    chances: RasterWriter,
    within: QgsGeometry,
    thresholds: Sequence[float],
    confidence: float,
    subject: str,
    feedback: Feedback,
) -> None:
    """The `chances` of lying above have a band for each threshold. Ground is sure where its whole interval is."""
    tail = (1 - confidence) / 2
    chances.low, chances.high = 0.0, 1.0
    contours, rows = Contours(chances, ContourLevels(listed=(tail, 1 - tail)), feedback), []
    for band, threshold in enumerate(thresholds, start=1):
        for geometry, (low, high) in contours.areas(band):
            name = "above" if low > 0.5 else "below" if high < 0.5 else "uncertain"
            if (shape := only_polygons(geometry.intersection(within))).area() > 0:
                rows.append((shape, [name, threshold]))
    limit = format_number(thresholds[0], 6)
    kinds = [
        styles.Category("above", tr("Surely above {threshold}", threshold=limit), DIVERGING[-1], 0),
        styles.Category("uncertain", tr("Uncertain"), "#f3dfa2", 0),
        styles.Category("below", tr("Surely below {threshold}", threshold=limit), DIVERGING[1], 0),
    ]
    # The classes of the other thresholds would cover those of the first.
    shown = f'if(abs("threshold" - {thresholds[0]!r}) <= {1e-9 * abs(thresholds[0])!r}, "class", NULL)'
    style = styles.categorised(shown if thresholds[1:] else "class", kinds)
    table = Table(make_fields({"class": str, "threshold": float}), rows, QgsWkbTypes.Type.MultiPolygon, chances.crs)
    destinations.write(
        "OUTPUT_CLASSES", table, Appearance(tr("{subject}: classes", subject=subject), style, ZOrder.FILLED_CONTOURS)
    )
