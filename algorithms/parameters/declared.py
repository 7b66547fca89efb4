"""Checks our own code's names against what an algorithm declares. QGIS would read a misspelt one as blank."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Union

from qgis.core import QgsProcessingAlgorithm, QgsProcessingDestinationParameter, QgsProcessingParameterDefinition

Results = Mapping[str, Union[float, str]]


class UndeclaredName(LookupError):
    """A mistake in Isopleth's code, never the user's."""


def parameter_definition(algorithm: QgsProcessingAlgorithm, name: str) -> QgsProcessingParameterDefinition:
    definition = algorithm.parameterDefinition(name)
    # QGIS finds a definition in any letter case, but its value only in the exact one.
    if definition is None or definition.name() != name:
        raise UndeclaredName(f"{algorithm.name()} declares no parameter {name!r}")
    return definition


def output_definition(algorithm: QgsProcessingAlgorithm, name: str) -> QgsProcessingDestinationParameter:
    for definition in algorithm.destinationParameterDefinitions():
        if definition.name() == name:
            return definition
    raise UndeclaredName(f"{algorithm.name()} declares no output {name!r}")


def checked_results(algorithm: QgsProcessingAlgorithm, results: Results) -> dict[str, float | str | None]:
    """Exactly the declared numbers and texts, as values that JSON can hold: what is undefined or infinite is null."""
    outputs = algorithm.outputDefinitions()
    declared = {output.name() for output in outputs if output.type() in ("outputNumber", "outputString")}
    if set(results) != declared:
        raise UndeclaredName(f"{algorithm.name()} gave the results {sorted(results)} but declares {sorted(declared)}")
    return {name: _plain(value) for name, value in results.items()}


def _plain(value: float | str) -> float | str | None:
    if isinstance(value, (str, int)):
        return value
    return float(value) if math.isfinite(value) else None
