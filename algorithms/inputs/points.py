"""A point layer or a table becomes clean arrays, and the feedback counts what is skipped."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core.data.mistakes import coded_places, equal_to_code
from ...core.support.arrays import Array, Flags, Indices
from ...core.support.errors import DataError
from ...core.support.feedback import UNRELIABLE, Feedback
from ...core.support.messages import format_value, tr
from ..support.crs import ellipsoid_of
from .checks import RowName, require_degrees, summary_rows, warn_of_codes, warn_of_strays
from .columns import listed
from .features import read_point_layer
from .names import chosen_names
from .records import Labels, Names, NoPointsHere, PointSettings, Records, empty_input, feature_name
from .sources import PointSource, TextTable
from .tables import read_layer_table, read_text_table


@dataclass(frozen=True)
class Points:
    xy: Array
    values: Array  # 1 for each point where no field was read
    ids: Indices  # feature ids, or line numbers of a text table
    crs: QgsCoordinateReferenceSystem
    layer_name: str
    field: str
    extras: dict[str, Array]  # the further fields that were asked for, NaN where blank
    name_of_id: Callable[[int], str] = feature_name
    errors: Array | None = None
    labels: Labels | None = None
    date_field: str | None = None
    names: Names | None = None
    class_names: dict[str, dict[float, str]] | None = None  # for the further fields that held words

    def row_name(self, position: int) -> str:
        return (self.names and self.names.of(position)) or self.name_of_id(self.ids[position])

    def identifiers(self, rows: Indices) -> dict[str, Any]:
        """The fields that tie the features of an output to these `rows`. Without a name, `sample` is the row's."""
        # The words before the number are the same for all, and translating each would take seconds.
        sample = np.char.add(self.name_of_id(0)[:-1], self.ids[rows].astype(str)).astype(object)
        if self.names:
            own = np.array(self.names.labels.texts, dtype=object)[self.names.labels.numbers[rows]]
            sample = np.where(own == "", sample, own)
        return {"source_id": self.ids[rows], "sample": sample}


