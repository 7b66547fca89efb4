"""INPUT, for every algorithm: a point layer or a table becomes clean arrays, and the log counts what is skipped."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeatureSourceDefinition, QgsWkbTypes

from ...core.geometry.space import check_degrees
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import format_value, tr
from ...core.support.text_numbers import as_number, suspected_code
from ..base.crs import ellipsoid_of
from ..base.form import TABLE, Form
from ..base.layers import layer_of
from ..base.run import Run
from .delimited import is_delimited_file
from .features import read_point_layer
from .records import Records, Request
from .tables import read_layer_table, read_text_table


@dataclass(frozen=True)
class Points:
    xy: Array
    values: Array  # None where no field was read
    ids: Array
    crs: Any
    layer: str
    field: str


def add_input(form: Form, label: str) -> None:
    form.source(
        "INPUT",
        label,
        tr("A layer of points or multipoints, or a table (CSV, spreadsheet) with coordinate fields."),
        [TABLE],
        optional=False,
    )


def add_table_options(form: Form) -> None:
    advanced = form.advanced
    advanced.field("X_FIELD", tr("X field of a table"), tr("Easting or longitude. Blank: found by its usual names."))
    advanced.field("Y_FIELD", tr("Y field of a table"), tr("Northing or latitude. Blank: found by its usual names."))
    advanced.crs(
        "SOURCE_CRS",
        tr("CRS of the coordinates"),
        tr("For a table, or a layer whose CRS is missing or wrong. Nothing is reprojected."),
    )
    advanced.choice(
        "DECIMAL_SEPARATOR",
        tr("Decimal separator in text"),
        tr("Needed only where a whole column reads both ways, as 1,234 does."),
        [tr("Automatic"), tr("Point"), tr("Comma")],
    )


def read_points(run: Run, field_parameter: str, needs_values: bool) -> Points:
    missing = {item.lower(): as_number(item) for item in run.items("MISSING")}
    request = Request(
        run.text(field_parameter),
        needs_values,
        run.text("X_FIELD"),
        run.text("Y_FIELD"),
        tuple(word for word, number in missing.items() if number is None),
        run.choice("DECIMAL_SEPARATOR", (None, ".", ",")),
    )
    records, crs, name = _read(run, request)
    run.log.step(5, 100)
    if not len(records.xy):
        raise DataError(tr("The input is empty: it has no features. Check its filter and selection."))
    kept = _usable(run, records, [number for number in missing.values() if number is not None])
    xy, values = records.xy[kept], None if records.values is None else records.values[kept]
    code = suspected_code(values) if needs_values else None
    if code is not None:
        run.log.warn(
            tr(
                "{code:g} looks like a no-data code, but was used as a value. If it is one, list it in MISSING.",
                code=code,
            )
        )
    return Points(xy, values, records.ids[kept], _settle_crs(run, crs, xy, records.named_lonlat), name, records.field)


def _read(run: Run, request: Request) -> tuple[Records, Any, str]:
    log = run.log.part(0.0, 0.05)
    value = run.parameters.get("INPUT")
    layer = layer_of(value, run.context)
    path = _whole_text_table(value, layer)
    if path:
        crs = layer.crs() if layer else QgsCoordinateReferenceSystem()
        return read_text_table(path, request, log), crs, Path(path).stem
    source = run.source("INPUT")
    if source is None:
        raise DataError(tr("Choose the INPUT layer."))
    as_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry or request.x_field or request.y_field
    records = (
        read_layer_table(source, request, log) if as_table else read_point_layer(source, layer, value, request, log)
    )
    return records, source.sourceCrs(), source.sourceName()


def _whole_text_table(value: Any, layer: Any) -> str | None:
    """The path of a text table that is wanted just as it is on disk, which we read better than GDAL does."""
    if layer is None:
        return value if is_delimited_file(value) else None
    narrowed = isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    )
    changed = layer.subsetString() or layer.isModified() or layer.fields() != layer.dataProvider().fields()
    path = layer.source().split("|")[0]
    plain = layer.providerType() == "ogr" and not layer.isSpatial() and is_delimited_file(path)
    return path if plain and not narrowed and not changed else None


def _usable(run: Run, records: Records, codes: list[float]) -> Array:
    causes = {tr("without a location"): ~np.isfinite(records.xy).all(axis=1)}
    if records.values is not None:
        # The tolerance finds a code such as -9999.9 after a trip through single precision.
        listed = records.flagged | np.isclose(records.values[:, None], codes, rtol=2e-7, atol=0).any(axis=1)
        causes[tr("listed in MISSING")] = listed
        causes[tr("with a blank value")] = np.isnan(records.values)
        causes[tr("with an infinite value")] = np.isinf(records.values)
    kept = np.ones(len(records.xy), dtype=bool)
    counts = []
    for cause, affected in causes.items():
        if (affected & kept).any():
            counts.append(f"{format_value((affected & kept).sum(), ',')} {cause}")
        kept &= ~affected
    if not kept.any():
        raise DataError(tr("No usable points are left: {causes}. Check the fields chosen.", causes=", ".join(counts)))
    if counts:
        run.log.info(
            tr(
                "Skipped {count:,} of {total:,} rows: {causes}.",
                count=(~kept).sum(),
                total=len(kept),
                causes=", ".join(counts),
            )
        )
    return kept


def _settle_crs(run: Run, own: Any, xy: Array, named_lonlat: bool) -> Any:
    crs = run.crs("SOURCE_CRS") or own
    if own.isValid() and crs != own:
        run.log.info(tr("SOURCE_CRS replaces the layer's own CRS; the coordinates are not reprojected."))
    if not crs.isValid() and named_lonlat and (np.abs(xy) <= (360, 90)).all():
        run.log.info(tr("The fields are named as longitude and latitude, so they are taken as WGS 84 degrees."))
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
    if not crs.isValid():
        run.log.info(tr("The input has no CRS, so its coordinates are taken as planar. SOURCE_CRS gives it one."))
    elif ellipsoid_of(crs):
        check_degrees(xy)
        run.log.info(tr("The input is in longitude/latitude, so distances are in metres."))
    return crs
