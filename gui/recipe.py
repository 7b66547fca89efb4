"""A workbench setup as an algorithm and its parameters, as a command line, and back again."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from qgis.core import QgsProcessingUtils, QgsVectorLayer

from ..algorithms.kriging.indicator import is_disjunctive
from ..algorithms.parameters.arguments import Arguments
from ..core.data.transforms import TRANSFORMS
from ..core.fitting.trend_order import TRENDS
from ..core.geometry.outline import CLIPS
from ..core.search.settings import SECTOR_COUNTS
from ..core.support.errors import SettingsError
from ..core.support.messages import tr
from ..core.variogram.notation import parse_variogram
from ..core.variogram.settings import ESTIMATORS
from ..core.workbench.setup import Setup

# The parameter for each field of a setup, with its options if it is a choice.
PARAMETERS: dict[str, tuple[str, tuple[object, ...]]] = {
    "transform": ("TRANSFORM", TRANSFORMS),
    "power": ("LAMBDA", ()),
    "trend": ("TREND", TRENDS),
    "estimator": ("ESTIMATOR", ESTIMATORS),
    "max_points": ("MAX_POINTS", ()),
    "min_points": ("MIN_POINTS", ()),
    "radius": ("RADIUS", ()),
    "sectors": ("SECTORS", SECTOR_COUNTS),
    "lower_bound": ("LOWER_BOUND", ()),
    "clip": ("CLIP", CLIPS),
}
_OUTPUT_FILES = {
    "OUTPUT": "{}.tif",
    "OUTPUT_STD_ERROR": "{}_error.tif",
    "OUTPUT_CONTOURS": "{}_contours.gpkg",
    "OUTPUT_OUTLIERS": "{}_outliers.gpkg",
    "OUTPUT_REPORT": "{}.html",
}


class Recipe(NamedTuple):
    """The `parameters` are plain values, and include neither INPUT nor the `outputs`."""

    algorithm: str
    parameters: dict[str, object]
    outputs: list[str]


def setup_parameters(setup: Setup) -> dict[str, object]:
    """Of all the algorithms together; None where blank."""
    values: dict[str, object] = {"VARIOGRAM": str(setup.model or "")}
    for field, (name, options) in PARAMETERS.items():
        values[name] = options.index(getattr(setup, field)) if options else getattr(setup, field)
    return values


def recipe_for(setup: Setup, reading: Mapping[str, object]) -> Recipe:
    """`reading` holds FIELD and the like."""
    own: tuple[str, ...]
    if setup.transform != "none":
        algorithm, own = "transformedkriging", ("TRANSFORM", "LAMBDA")
    elif setup.trend:
        algorithm, own = "universalkriging", ("TREND",)
    else:
        algorithm, own = ("robustkriging", ("ESTIMATOR",)) if setup.robust else ("ordinarykriging", ())
    foreign = {"TRANSFORM", "LAMBDA", "TREND", "ESTIMATOR"} - set(own)
    values = {**reading, **setup_parameters(setup), "SECTORS": SECTOR_COUNTS.index(setup.sectors) or None}
    parameters = {name: value for name, value in values.items() if value not in (None, "") and name not in foreign}
    outputs = [name for name in _OUTPUT_FILES if setup.robust or name != "OUTPUT_OUTLIERS"]
    return Recipe(f"isopleth:{algorithm}", parameters, outputs)


def setup_from(arguments: Arguments, algorithm: str) -> Setup:
    """That of a dialog's values. A notation that does not parse gives the automatic fit."""
    values: dict[str, Any] = {"robust": algorithm == "robustkriging"}
    for field, (name, options) in PARAMETERS.items():
        if name in arguments.names:
            number = arguments.optional_integer if name.endswith("_POINTS") else arguments.optional_number
            values[field] = arguments.choice(name, options) if options else number(name)
    if ("NORMAL_SCORE" in arguments.names and arguments.flag("NORMAL_SCORE")) or is_disjunctive(arguments):
        values["transform"] = "normal-score"
    try:
        return Setup(parse_variogram((arguments.text("VARIOGRAM") or "").split(";")[0]), **values)
    except SettingsError:
        return Setup(**values)


def command_line(recipe: Recipe, layer: QgsVectorLayer) -> str:
    """It writes to the folder that it is run in, under the field's name."""
    if layer.providerType() == "memory" or layer.isModified():
        raise SettingsError(tr("qgis_process cannot read a temporary layer or unsaved edits. Save the layer first."))
    source = layer.publicSource()
    if layer.providerType() != "ogr":
        source = QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), source)
    values = {"INPUT": source, **recipe.parameters}
    if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs():
        values["SOURCE_CRS"] = layer.crs().authid() or f"PROJ:{layer.crs().toProj()}"
    stem = re.sub(r"\W+", "_", str(values.get("FIELD", "z"))).strip("_") or "map"
    values.update({name: _OUTPUT_FILES[name].format(stem) for name in recipe.outputs})
    return " ".join(
        ["qgis_process run", recipe.algorithm, "--", *(f"{name}={_quoted(str(v))}" for name, v in values.items())]
    )


def _quoted(text: str) -> str:
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/-]+", text) else '"' + text.replace('"', '""') + '"'
