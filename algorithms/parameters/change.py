"""What a change is measured from: a raster, or an earlier survey."""

from __future__ import annotations

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.drift import Covariates
from ..inputs.samples import SampleLayer
from .arguments import Arguments
from .form import TABLE, Form
from .secondaries import other_survey_from


def add_change(form: Form) -> None:
    form.raster(
        "BASE",
        tr("Subtract a raster (base)"),
        tr("Such as a design surface, in the field's units. It counts as exact."),
    )
    form.source(
        "EARLIER",
        tr("Or subtract an earlier survey"),
        tr("Points or a table, in any CRS. Blank: the samples' own layer."),
        [TABLE],
    )
    form.field(
        "EARLIER_FIELD", tr("Field of the earlier survey"), tr("Blank: the one named as the value field is."), "EARLIER"
    )


def change_from(arguments: Arguments, layer: SampleLayer, feedback: Feedback) -> Covariates | SampleLayer | None:
    base, field = arguments.raster("BASE"), arguments.text("EARLIER_FIELD")
    if not (arguments.given("EARLIER") or field):
        return Covariates([base], layer.points.crs, arguments.transforms, interpolate=True) if base else None
    if base:
        raise SettingsError(tr("Give BASE or an earlier survey, not both."))
    if not arguments.given("EARLIER") and field == layer.field:
        raise SettingsError(tr("EARLIER_FIELD is the value field itself. Choose another, or give EARLIER."))
    earlier = other_survey_from(arguments, "EARLIER", field or arguments.text("FIELD"), layer.points, feedback)
    if earlier.units and layer.units and earlier.units != layer.units and not arguments.given("UNITS"):
        raise SettingsError(
            tr(
                "The earlier survey is in {earlier}, and the later in {later}. Convert one or, if they are the "
                "same, set UNITS.",
                earlier=earlier.units,
                later=layer.units,
            )
        )
    return earlier
