"""Rasters or fields that the mean or the intensity follows."""

from __future__ import annotations

import numpy as np

from ...core.data.categories import Pattern, act_as_classes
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
        tr("Covariates (drift rasters)"),
        tr("What the values follow, such as altitude or land use, in any CRS and resolution. Band 1 of each is used."),
    )
    form.advanced.fields(
        "DRIFT_FIELDS",
        tr("Covariate fields (drift)"),
        tr(
            "Fields that hold the drift at the samples and, under the same names, at the targets. A map then needs "
            "one drift raster for each, in the same order."
        ),
    )
    form.advanced.choice(
        "DRIFT_RESAMPLING",
        tr("Resampling of the covariates"),
        tr(
            "How the rasters are read between their cells' centres. Automatic is bilinear, which keeps a coarse "
            "raster from leaving steps in the map, but nearest for a raster of categories, such as 0 and 1."
        ),
        [tr("Automatic"), tr("Nearest"), tr("Bilinear")],
        optional=True,
    )
    form.advanced.text(
        "DRIFT_CLASSES",
        tr("Covariates that hold classes"),
        tr(
            "Their positions in the list, such as 1, 3; or 0 for none. Each class gets an effect of its own. Blank: "
            "fields of words, and rasters that seem to hold the codes of classes."
        ),
    )


def drift_from(arguments: Arguments, points: Points, feedback: Feedback) -> Covariates | FieldDrift | None:
    layers, fields = arguments.rasters("DRIFT"), list(points.extras)
    if points.field in fields:
        raise SettingsError(
            tr("'{field}' is the value itself, so it cannot be among the DRIFT_FIELDS. Remove it.", field=points.field)
        )
    if layers and fields and len(layers) != len(fields):
        raise SettingsError(
            tr(
                "DRIFT_FIELDS lists {fields} and DRIFT lists {rasters}. Give one raster for each field, in "
                "the same order, or give only one of the two.",
                fields=len(fields),
                rasters=len(layers),
            )
        )
    listed = _listed_classes(arguments, len(layers or fields))
    classes = sorted({*(listed or ()), *map(fields.index, points.class_names or ())})
    rasters = Covariates(layers, points.crs, arguments.transforms) if layers else None
    if rasters:
        classes = _decide_reading(rasters, arguments, points, classes, listed is None, feedback)
    for name in (fields[number] for number in classes if fields):
        feedback.info(tr("The field '{name}' holds classes, and each gets an effect of its own.", name=name))
    if not fields:
        return rasters
    drift = FieldDrift(points, point_settings_from(arguments, None), rasters, classes)
    drift.check_rasters(points, feedback)
    return drift


def _listed_classes(arguments: Arguments, count: int) -> list[int] | None:
    numbers = arguments.numbers("DRIFT_CLASSES")
    if any(number not in range(count + 1) for number in numbers):
        raise SettingsError(
            tr("DRIFT_CLASSES takes positions in the list of drifts, which has {count}; or 0 for none.", count=count)
        )
    return [int(number) - 1 for number in numbers if number] if numbers else None


def _decide_reading(
    rasters: Covariates, arguments: Arguments, points: Points, known: list[int], guess: bool, feedback: Feedback
) -> list[int]:
    """Sets how each is resampled, and gives those that hold classes: the `known` ones, and any that seem to."""
    resampling = arguments.choice("DRIFT_RESAMPLING", ("auto", "nearest", "bilinear"))
    for number, (name, values) in enumerate(zip(rasters.names, rasters(points.xy).T)):
        pattern = Pattern(False) if resampling == "bilinear" else rasters.pattern(number, points.xy)
        shown = act_as_classes(points.xy, points.values, values) if pattern.doubtful else None
        categories = pattern.categories if shown is None else shown
        # Codes are whole numbers. Other values on patches are a quantity, such as the clay of each soil unit.
        if number in known or (guess and categories and not np.any(values[np.isfinite(values)] % 1)):
            rasters.classes.append(number)
            reading = tr(
                "Resampling: nearest, because it holds classes, and each gets an effect of its own. If it is a "
                "quantity, set DRIFT_CLASSES."
            )
        elif resampling == "nearest":
            reading = tr("Resampling: nearest.")
        elif pattern.categories:
            reading = tr("Resampling: nearest, because it seems to hold categories. If not, set DRIFT_RESAMPLING.")
        else:
            rasters.interpolated[number], reading = True, tr("Resampling: bilinear.")
        feedback.info(f"{_identity(number + 1, name)} {reading}")
    return rasters.classes


def local_mean_from(arguments: Arguments, points: Points) -> Covariates | None:
    raster = arguments.raster("MEAN_RASTER")
    if raster is None:
        return None
    mean = Covariates([raster], points.crs, arguments.transforms)
    mean.interpolated = [not mean.pattern(0, points.xy).categories]
    return mean


def covariates_from(arguments: Arguments, name: str, points: Points, feedback: Feedback) -> Covariates | None:
    """Each place takes the value of the cell that holds it."""
    layers = arguments.rasters(name)
    for number, layer in enumerate(layers, start=1):
        feedback.info(_identity(number, layer.name))
    return Covariates(layers, points.crs, arguments.transforms) if layers else None


def _identity(number: int, name: str) -> str:
    return tr("Raster {number} is '{name}', band 1.", number=number, name=name)
