"""The secondary variables of cokriging."""

from __future__ import annotations

from dataclasses import replace

from ...core.data.samples import Samples
from ...core.geometry.grid import bounds, gap_between
from ...core.predictors.kriging.cokriging import check_secondary_count
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.merging import MERGE_OPTIONS
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..inputs.secondaries import read_other_survey, record_substitution
from .arguments import Arguments
from .form import TABLE, Form
from .samples import variable_settings_from


def add_secondaries(form: Form) -> None:
    form.source(
        "SECONDARY",
        tr("Layer of the secondary variables"),
        tr("Points or a table, in any CRS. Blank: the samples' own layer, where a row without a value still counts."),
        [TABLE],
    )
    form.fields(
        "SECONDARY_FIELDS",
        tr("Secondary fields"),
        tr("Up to five variables that the value follows, and that are known at more places."),
        layer="SECONDARY",
        optional=False,
    )


def secondaries_from(arguments: Arguments, primary: Points, feedback: Feedback) -> dict[str, Samples]:
    fields = arguments.fields("SECONDARY_FIELDS")
    check_secondary_count(len(fields))
    layers = [other_survey_from(arguments, "SECONDARY", field, primary, feedback) for field in fields]
    for layer in layers:
        record_substitution(layer, feedback)
    return {layer.field: layer.samples for layer in layers}


def other_survey_from(
    arguments: Arguments, name: str, field: str | None, primary: Points, feedback: Feedback
) -> SampleLayer:
    """From the layer of that `name` or, if it is blank, from INPUT."""
    source = arguments.points(name if arguments.given(name) else "INPUT")
    settings = replace(variable_settings_from(arguments, field), crs_is_anothers=arguments.given(name))
    # SOURCE_CRS is the input's. It also serves a layer that says the same of itself, or nothing.
    if source.crs.isValid() and source.crs != arguments.points("INPUT").crs:
        settings = replace(settings, crs=None)
    duplicates = arguments.choice("DUPLICATES", MERGE_OPTIONS)
    try:
        layer = read_other_survey(source, settings, primary, arguments.transforms, duplicates, feedback)
    except DataError as error:
        if name == "SECONDARY":
            text = tr("The secondary variable '{name}' could not be read. {problem}", name=field, problem=error)
        else:
            text = tr("The earlier survey could not be read. {problem}", problem=error)
        raise DataError(text) from None
    west, south, east, north = extent = bounds(primary.xy)
    if gap_between(bounds(layer.samples.xy), extent, primary.crs.isGeographic()) > max(east - west, north - south):
        raise DataError(tr("{parameter} lies far from all the samples. Check its CRS.", parameter=name))
    return layer
