"""Samples and targets with depths."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.depth.doubts import interval_findings
from ...core.depth.levels import Vertical
from ...core.depth.profiles import Profiles
from ...core.support.arrays import Array, ArrayLike, Flags, Indices
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import format_value, tr
from ..support.compatibility import is_null
from ..support.crs import ellipsoid_of
from .attributes import parse_column
from .cells import labels_at
from .columns import find_column, listed, require_column, without_units
from .merging import REGARDLESS, Merge, merge_rule, refuse_unlike_rows
from .points import Origin, Points, read_with_origin
from .records import Labels, PointSettings
from .samples import SampleLayer
from .sources import PointSource
from .targets import Targets

_TOP = re.compile("(depth|prof(undidad)?|hz|hzn|horizon)?(top|from|upper|desde|sup)(depth)?|hzdept")
_BOTTOM = re.compile("(depth|prof(undidad)?|hz|hzn|horizon)?(bottom|bot|base|to|lower|hasta|inf)(depth)?|hzdepb")
_DEPTH = re.compile("(sample)?depth|prof(undidad)?")
_ELEVATION = re.compile("elev(ation|acion)?|z|rl|cota")


class DepthFields(NamedTuple):
    """None for the `depth` is Z, and for the `hole` the place."""

    depth: str | None
    bottom: str | None
    hole: str | None
    vertical: Vertical


@dataclass(frozen=True)
class DepthLayer(SampleLayer):
    samples: Profiles
    fields: DepthFields
    holes: Labels | None

    def row_name(self, row: int) -> str:
        """With its depth, since a name is often the hole's."""
        span = self.fields.vertical.in_words(self.samples.spans[self.samples.sample_of_row[row]])
        return tr("{name} at {depth}", name=self.points.row_name(row), depth=span)

    def hole_name(self, sample: int) -> str:
        return self.holes.texts[self.holes.numbers[self.samples.rows[sample]]] if self.holes else ""

    def describe(self) -> dict[str, str]:
        samples, (depth, bottom, _, vertical) = self.samples, self.fields
        span = vertical.in_words(np.array([samples.spans.min(), samples.spans.max()]))
        sources = ", ".join(filter(None, [depth or "Z", bottom]))
        holes = format_value(int(samples.holes.max()) + 1, ",")
        return {**super().describe(), tr("Holes"): holes, vertical.name: f"{span} ({sources})"}

    def position_columns(self, rows: Indices) -> dict[str, ArrayLike]:
        samples, vertical = self.samples, self.fields.vertical
        chosen = samples.sample_of_row[rows]
        top, bottom = vertical.turned(samples.spans[chosen]).T
        holes = [self.hole_name(each) or str(samples.holes[each] + 1) for each in chosen]
        return {"top": top, "bottom": bottom, "hole": np.array(holes, dtype=object)}


def read_profiles(source: PointSource, settings: PointSettings, fields: DepthFields, rule: str, log: Log) -> DepthLayer:
    """The `rule` is for duplicates."""
    if not (settings.field or fields.depth):
        raise SettingsError(tr("Z cannot be both the value and the depth. Choose FIELD, or DEPTH_FIELD."))
    if fields.depth and fields.depth == fields.bottom:
        fields = fields._replace(bottom=None)
    names = tuple(filter(None, fields[:2]))
    points, origin = read_with_origin(source, replace(settings, extra_fields=names, needs_extras=False), True, log)
    if fields.depth is None and (points.z is None or not np.nan_to_num(points.z).any()):
        return read_profiles(source, settings, _by_their_names(fields, origin, log), rule, log)
    columns = [*([] if fields.depth or points.z is None else [points.z]), *points.extras.values()]
    spans, is_reversed = _as_spans(np.column_stack(columns), fields.vertical)
    if not (known := np.isfinite(spans[:, 0])).any():
        raise DataError(tr("No sample has a depth. Check DEPTH_FIELD."))
    if not known.all():
        log.warn(
            tr(
                "Samples without a depth were left out: {count:,}, such as {name}.",
                count=int((~known).sum()),
                name=points.row_name(int(known.argmin())),
            )
        )
        points, spans, is_reversed = points.take(known), spans[known], is_reversed[known]
    used, holes = [*origin.used, *(require_column(origin.table.header, name) for name in names)], None
    if fields.hole:
        used.append(require_column(origin.table.header, fields.hole))
        holes = labels_at(origin.table, used[-1:], points.ids, log)[0]
    samples = Profiles(
        points.xy,
        spans,
        points.values,
        holes and _hole_numbers(holes, points),
        ellipsoid=ellipsoid_of(points.crs),
        duplicates=merge_rule(rule),
        censored=points.censored,
        nondetects=settings.nondetects if settings.nondetects and points.censored is not None else "auto",
        feedback=log,
    )
    if rule != REGARDLESS and len(samples) < len(spans):
        refuse_unlike_rows(
            origin.table, used, Merge(points.ids, samples.sample_of_row, points.values, points.field), log
        )
    if not fields.vertical.is_elevation and spans.min() < 0 and np.median(spans) < 0:
        log.warn(tr("Most depths are negative, so sections are upside down. For heights, set VERTICAL to elevation."))
    layer = DepthLayer(points, samples, fields, holes)
    for finding in interval_findings(samples, is_reversed, layer.row_name, holes is None):
        log.add(finding)
    return layer


