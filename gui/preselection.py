"""The layer and the field that the user most likely means."""

from __future__ import annotations

import re
import threading

import qgis.utils
from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsProcessingAlgorithm, QgsProject, QgsVectorLayer, QgsWkbTypes

from ..algorithms.inputs.columns import without_units
from ..algorithms.inputs.coordinate_names import coordinate_columns
from ..algorithms.inputs.records import PointSettings
from ..algorithms.inputs.roles import names_any_value
from ..algorithms.outputs.runs import RESULT_PROPERTY
from ..algorithms.support.compatibility import is_null
from ..core.support.errors import DataError
from ..core.support.text_bounds import read_marked
from ..core.support.text_numbers import as_number

_LOOKED_AT = 100  # features
_LOCAL = ("ogr", "memory", "delimitedtext", "spatialite")
_NOT_A_MEASUREMENT = re.compile(
    r"(ogc)?f?id[0-9]*|gauge|well|(object|source|station|site|sample|point|well|g|u|o)id|(station|site|sample|well)(no|number)?|"
    r"cat|code|codigo|estacion|index|no|num|number|row|field1|year|ano|month|mes|day|dia|date|fecha|time"
)


_HEIGHT = re.compile("(station|site|ground)?(alt|altitude?|altura|elev|elevation|elevacion|cota)(m|ft|masl)?")


def likely_samples() -> QgsVectorLayer | None:
    """The active layer if it can hold samples and is not one of our results; else the topmost that can."""
    iface = qgis.utils.iface
    listed = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    active = iface.activeLayer() if iface else None
    spatial_first = sorted(filter(_can_hold_samples, listed), key=lambda layer: not layer.isSpatial())
    return active if _can_hold_samples(active) else next(iter(spatial_first), None)


def likely_field(layer: QgsVectorLayer) -> str:
    """One called value or the like, or the first whose numbers vary and are no coordinates or ids. None if Z varies."""
    features, names = list(layer.getFeatures(QgsFeatureRequest().setLimit(_LOOKED_AT))), layer.fields().names()
    if (
        QgsWkbTypes.hasZ(layer.wkbType())
        and len({f.geometry().vertexAt(0).z() for f in features if f.hasGeometry()}) > 1
    ):
        return ""
    try:
        coordinates = coordinate_columns(names, PointSettings()) or ()
    except DataError:
        coordinates = ()
    numeric = []
    for position, name in enumerate(names):
        texts = [str(each[position]) for each in features if not is_null(each[position])]
        # A limit counts as its number, and a bare ND or T as zero.
        plain = (found[1] or "0" if (found := read_marked(text.strip())) else text for text in texts)
        numbers = [number for number in map(as_number, filter(str.strip, plain)) if number is not None]
        if position not in coordinates and len(set(numbers)) > 1 and len(numbers) > len(texts) / 2:
            counts_rows = numbers == [numbers[0] + row for row in range(len(numbers))]
            unlikely = counts_rows or bool(_NOT_A_MEASUREMENT.fullmatch(without_units(name)))
            is_result = names_any_value(name) and name.lower() != "z"
            # Beside another measurement, a height is more often that of the station.
            numeric.append((unlikely, not is_result, bool(_HEIGHT.fullmatch(without_units(name))), position, name))
    return str(min(numeric)[-1]) if numeric else ""


def preselect_field(algorithm: QgsProcessingAlgorithm) -> None:
    """For the rows of a batch, which has no hook of its own. It only fills widgets, and is no default for a run."""
    field = algorithm.parameterDefinition("FIELD")
    if field is None or threading.current_thread() is not threading.main_thread():
        return
    layer = likely_samples()
    # Every run makes an algorithm, and must not wait for a server.
    if layer is not None and layer.providerType() in _LOCAL and "://" not in layer.source().replace("file://", ""):
        field.setGuiDefaultValueOverride(likely_field(layer) or None)


def _can_hold_samples(layer: QgsMapLayer | None) -> bool:
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid() or RESULT_PROPERTY in layer.customPropertyKeys():
        return False
    return not layer.isSpatial() or layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
