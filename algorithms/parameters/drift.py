"""Rasters or fields that the mean or the intensity follows."""

from __future__ import annotations

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.drift import Covariates
from ..inputs.drift_fields import FieldDrift
from ..inputs.points import Points
from .arguments import Arguments
from .form import Form
from .points import point_settings_from


def add_drift(form: Form) -> None:
    form.rasters(
        "DRIFT",
        tr("Drift rasters"),
        tr("What the values follow, such as altitude, in any CRS and resolution. Band 1 of each is used."),
    )
    form.advanced.fields(
        "DRIFT_FIELDS",
        tr("Drift fields"),
        tr(
            "Fields that hold the drift at the samples and, under the same names, at the targets. A map then needs "
            "one drift raster for each, in the same order."
        ),
    )
    form.advanced.choice(
        "DRIFT_RESAMPLING",
        tr("Drift resampling"),
        tr(
            "How the rasters are read between their cells' centres. Automatic is bilinear, which keeps a coarse "
            "raster from leaving steps in the map, but nearest for a raster of categories, such as 0 and 1."
        ),
        [tr("Automatic"), tr("Nearest"), tr("Bilinear")],
        optional=True,
    )


def drift_from(
    arguments: Arguments, points: Points, feedback: Feedback, linear: bool = True
) -> Covariates | FieldDrift | None:
    """`linear` says that the method gives each drift one slope."""
    rasters = _rasters_from(arguments, points, linear, feedback)
    if not points.extras:
        return rasters
    if points.field in points.extras:
        raise SettingsError(
            tr("'{field}' is the value itself, so it cannot be among the DRIFT_FIELDS. Remove it.", field=points.field)
        )
    drift = FieldDrift(points, point_settings_from(arguments, None), rasters)
    drift.check_rasters(points, feedback)
    return drift


def _rasters_from(arguments: Arguments, points: Points, linear: bool, feedback: Feedback) -> Covariates | None:
    layers = arguments.rasters("DRIFT")
    resampling = arguments.choice("DRIFT_RESAMPLING", ("auto", "nearest", "bilinear"))
    if not layers:
        return None
    drift = Covariates(
        layers,
        points.crs,
        arguments.transforms,
        interpolate=resampling != "nearest",
        unless_categories_at=points.xy if resampling == "auto" else None,
    )
    for number, (name, interpolated) in enumerate(zip(drift.names, drift.interpolated), start=1):
        if interpolated:
            reading = tr("Resampling: bilinear.")
        elif resampling == "auto":
            reading = tr("Resampling: nearest, because it seems to hold categories. If not, set DRIFT_RESAMPLING.")
        else:
            reading = tr("Resampling: nearest.")
        feedback.info(f"{_identity(number, name)} {reading}")
        if linear and resampling == "auto" and not interpolated and drift.has_several_levels(number - 1, points.xy):
            feedback.warn(
                tr(
                    "'{name}' seems to hold several classes, but a drift takes their codes as amounts, with one slope. "
                    "Unless the classes are ordered, give a raster of 0 and 1 for each class but one.",
                    name=name,
                )
            )
    return drift


def local_mean_from(arguments: Arguments, points: Points) -> Covariates | None:
    raster = arguments.raster("MEAN_RASTER")
    if raster is None:
        return None
    return Covariates([raster], points.crs, arguments.transforms, interpolate=True, unless_categories_at=points.xy)


def covariates_from(arguments: Arguments, name: str, points: Points, feedback: Feedback) -> Covariates | None:
    """Each place takes the value of the cell that holds it."""
    layers = arguments.rasters(name)
    for number, layer in enumerate(layers, start=1):
        feedback.info(_identity(number, layer.name))
    return Covariates(layers, points.crs, arguments.transforms) if layers else None


def _identity(number: int, name: str) -> str:
    return tr("Raster {number} is '{name}', band 1.", number=number, name=name)
