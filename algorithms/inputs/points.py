"""A point layer or a table becomes clean arrays, and the feedback counts what is skipped."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.data.mistakes import coded_places, equal_to_code
from ...core.data.samples import Samples
from ...core.support.arrays import Array, Flags, Indices
from ...core.support.errors import DataError
from ...core.support.feedback import UNRELIABLE, Feedback
from ...core.support.messages import format_value, tr
from ...core.support.text_bounds import MEASURED
from ..support.crs import ellipsoid_of
from .cells import labels_at
from .checks import RowName, require_degrees, summary_rows, warn_of_codes, warn_of_strays
from .features import read_point_layer
from .headers import RawTable
from .merging import merge_rule
from .names import chosen_names
from .nondetects import qualified, qualifier_columns, with_limits
from .records import Labels, Names, PointSettings, Records, empty_input, feature_name
from .sheets import from_suitable_layer
from .sources import LayerFeatures, PointSource
from .tables import open_table, read_table
from .units import commonest_unit, conversions, unit_column, unit_in_name
from .variables import rows_of_variable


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
    names: Names | None = None
    class_names: dict[str, dict[float, str]] | None = None  # for the further fields that held words
    censored: Indices | None = None  # the side of its limit on which each value lies, if any is one
    units: str = ""
    z: Array | None = None  # if the geometries have it, and it is not the value

    def take(self, rows: Flags) -> Points:
        arrays: dict[str, Any] = {name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        extras = {name: each[rows] for name, each in self.extras.items()}
        return replace(self, **arrays, extras=extras, names=self.names and self.names.take(rows))

    def row_name(self, position: int) -> str:
        return (self.names and self.names.of(position)) or self.name_of_id(self.ids[position])

    def samples(
        self,
        xy: Array,
        crs: QgsCoordinateReferenceSystem,
        duplicates: str,
        rule: str | None,
        feedback: Feedback,
        errors: Array | float | None = None,
    ) -> Samples:
        """At `xy` in that CRS. The `rule` is for non-detects."""
        return Samples(
            xy,
            self.values,
            ellipsoid=ellipsoid_of(crs),
            duplicates=merge_rule(duplicates),
            feedback=feedback,
            errors=errors,
            censored=self.censored,
            nondetects=rule if rule and self.censored is not None else "auto",
        )

    def identifiers(self, rows: Indices) -> dict[str, Any]:
        """The fields that tie the features of an output to these `rows`. Without a name, `sample` is the row's."""
        # The words before the number are the same for all, and translating each would take seconds.
        sample = np.char.add(self.name_of_id(0)[:-1], self.ids[rows].astype(str)).astype(object)
        if self.names:
            own = np.array(self.names.labels.texts, dtype=object)[self.names.labels.numbers[rows]]
            sample = np.where(own == "", sample, own)
        return {"source_id": self.ids[rows], "sample": sample}


class Origin(NamedTuple):
    """Where points were read. The columns at `used` gave their places, values and units."""

    table: RawTable
    used: list[int]


