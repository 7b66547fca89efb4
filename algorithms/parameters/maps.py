"""The Contours group, and the raster of the intensity algorithms."""

from __future__ import annotations

import numpy as np

from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..outputs.layers import map_layers
from .arguments import Arguments
from .form import LINES, POLYGONS, Form


def add_layers(form: Form, *arrays: str) -> None:
    """The rasters of these arrays of a `Prediction`."""
    for layer in map(map_layers().__getitem__, arrays):
        form.raster_output(layer.output, layer.label, layer.help, by_default=layer.by_default)


def add_contours(form: Form, by_default: bool = True) -> None:
    form.advanced.size(
        "CONTOUR_INTERVAL",
        tr("Contour interval (map's units)"),
        tr("Blank: a round number that gives about ten levels."),
    )
    form.advanced.text(
        "CONTOUR_LEVELS",
        tr("Contour levels (map's units)"),
        tr("Separated by semicolons, such as 100; 200; 500. They replace the interval."),
    )
    form.vector_output(
        "OUTPUT_CONTOURS", tr("Contour lines"), tr("Lines with the field level."), LINES, by_default=by_default
    )
    form.vector_output(
        "OUTPUT_BANDS", tr("Filled contours"), tr("Polygons with the fields level_min and level_max."), POLYGONS
    )


def contour_levels_from(arguments: Arguments, feedback: Feedback) -> ContourLevels:
    levels = ContourLevels(arguments.optional_number("CONTOUR_INTERVAL"), tuple(arguments.numbers("CONTOUR_LEVELS")))
    if levels.interval and levels.listed:
        feedback.info(tr("CONTOUR_LEVELS is given, so CONTOUR_INTERVAL is not used."))
    return levels if arguments.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS", "OUTPUT_REPORT") else ContourLevels()


def add_intensity_outputs(form: Form) -> None:
    form.raster_output("OUTPUT", tr("Intensity"), tr("Events per unit of area at each cell's centre."), by_default=True)
    add_contours(form)


def add_threshold(form: Form) -> None:
    form.number(
        "THRESHOLD",
        tr("Threshold (field units)"),
        tr("Gives the probability of exceeding it, as a raster and at the targets. Blank: the samples' median."),
    )


def threshold_from(arguments: Arguments, values: Array) -> float | None:
    threshold = arguments.optional_number("THRESHOLD")
    return float(np.median(values)) if threshold is None and arguments.wanted("OUTPUT_PROBABILITY") else threshold
