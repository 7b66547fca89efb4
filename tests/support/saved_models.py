"""Opening and running the graphical models that released versions saved."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingModelAlgorithm

from .data import ROOT
from .gis import Log, as_layer, read_raster

SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "fileDestination": ".html"}


def open_model(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    return model


def example_data(folder):
    subprocess.run([sys.executable, ROOT / "examples" / "make_data.py", folder], check=True)
    files = {"gauges": "gauges.geojson", "basin": "basin.geojson", "altitude": "altitude.asc"}
    return {name: str(folder / file) for name, file in files.items()}


def run_model(model, inputs, folder):
    """Every output and result, by step and name."""
    import processing

    outputs = {
        output.name(): str(folder / f"{number}{SUFFIXES[output.type()]}")
        for number, output in enumerate(model.destinationParameterDefinitions())
    }
    return processing.run(model, {**inputs, **outputs}, feedback=Log())["CHILD_RESULTS"]


def algorithm_ids(model):
    return {child.algorithmId() for child in model.childAlgorithms().values()}


def lines_with_paths(path):
    return [line for line in path.read_text(encoding="utf-8").splitlines() if 'value="/' in line]


def assert_valid(model):
    """QGIS passes over a stored parameter that no longer exists, so that is checked too."""
    assert model.validate() == (True, [])
    for name, child in model.childAlgorithms().items():
        assert set(child.parameterSources()) <= {each.name() for each in child.algorithm().parameterDefinitions()}, name


def assert_outputs_written(model, results):
    for name, child in model.childAlgorithms().items():
        for output in child.modelOutputs().values():
            path, which = Path(results[name][output.childOutputName()]), (name, output.childOutputName())
            if path.suffix == ".tif":
                assert np.isfinite(read_raster(path).values).mean() > 0.5, which
            elif path.suffix == ".gpkg":
                assert as_layer(path).featureCount() > 0, which
            else:
                assert "<img" in path.read_text(encoding="utf-8"), which
