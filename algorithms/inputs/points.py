"""A point layer or a table becomes clean arrays, and the feedback counts what is skipped."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core.geometry.space import check_degrees
from ...core.support.arrays import Array, Flags, Indices
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import format_value, tr
from ...core.support.text_numbers import suspected_code
from ..support.crs import ellipsoid_of
from .features import read_point_layer
from .records import PointSettings, Records
from .sources import PointSource, TextTable
from .tables import read_layer_table, read_text_table

# Single precision keeps 7 digits, so this still finds a code such as -9999.9 that was stored in it.
_CODE_TOLERANCE = 2e-7


@dataclass(frozen=True)
class Points:
    xy: Array
    values: Array  # 1 for each point where no field was read
    ids: Indices  # feature ids, or line numbers of a text table
    crs: QgsCoordinateReferenceSystem
    layer_name: str
    field: str


def read_points(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Points:
    """With `needs_values` and no field, the values are the Z coordinates."""
    records = _read_records(source, settings, needs_values, feedback)
    feedback.step(1, 1)
    if not len(records.xy):
        raise DataError(tr("The input is empty: it has no features. Check its filter and selection."))
    kept, column = _usable_rows(records, settings.missing_codes, feedback), records.column
    xy = records.xy[kept]
    values = column.values[kept] if column else np.ones(len(xy))
    code = suspected_code(values) if needs_values else None
    if code is not None:
        feedback.warn(
            tr(
                "{code:g} looks like a no-data code, but was used as a value. If it is one, list it in MISSING.",
                code=code,
            )
        )
    crs = _choose_crs(source.crs, settings.crs, xy, records.named_lonlat, feedback)
    return Points(xy, values, records.ids[kept], crs, source.name, column.name if column else "")


def _read_records(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    if isinstance(source, TextTable):
        return read_text_table(source.path, settings, needs_values, feedback)
    if source.features.wkbType() == QgsWkbTypes.Type.NoGeometry or settings.x_field or settings.y_field:
        return read_layer_table(source.features, settings, needs_values, feedback)
    return read_point_layer(source, settings, needs_values, feedback)


def _usable_rows(records: Records, codes: list[float], feedback: Feedback) -> Flags:
    """A skipped row is counted under the first cause that applies to it."""
    causes = {tr("without a location"): ~np.isfinite(records.xy).all(axis=1)}
    if records.column:
        values = records.column.values
        has_code = np.isclose(values[:, None], codes, rtol=_CODE_TOLERANCE, atol=0).any(axis=1)
        causes[tr("listed in MISSING")] = records.column.has_missing_word | has_code
        causes[tr("with a blank value")] = np.isnan(values)
        causes[tr("with an infinite value")] = np.isinf(values)
    kept = np.ones(len(records.xy), dtype=bool)
    counts = []
    for cause, affected in causes.items():
        if (affected & kept).any():
            counts.append(f"{format_value((affected & kept).sum(), ',')} {cause}")
        kept &= ~affected
    if not kept.any():
        raise DataError(tr("No usable points are left: {causes}. Check the fields chosen.", causes=", ".join(counts)))
    if counts:
        feedback.info(
            tr(
                "Skipped {count:,} of {total:,} rows: {causes}.",
                count=(~kept).sum(),
                total=len(kept),
                causes=", ".join(counts),
            )
        )
    return kept


def _choose_crs(
    own: QgsCoordinateReferenceSystem,
    stated: QgsCoordinateReferenceSystem | None,
    xy: Array,
    named_lonlat: bool,
    feedback: Feedback,
) -> QgsCoordinateReferenceSystem:
    crs = stated or own
    if own.isValid() and crs != own:
        feedback.info(tr("SOURCE_CRS replaces the layer's own CRS; the coordinates are not reprojected."))
    # Longitudes may run from 0 to 360.
    if not crs.isValid() and named_lonlat and (np.abs(xy) <= (360, 90)).all():
        feedback.info(tr("The fields are named as longitude and latitude, so they are taken as WGS 84 degrees."))
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
    if not crs.isValid():
        feedback.info(tr("The input has no CRS, so its coordinates are taken as planar. SOURCE_CRS gives it one."))
    elif ellipsoid_of(crs):
        check_degrees(xy)
        feedback.info(tr("The input is in longitude/latitude, so distances are in metres."))
    return crs
