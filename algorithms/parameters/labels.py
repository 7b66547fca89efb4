"""The dialog's labels, as messages quote them."""

from __future__ import annotations

import re

from qgis.core import QgsProcessingAlgorithm


def short_labels(algorithm: QgsProcessingAlgorithm) -> dict[str, str]:
    """By parameter, without the units or the hint in brackets."""
    return {each.name(): re.sub(r" \(.*\)$", "", each.description()) for each in algorithm.parameterDefinitions()}
