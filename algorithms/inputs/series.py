"""Stations' measurements by date, from a long table or a wide one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.data.series import Series
from ...core.evaluation.suspects import Subject
from ...core.support.arrays import Array, Indices
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates, order_dates
from ..support.crs import ellipsoid_of
from .checks import warn_of_codes
from .points import Points, read_points
from .records import PointSettings
from .samples import SampleLayer
from .sources import PointSource


@dataclass(frozen=True)
class SeriesLayer(SampleLayer):
    """Its `samples` are the stations, and its `points` hold the first row of each."""

    series: Series
    dates: Dates
    wide: bool = False

    @property
    def subject(self) -> Subject:
        return Subject(self.field, self.points.row_name, self.dates.names, self.wide and not self.dates.times)

    def describe(self) -> dict[str, str]:
        values, names = self.series.values, self.dates.names
        return {
            **super().describe(),
            tr("Samples"): tr(
                "{count:,}, from {low:.6g} to {high:.6g}",
                count=np.isfinite(values).sum(),
                low=np.nanmin(values),
                high=np.nanmax(values),
            ),
            tr("Stations"): str(len(self.samples)),
            tr("Dates"): tr("{count:,}, from {first} to {last}", count=len(names), first=names[0], last=names[-1]),
        }


def read_long(source: PointSource, settings: PointSettings, duplicates: str, feedback: Feedback) -> SeriesLayer:
    """Without a `label_field`, it takes the field that seems to hold dates."""
    if settings.label_field is None:
        found = read_points(source, settings, True, feedback.muted()).date_field
        if found is None:
            raise SettingsError(tr("Choose the DATE_FIELD or, if the table has a column for each date, the FIELDS."))
        feedback.info(tr("The dates come from the field '{field}'.", field=found))
        settings = replace(settings, label_field=found)
    points = read_points(source, settings, True, feedback)
    numbers, texts = points.labels or (np.empty(0, dtype=np.intp), [])
    # The label of a row of totals is no date. One whose values are all blank is, and gets a band of no data.
    used, shapes = set(np.unique(numbers).tolist()), {_shape(texts[number]) for number in np.unique(numbers)}
    wanted = np.flatnonzero([number in used or _shape(text) in shapes for number, text in enumerate(texts)])
    dates = order_dates([texts[number] for number in wanted], feedback)
    return _layer(
        points,
        np.arange(len(numbers)),
        points.values,
        dates.of_label[np.searchsorted(wanted, numbers)],
        dates,
        duplicates,
        feedback,
    )


def read_wide(
    source: PointSource, settings: PointSettings, fields: tuple[str, ...], duplicates: str, feedback: Feedback
) -> SeriesLayer:
    drifts = settings.extra_fields
    if set(drifts) & set(fields):
        raise SettingsError(tr("A field cannot be among both the FIELDS and the DRIFT_FIELDS."))
    wanted = replace(settings, field=None, extra_fields=(*drifts, *fields), optional_extras=len(fields))
    points = read_points(source, wanted, False, feedback)
    names = list(points.extras)
    dates = order_dates(names[len(drifts) :], feedback, in_given_order=True)
    table = np.column_stack([points.extras[name] for name in names[len(drifts) :]])
    rows, columns = np.nonzero(np.isfinite(table))
    if not len(rows):
        raise DataError(tr("There are no samples: no row has both a place and a value."))
    warn_of_codes(table[rows, columns], feedback)
    points = replace(
        points, field=points.layer_name, extras={name: points.extras[name] for name in names[: len(drifts)]}
    )
    layer = _layer(points, rows, table[rows, columns], dates.of_label[columns], dates, duplicates, feedback)
    return replace(layer, wide=True)


def _shape(text: str) -> str:
    return "".join("0" if character.isdigit() else character for character in text)


def _layer(
    points: Points, rows: Indices, values: Array, date: Indices, dates: Dates, duplicates: str, feedback: Feedback
) -> SeriesLayer:
    """A value and a date for each of some `rows` of the points."""
    # A last row without a value keeps the dates at the end that have none.
    xy, values, date = points.xy[np.r_[rows, 0]], np.r_[values, np.nan], np.r_[date, len(dates.names) - 1]
    series = Series(xy, values, date, ellipsoid=ellipsoid_of(points.crs), duplicates=duplicates, feedback=feedback)
    if dates.times is None:
        feedback.info(tr("The dates are taken as labels, with no time axis. For one, write them as in 2024-03-25."))
    stations, first = series.stations, rows[series.stations.rows]
    station = stations.tree.query(stations.space.embed(points.xy))[1]
    extras = {}
    for name, column in points.extras.items():
        extras[name] = column[first]
        if np.std((column - extras[name][station])[rows]) > 0.01 * np.std(column):
            feedback.warn(
                tr(
                    "'{field}' changes from date to date, but a drift is fixed, so each station's first value is used.",
                    field=name,
                )
            )
    order = np.argsort(stations.rows)
    stations.rows = np.argsort(order)
    extras = {name: column[order] for name, column in extras.items()}
    own = replace(
        points,
        xy=stations.xy[order],
        values=stations.values[order],
        ids=points.ids[first[order]],
        extras=extras,
        labels=None,
        names=points.names and points.names.take(first[order]),
    )
    return SeriesLayer(own, stations, series, dates)
