"""Warns of distances that were typed in degrees, where longitude/latitude data take metres."""

from __future__ import annotations

from collections.abc import Iterator

from ...core.geometry.units import metres_if_degrees
from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.variogram.notation import parse_variogram
from ..inputs.points import Points
from .arguments import Arguments

# Not BLOCK_SIZE, which may rightly be minute beside the survey.
_DISTANCES = ("RADIUS", "BANDWIDTH", "CUTOFF", "LAG_WIDTH")


def warn_of_degrees(arguments: Arguments, points: Points, feedback: Feedback) -> None:
    if not points.crs.isGeographic():
        return
    for name, distance in _distances(arguments):
        metres = metres_if_degrees(distance, points.xy)
        if metres:
            feedback.warn(
                tr(
                    "{parameter} has a distance of {distance:g}, which is read as metres, not degrees, and is minute "
                    "beside the data. For {distance:g} degrees, give about {metres:.0f}.",
                    parameter=name,
                    distance=distance,
                    metres=metres,
                )
            )


def _distances(arguments: Arguments) -> Iterator[tuple[str, float]]:
    for name in (name for name in _DISTANCES if name in arguments.names):
        yield name, arguments.optional_number(name) or 0.0
    models = arguments.text("VARIOGRAM") if "VARIOGRAM" in arguments.names else None
    for text in models.split(";") if models else ():
        try:
            terms = parse_variogram(text).structures
        except SettingsError:
            return  # the algorithm reports it
        yield "VARIOGRAM", max((term.range for term in terms if term.family != "Pow"), default=0.0)