def target_spans(targets: Targets, fields: DepthFields, settings: PointSettings, feedback: Feedback) -> Array | None:
    """From fields named as the samples', or from Z. None if they have neither."""
    names, ids = targets.fields.names(), [feature.id() for feature in targets.features]
    depth, bottom = (find_column(names, name) if name else None for name in fields[:2])
    columns = []
    if depth is None:
        if not QgsWkbTypes.hasZ(targets.wkb_type):
            return None
        columns.append(np.array([each.geometry().vertexAt(0).z() for each in targets.features]))
    for at in (at for at in (depth, bottom) if at is not None):
        cells = [None if is_null(each[at]) else each[at] for each in targets.features]
        columns.append(parse_column(names[at], cells, ids, settings, feedback).numbers(settings.missing_codes))
    if fields.bottom and bottom is None:
        feedback.info(tr("The targets have no field '{name}', so each is predicted at one depth.", name=fields.bottom))
    return _as_spans(np.column_stack(columns), fields.vertical)[0]


def _as_spans(columns: Array, vertical: Vertical) -> tuple[Array, Flags]:
    """From a column of tops and maybe one of bottoms, where a blank makes a point; and which were upside down."""
    top, bottom = vertical.turned(columns[:, 0]), vertical.turned(columns[:, -1])
    bottom = np.where(np.isnan(bottom), top, bottom)
    return np.column_stack([np.minimum(top, bottom), np.maximum(top, bottom)]), bottom < top


def _hole_numbers(holes: Labels, points: Points) -> Indices:
    """Where the name is blank, the place tells the hole."""
    blank, numbers = np.array([not text for text in holes.texts])[holes.numbers], holes.numbers.astype(np.intp)
    if blank.any():
        place = np.unique(points.xy, axis=0, return_inverse=True)[1].ravel()
        of_place = len(holes.texts) + np.arange(place.max() + 1)
        of_place[place[~blank]] = numbers[~blank]
        numbers[blank] = of_place[place[blank]]
    return numbers


def _by_their_names(fields: DepthFields, origin: Origin, feedback: Feedback) -> DepthFields:
    header = origin.table.header
    free = [origin.table.name(at) for at in range(len(header)) if at not in origin.used]

    def named(pattern: re.Pattern[str]) -> str | None:
        found = [name for name in free if pattern.fullmatch(without_units(name))]
        return found[0] if len(found) == 1 else None

    top, bottom = named(_TOP), fields.bottom or named(_BOTTOM)
    if not (top and bottom):
        top, bottom = named(_ELEVATION if fields.vertical.is_elevation else _DEPTH), fields.bottom
    if top is None:
        raise DataError(tr("The samples have no Z. Choose the DEPTH_FIELD: {fields}.", fields=listed(header)))
    feedback.info(tr("The samples have no Z, so their depths are read from: {fields}.", fields=listed([top, bottom])))
    return fields._replace(depth=top, bottom=bottom)
