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
from ..inputs.secondaries import read_secondary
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
    fields, duplicates = arguments.fields("SECONDARY_FIELDS"), arguments.choice("DUPLICATES", MERGE_OPTIONS)
    check_secondary_count(len(fields))
    source = arguments.points("SECONDARY" if arguments.given("SECONDARY") else "INPUT")
    # SOURCE_CRS is the input's. It also serves a layer that says the same of itself, or nothing.
    own_crs = source.crs.isValid() and source.crs != arguments.points("INPUT").crs
    variables = {}
    for field in fields:
        settings = replace(variable_settings_from(arguments, field), crs_is_anothers=arguments.given("SECONDARY"))
        settings = replace(settings, crs=None) if own_crs else settings
        name, samples = read_secondary(source, settings, primary, arguments.transforms, duplicates, feedback)
        variables[name] = samples
        west, south, east, north = extent = bounds(primary.xy)
        if gap_between(bounds(samples.xy), extent, primary.crs.isGeographic()) > max(east - west, north - south):
            raise DataError(tr("SECONDARY lies far from all the samples. Check its CRS."))
    return variables
