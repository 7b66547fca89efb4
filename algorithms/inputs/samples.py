"""Measurements at points."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...core.data.samples import Samples
from ...core.evaluation.suspects import Subject
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import tr
from ..support.crs import crs_name, ellipsoid_of
from .points import Points, read_points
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
    def subject(self) -> Subject:
        return Subject(self.field, self.points.row_name)

    def describe(self) -> dict[str, str]:
        values = self.samples.values
        return {
            tr("Layer"): self.points.layer_name,
            tr("Field"): self.field,
            tr("CRS"): crs_name(self.points.crs),
            tr("Samples"): tr(
                "{count:,}, from {low:.6g} to {high:.6g}", count=len(values), low=values.min(), high=values.max()
            ),
        }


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
    points = read_points(source, settings, needs_values=True, feedback=feedback)
    samples = Samples(
        points.xy,
        points.values,
        ellipsoid=ellipsoid_of(points.crs),
        duplicates=duplicates,
        feedback=feedback,
        errors=points.errors if isinstance(errors, str) else errors,
    )
    if points.date_field and len(samples) < len(points.xy):
        feedback.warn(
            tr(
                "Rows at the same places were merged, though '{field}' seems to hold their dates. For a map of each "
                "date, use series kriging (serieskriging).",
                field=points.date_field,
            )
        )
    if samples.stations is not None:
        feedback.info(
            tr(
                "The samples lie in {count:,} tight groups, like stations that were visited several times. "
                "Validation leaves each group out whole.",
                count=samples.stations.max() + 1,
            )
        )
    return SampleLayer(points, samples)
