"""A series' tables, each with a row for every feature and date."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry

from ...core.evaluation.validation import Validation, as_one_list
from ...core.predictor import Prediction
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.series import SeriesLayer
from ..inputs.targets import Targets
from .destinations import Destinations
from .layers import error_columns
from .loading import Appearance
from .nondetects import with_bounds_of
from .targets import targets_appearance, with_fields
from .validation import validation_columns
from .vectors import Columns, Table, plain_rows, point_table


def write_series_targets(
    destinations: Destinations, targets: Targets, found: Prediction, layer: SeriesLayer, feedback: Feedback
) -> None:
    tables = {"prediction": found.value, **error_columns(found)}
    fields = with_fields(targets, {"date": str, **dict.fromkeys(tables, float), "band": int}, feedback)
    dates, bands = np.array(layer.dates.names), np.arange(1, len(layer.dates.names) + 1)

    def rows() -> Iterator[tuple[QgsGeometry, list[object]]]:
        for number, feature in enumerate(targets.features):
            for added in plain_rows([dates, *(table[number] for table in tables.values()), bands]):
                yield feature.geometry(), feature.attributes() + added

    appearance = targets_appearance(targets, fields.names()[-len(tables) - 1], found.value, layer.field, layer.units)
    appearance = replace(appearance, dates=layer.dates if fields.names()[-1] == "band" else None)
    destinations.write("OUTPUT_TARGETS", Table(fields, rows(), targets.wkb_type, targets.crs), appearance)


def write_series_validation(destinations: Destinations, validation: Validation, layer: SeriesLayer) -> None:
    each, date = as_one_list(validation)
    columns: Columns = {"date": np.array(layer.dates.names)[date], **validation_columns(each, layer.points)}
    appearance = Appearance(tr("{subject}: validation residuals", subject=layer.field))
    destinations.write("OUTPUT_VALIDATION", point_table(each.xy, layer.points.crs, columns), appearance)


def write_filled(destinations: Destinations, filled: Prediction, layer: SeriesLayer) -> None:
    order, count = np.argsort(layer.samples.rows), len(layer.dates.names)
    filled = filled.apply(lambda array: array[order].ravel())
    columns: Columns = {
        "date": np.tile(layer.dates.names, len(order)),
        "value": filled.value,
        "std_error": filled.std_error,
        "filled": (np.isnan(layer.series.values[order]).ravel() & np.isfinite(filled.value)).astype(int),
        **layer.points.identifiers(np.arange(len(order)).repeat(count)),
    }
    columns = with_bounds_of(columns, ["value", "std_error"], layer.samples, layer.samples.rows[order])
    table = point_table(layer.points.xy.repeat(count, axis=0), layer.points.crs, columns)
    destinations.write("OUTPUT_FILLED", table, Appearance(tr("{subject}: filled records", subject=layer.field)))
