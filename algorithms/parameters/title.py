"""What a run is called: in the layer panel, and in the list of reports."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext

from .layers import layer_of, unwrap

_LONGEST_FILE_NAME = 80


@dataclass(frozen=True)
class RunTitle:
    """The `subject` is the field, or else the layer. The ids are those of the input and the mask."""

    method: str
    subject: str = ""
    layer_id: str = ""
    mask_id: str = ""

    @classmethod
    def of(
        cls, algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
    ) -> RunTitle:
        """On the main thread."""
        layer = layer_of(values.get("INPUT"), context)
        field = unwrap(values.get("FIELD"), context) if algorithm.parameterDefinition("FIELD") else None
        subject = field if isinstance(field, str) and field else layer.name() if layer is not None else ""
        ids = (
            "" if each is None else each.id()
            for each in (layer, layer_of(values.get("MASK") or values.get("ZONES"), context))
        )
        return cls(algorithm.displayName(), subject, *ids)

    def __str__(self) -> str:
        return f"{self.method}: {self.subject}" if self.subject else self.method

    def report_beside(self, path: str) -> str:
        stem = re.sub(r"\W+", "-", str(self)).strip("-")[:_LONGEST_FILE_NAME]
        return os.path.join(os.path.dirname(path), f"{stem}.html")
