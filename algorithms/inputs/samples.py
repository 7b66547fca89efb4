"""Measurements at points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.data.repeats import varies_within
from ...core.data.samples import Samples, merged_rows
from ...core.evaluation.nondetects import describe_values, nondetect_findings, treatment
from ...core.evaluation.suspects import Subject
from ...core.support.arrays import Array, ArrayLike, Indices
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import tr
from ..support.crs import crs_name, distance_unit
from .merging import REGARDLESS, Merge, for_depths, refuse_unlike_rows
from .points import Origin, Points, read_with_origin
from .records import PointSettings
from .sources import PointSource


@dataclass(frozen=True)
class SampleLayer:
    """Core's `samples`, with the `points` that they were made from before coincident ones were merged."""

    points: Points
    samples: Samples

    @property
    def field(self) -> str:
        return self.points.field

    @property
    def units(self) -> str:
        return self.points.units

    @property
    def scale(self) -> str:
        """What an axis of the values is in: their units or, if those are unknown, the field."""
        return self.units or self.field

    @property
    def subject(self) -> Subject:
        return Subject(self.field, self.points.row_name, units=self.units)

    def describe(self) -> dict[str, str]:
        return {
            tr("Layer"): self.points.layer_name,
            tr("Field"): self.field,
            **({tr("Units"): self.units} if self.units else {}),
            tr("CRS"): crs_name(self.points.crs),
            tr("Unit of distances"): distance_unit(self.points.crs),
            **self.describe_values(),
        }

    def describe_values(self) -> dict[str, str]:
        return describe_values(self.samples.values, self.samples.bounds)

    def position_columns(self, rows: Indices) -> dict[str, ArrayLike]:
        """What a point output needs, beside their places, to tell these rows apart."""
        return {}

    def treatment(self, as_bounds: bool) -> list[str]:
        """What became of any non-detects, for an algorithm without a verdict."""
        bounds = self.samples.bounds
        return (
            [treatment(bounds, as_bounds), *(each.text for each in nondetect_findings(bounds, as_bounds))]
            if bounds
            else []
        )


def read_samples(
    source: PointSource,
    settings: PointSettings,
    duplicates: str = "mean",
    feedback: Feedback = SILENT,
    errors: str | float | None = None,
) -> SampleLayer:
    """`errors` is the field of the measurements' standard deviations, or one for all."""
    if isinstance(errors, str):
        settings = replace(settings, error_field=errors)
    points, origin = read_with_origin(source, settings, needs_values=True, feedback=feedback)
    known_errors = points.errors if isinstance(errors, str) else errors
    samples = points.samples(points.xy, points.crs, duplicates, settings.nondetects, feedback, known_errors)
    check_merged(points, origin, samples, points.xy, duplicates, feedback)
    if samples.stations is not None:
        feedback.info(
            tr(
                "The samples lie in {count:,} tight groups, like stations that were visited several times. "
                "Validation leaves each group out whole.",
                count=samples.stations.max() + 1,
            )
        )
    return SampleLayer(points, samples)


def check_merged(points: Points, origin: Origin, samples: Samples, xy: Array, rule: str, feedback: Feedback) -> None:
    """Refuse `samples` that merged rows which do not belong together. `xy` are the points in their CRS."""
    if rule != REGARDLESS and len(samples) < len(xy) and len(origin.used) < len(origin.table.header):
        rows, group = merged_rows(samples, xy)
        merge = Merge(points.ids[rows], group, points.values[rows], points.field)
        refuse_unlike_rows(origin.table, origin.used, merge, feedback)
    if rule != REGARDLESS and len(samples) < len(xy) and points.z is not None:
        rows, group = merged_rows(samples, xy)
        if varies_within(group, np.unique(np.nan_to_num(points.z[rows]), return_inverse=True)[1]).mean() > 0.5:
            feedback.warn(f"{tr('Samples at one place differ in Z, and were merged.')} {for_depths()}")
