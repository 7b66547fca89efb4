"""Rasters that the mean or the intensity follows."""

from __future__ import annotations

from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.drift import Covariates
from ..inputs.points import Points
from .arguments import Arguments
from .form import Form


def add_drift(form: Form) -> None:
    form.rasters(
        "DRIFT",
        tr("Drift rasters"),
        tr("What the values follow, such as altitude, in any CRS and resolution. Band 1 of each is used."),
    )


def covariates_from(arguments: Arguments, name: str, points: Points, feedback: Feedback) -> Covariates | None:
    layers = arguments.rasters(name)
    for number, layer in enumerate(layers, start=1):
        feedback.info(tr("Raster {number} is '{name}', band 1.", number=number, name=layer.name()))
    return Covariates(layers, points.crs, arguments.transforms) if layers else None
