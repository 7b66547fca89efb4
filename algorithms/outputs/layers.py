"""The rasters that a prediction's arrays go to. A new array of `Prediction` needs a line here, and nothing else."""

from __future__ import annotations

from typing import NamedTuple

from ...core.predictor import Prediction, layers_of
from ...core.support.arrays import Array
from ...core.support.messages import tr


class Layer(NamedTuple):
    """An output's id, label and help. The targets get a field with the name of the array."""

    output: str
    label: str
    help: str
    by_default: bool = False


def map_layers() -> dict[str, Layer]:
    """By the name of the array."""
    return {
        "value": Layer("OUTPUT", tr("Prediction"), tr("The predicted value at each cell's centre."), True),
        "std_error": Layer(
            "OUTPUT_STD_ERROR", tr("Standard error"), tr("The likely size of the error, in the field's units."), True
        ),
        "lower": Layer("OUTPUT_LOWER", tr("Lower limit"), tr("The lower limit of the interval at CONFIDENCE.")),
        "upper": Layer("OUTPUT_UPPER", tr("Upper limit"), tr("The upper limit of the interval at CONFIDENCE.")),
        "probability": Layer("OUTPUT_PROBABILITY", tr("Probability"), tr("Of exceeding THRESHOLD, from 0 to 1.")),
    }


def error_columns(prediction: Prediction) -> dict[str, Array]:
    return {name: array for name, array in layers_of(prediction).items() if name != "value"}


def by_output(prediction: Prediction) -> dict[str, Array]:
    layers = map_layers()
    return {layers[name].output: array for name, array in layers_of(prediction).items()}