def read_points(source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Points:
    """With `needs_values` and no field, the values are the Z coordinates."""
    return read_with_origin(source, settings, needs_values, feedback)[0]


def read_with_origin(
    source: PointSource, settings: PointSettings, needs_values: bool, feedback: Feedback
) -> tuple[Points, Origin]:
    def read(layer: PointSource, feedback: Feedback) -> tuple[Points, Origin]:
        table = open_table(layer, with_crs_of(layer, settings), feedback)
        records = read_records(
            layer, table, settings, needs_values, rows_of_variable(table, settings, feedback), feedback
        )
        feedback.step(1, 1)
        if settings.nondetects and records.column:
            column = qualified(records.column, table, records.value_position, records.ids, settings, feedback)
            records = replace(records, column=column)
        causes = unusable_rows(records, settings, feedback)
        kept = usable(causes, feedback)
        points = points_of(layer, records, kept, settings, feedback)
        values = [] if records.value_position is None else [records.value_position]
        used, units = [*table.coordinates, *values], unit_column(table, values) if values else None
        if units is not None:
            used.append(units)
            labels = labels_at(table, [units], points.ids, feedback)[0]
            points = replace(_in_one_unit(points, table.name(units), labels, feedback), units=commonest_unit(labels))
        points = replace(points, units=settings.units or points.units or records.units or unit_in_name(points.field))
        if settings.nondetects and records.column:
            limits, sides = with_limits(points.values, records.column.marks[kept], settings, points.row_name, feedback)
            points = replace(points, values=limits, censored=sides if sides.any() else None)
            used += qualifier_columns(table, settings)
        return points, Origin(table, used)

    return from_suitable_layer(source, read, feedback)


def with_crs_of(source: PointSource, settings: PointSettings) -> PointSettings:
    """The CRS decides between longitude/latitude and other coordinate fields."""
    return replace(settings, crs=settings.crs or source.crs)


def read_records(
    source: PointSource,
    table: RawTable,
    settings: PointSettings,
    needs_values: bool,
    only: Indices | None,
    feedback: Feedback,
) -> Records:
    settings = replace(settings, extra_fields=(*settings.extra_fields, *filter(None, [settings.error_field])))
    if isinstance(source, LayerFeatures) and not table.coordinates:
        records = read_point_layer(source, settings, needs_values, only, feedback)
    else:
        records = read_table(table, settings, needs_values, only, feedback)
    if not len(records.xy):
        raise empty_input()
    return records


def points_of(
    source: PointSource, records: Records, kept: Flags, settings: PointSettings, feedback: Feedback
) -> Points:
    column = records.column
    xy, ids = records.xy[kept], records.ids[kept]
    values = column.values[kept] if column else np.ones(len(xy))
    if column:
        warn_of_codes(values[column.marks[kept] == MEASURED], feedback)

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
    crs = _choose_crs(source.crs, settings, xy, records.named_lonlat, row_name, feedback)
    warn_of_strays(xy, ellipsoid_of(crs), row_name, feedback)
    return Points(
        xy,
        values,
        ids,
        crs,
        source.name,
        column.name if column else "",
        {name: extra[kept] for name, extra in _extras(records, settings).items()},
        records.row_name,
        errors,
        names,
        {extra.name: extra.class_names for extra in records.extras if extra.class_names},
        z=None if records.z is None else records.z[kept],
    )


def _extras(records: Records, settings: PointSettings) -> dict[str, Array]:
    return {extra.name: extra.numbers(settings.missing_codes) for extra in records.extras[: len(settings.extra_fields)]}


def _in_one_unit(points: Points, name: str, units: Labels, feedback: Feedback) -> Points:
    found = conversions(name, units, feedback)
    if found is None:
        return points
    factors, addends = (each[units.numbers] for each in found)
    errors = None if points.errors is None else points.errors * factors
    return replace(points, values=points.values * factors + addends, errors=errors)


def unusable_rows(records: Records, settings: PointSettings, feedback: Feedback) -> dict[str, Flags]:
    """By their cause."""
    codes = settings.missing_codes
    causes = {
        tr("with totals"): summary_rows(records, feedback),
        tr("without a location"): ~np.isfinite(records.xy).all(axis=1),
        tr("listed in MISSING"): coded_places(records.xy, codes),
    }
    if records.column:
        values = records.column.values
        causes[tr("listed in MISSING")] |= records.column.has_missing_word | equal_to_code(values, codes)
        causes[tr("with a blank value")] = np.isnan(values) & (records.column.marks == MEASURED)
        causes[tr("with an infinite value")] = np.isinf(values)
    for name, values in _extras(records, settings).items() if settings.needs_extras else ():
        causes[tr("without a value in '{field}'", field=name)] = np.isnan(values)
    return causes


def usable(causes: Mapping[str, Flags], feedback: Feedback) -> Flags:
    """A skipped row is counted under the first cause that applies to it."""
    kept = np.ones(len(next(iter(causes.values()))), dtype=bool)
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
    settings: PointSettings,
    xy: Array,
    named_lonlat: bool,
    row_name: RowName,
    feedback: Feedback,
) -> QgsCoordinateReferenceSystem:
    crs, could_be_degrees = settings.crs or own, named_lonlat and (np.abs(xy) <= (360, 90)).all()
    if settings.crs_is_anothers and could_be_degrees and not crs.isGeographic():
        crs = own if own.isGeographic() else QgsCoordinateReferenceSystem()
    if own.isValid() and crs.isValid() and crs != own:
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
    elif could_be_degrees:
        feedback.record(
            tr(
                "The coordinates look like longitude and latitude, but the CRS is projected, so they were taken as "
                "planar. For degrees, set SOURCE_CRS to EPSG:4326, and TARGET_CRS to the CRS of the map."
            ),
            UNRELIABLE,
        )
    return crs
