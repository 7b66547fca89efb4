"""The Samples group."""

from __future__ import annotations

from dataclasses import replace

from ...core.data.samples import DUPLICATE_RULES
from ...core.support.messages import tr
from ..inputs.samples import SampleLayer, read_samples
from ..support.log import Log
from .arguments import Arguments
from .form import Form
from .points import READ_SHARE, add_input, add_table_options, point_settings_from
from .units import warn_of_degrees


def add_samples(form: Form) -> None:
    add_input(form, tr("Samples"))
    form.field("FIELD", tr("Value field"), tr("Numbers, or text holding numbers. Blank: the points' Z coordinate."))
    add_table_options(form)
    form.advanced.choice(
        "DUPLICATES",
        tr("Coincident samples"),
        tr("What to do with several samples at one place."),
        [tr("Merge by their mean"), tr("Merge by their median"), tr("Refuse")],
    )


def samples_from(arguments: Arguments, log: Log, needs_extras: bool = True) -> SampleLayer:
    settings = replace(point_settings_from(arguments, arguments.text("FIELD")), needs_extras=needs_extras)
    duplicates = arguments.choice("DUPLICATES", DUPLICATE_RULES)
    layer = read_samples(arguments.points("INPUT"), settings, duplicates, log.part(0.0, READ_SHARE))
    warn_of_degrees(arguments, layer.points, log)
    log.facts(layer.describe())
    return layer
