"""The Samples group."""

from __future__ import annotations

from ...core.data.samples import DUPLICATE_RULES, Samples
from ...core.support.messages import tr
from ..base.crs import crs_name, ellipsoid_of
from ..base.form import Form
from ..base.run import Run
from .points import Points, add_input, add_table_options, read_points


def add_samples(form: Form) -> None:
    add_input(form, tr("Samples"))
    form.field("FIELD", tr("Value field"), tr("Numbers, or text holding numbers. Blank: the points' Z coordinate."))
    add_table_options(form)
    form.advanced.text(
        "MISSING",
        tr("Values that mean no data"),
        tr("For example -9999. Separate several with semicolons. Blank values are always skipped."),
    )
    form.advanced.choice(
        "DUPLICATES",
        tr("Coincident samples"),
        tr("What to do with several samples at one place."),
        [tr("Merge by their mean"), tr("Merge by their median"), tr("Refuse")],
    )


def read_samples(run: Run) -> tuple[Points, Samples]:
    points = read_points(run, "FIELD", needs_values=True)
    rule = run.choice("DUPLICATES", DUPLICATE_RULES)
    samples = Samples(points.xy, points.values, ellipsoid=ellipsoid_of(points.crs), duplicates=rule, feedback=run.log)
    run.log.facts(describe_samples(points, samples))
    return points, samples


def describe_samples(points: Points, samples: Samples) -> dict[str, str]:
    return {
        tr("Layer"): points.layer,
        tr("Field"): points.field,
        tr("CRS"): crs_name(points.crs),
        tr("Samples"): tr(
            "{count:,}, from {low:.6g} to {high:.6g}",
            count=len(samples),
            low=samples.values.min(),
            high=samples.values.max(),
        ),
    }