def read_points(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Points:
    """With `needs_values` and no field, the values are the Z coordinates."""
    wanted = replace(settings, extra_fields=(*settings.extra_fields, *filter(None, [settings.error_field])))
    source, records = _find_records(source, wanted, needs_values, feedback)
    feedback.step(1, 1)
    extras = {
        extra.name: extra.numbers(settings.missing_codes) for extra in records.extras[: len(settings.extra_fields)]
    }
    needed = dict(list(extras.items())[: len(extras) - settings.optional_extras if settings.needs_extras else 0])
    kept = _usable_rows(records, settings.missing_codes, needed, feedback)
    column = records.column
    xy, ids = records.xy[kept], records.ids[kept]
    values = column.values[kept] if column else np.ones(len(xy))
    if column:
        warn_of_codes(values, feedback)

    names = chosen_names([each.take(kept) for each in records.names], xy, settings, feedback)

    def row_name(position: int) -> str:
        return (names and names.of(position)) or records.row_name(ids[position])

    errors = records.extras[-1].numbers(settings.missing_codes)[kept] if settings.error_field else None
    if errors is not None and not (errors >= 0).all():
        raise DataError(
            tr(
                "The measurement error of {row} is blank or negative. Give every sample a standard deviation, or 0.",
                row=row_name(int(np.argmin(errors >= 0))),
            )
        )
    crs = _choose_crs(source.crs, settings.crs, xy, records.named_lonlat, row_name, feedback)
    warn_of_strays(xy, ellipsoid_of(crs), row_name, feedback)
    return Points(
        xy,
        values,
        ids,
        crs,
        source.name,
        column.name if column else "",
        {name: extra[kept] for name, extra in extras.items()},
        records.row_name,
        errors,
        records.labels and records.labels._replace(numbers=records.labels.numbers[kept]),
        records.date_field,
        names,
        {extra.name: extra.class_names for extra in records.extras if extra.class_names},
    )


def _find_records(
    source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback
) -> tuple[PointSource, Records]:
    """From the source itself or, if a whole file was given, from the only one of its layers that has the points."""
    try:
        return source, _read_records(source, settings, needs_values, feedback)
    except NoPointsHere as error:
        layers = {} if isinstance(source, TextTable) else source.layers_of_file()
        if isinstance(source, TextTable) or not layers:
            raise
        failure, may_choose = str(error), source.is_whole_file
    try:
        suitable = [
            name for name in layers if may_choose and _has_points(layers[name], settings, needs_values, feedback)
        ]
        if len(suitable) != 1:
            raise DataError(
                tr(
                    "{failure} The file has several sheets or layers: {names}. Load the right one, or add |layername= "
                    "and its name to the path.",
                    failure=failure,
                    names=listed(list(layers)),
                )
            )
        feedback.info(
            tr("Of the file's sheets or layers, only '{name}' has the points, so it was read.", name=suitable[0])
        )
        return layers[suitable[0]], _read_records(layers[suitable[0]], settings, needs_values, feedback)
    finally:
        for layer in layers.values():
            layer.close()


def _has_points(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> bool:
    try:
        _read_records(source, settings, needs_values, feedback.muted())
    except DataError as error:
        return not isinstance(error, NoPointsHere)
    return True


def _read_records(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    # The CRS decides between longitude/latitude and other coordinate fields.
    settings = replace(settings, crs=settings.crs or source.crs)
    if isinstance(source, TextTable):
        records = read_text_table(source, settings, needs_values, feedback)
    elif source.wkb_type == QgsWkbTypes.Type.NoGeometry or settings.x_field or settings.y_field:
        records = read_layer_table(source, settings, needs_values, feedback)
    else:
        records = read_point_layer(source, settings, needs_values, feedback)
    if not len(records.xy):
        raise empty_input()
    return records


def _usable_rows(records: Records, codes: list[float], needed: dict[str, Array], feedback: Feedback) -> Flags:
    """A skipped row is counted under the first cause that applies to it."""
    causes = {
        tr("with totals"): summary_rows(records, feedback),
        tr("without a location"): ~np.isfinite(records.xy).all(axis=1),
        tr("listed in MISSING"): coded_places(records.xy, codes),
    }
    if records.column:
        values = records.column.values
        causes[tr("listed in MISSING")] |= records.column.has_missing_word | equal_to_code(values, codes)
        causes[tr("with a blank value")] = np.isnan(values)
        causes[tr("with an infinite value")] = np.isinf(values)
    if records.labels:
        causes[tr("without a date")] = np.array([not text for text in records.labels.texts])[records.labels.numbers]
    for name, values in needed.items():
        causes[tr("without a value in '{field}'", field=name)] = np.isnan(values)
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
    row_name: RowName,
    feedback: Feedback,
) -> QgsCoordinateReferenceSystem:
    crs = stated or own
    if own.isValid() and crs != own:
        feedback.info(tr("SOURCE_CRS replaces the layer's own CRS; the coordinates are not reprojected."))
    if not crs.isValid() and named_lonlat:
        feedback.info(tr("The fields are named as longitude and latitude, so they are taken as WGS 84 degrees."))
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
    if not crs.isValid():
        feedback.info(tr("The input has no CRS, so its coordinates are taken as planar. SOURCE_CRS gives it one."))
        if (np.abs(xy) <= (180, 90)).all() and (xy[:100] % 1).any():
            feedback.info(tr("They could be longitude and latitude. If they are, set SOURCE_CRS to EPSG:4326."))
    elif ellipsoid_of(crs):
        require_degrees(xy, row_name)
        feedback.info(tr("The input is in longitude/latitude, so distances are in metres."))
    elif named_lonlat and (np.abs(xy) <= (360, 90)).all():
        feedback.record(
            tr(
                "The coordinates look like longitude and latitude, but the CRS is projected, so they were taken as "
                "planar. For degrees, set SOURCE_CRS to EPSG:4326, and TARGET_CRS to the CRS of the map."
            ),
            UNRELIABLE,
        )
    return crs
