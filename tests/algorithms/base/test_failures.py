"""A run that fails says why, and leaves the disk as it found it."""

import resource

import pytest
from qgis.core import QgsProcessingException

from support.gis import MEMORY, Log, rain_layer, run


@pytest.fixture
def outputs(tmp_path):
    names = {
        "OUTPUT": "map.tif",
        "OUTPUT_CONTOURS": "lines.gpkg",
        "OUTPUT_VALIDATION": "points.shp",
        "OUTPUT_REPORT": "r.html",
    }
    (tmp_path / "map.tif").write_text("precious")
    yield {name: tmp_path / file for name, file in names.items()}
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.tif", "precious")]


def fails(message, feedback=None, **parameters):
    with pytest.raises(QgsProcessingException, match=message) as error:
        run("ordinarykriging", feedback, **{"INPUT": rain_layer(), "FIELD": "rain", **parameters})
    assert "Traceback" not in str(error.value)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"VARIOGRAM": "1 Nug + 2 Sphere(9)"}, r"Term 2.*Sphere"),
        ({"VARIOGRAM": "0 Nug"}, "all zero"),
        ({"PIXEL_SIZE": 0.001}, "cells; the limit"),
        ({"PIXEL_SIZE": 0}, "“Pixel size” .PIXEL_SIZE. must be above zero"),
        ({"CONTOUR_INTERVAL": 1e-6}, "levels; the limit"),
        ({"FIELD": "snow"}, "no field 'snow'.*rain"),
        ({"MIN_POINTS": 9, "MAX_POINTS": 4}, "MIN_POINTS"),
        ({"CONFIDENCE": 95}, "between 0 and 1"),
        ({"LOWER_BOUND": 3, "UPPER_BOUND": 1}, "LOWER_BOUND. must be below"),
        ({"RADIUS": 1e-4}, "No cell got a value"),
        ({"OUTPUT_TARGETS": MEMORY}, "needs .*TARGETS. to predict at"),
        ({"OUTPUT_BANDS": "/no/such/folder/bands.gpkg"}, "Cannot write /no/such/folder"),
    ],
)
def test_bad_settings(outputs, parameters, message):
    fails(message, **outputs, **parameters)


def test_too_few_points(outputs):
    fails("at least 10 points", INPUT=rain_layer(5), **outputs)


def test_unsuitable_destinations(outputs, tmp_path):
    fails("Use .tif", **outputs, OUTPUT_LOWER=tmp_path / "picture.jpg")
    fails("Two outputs", **outputs, OUTPUT_LOWER=outputs["OUTPUT"])


def test_an_input_is_never_overwritten(tmp_path):
    table = tmp_path / "rain.csv"
    table.write_text("x,y,rain\n0,0,1\n1,1,2\n")
    fails("would destroy the input", INPUT=table, OUTPUT_VALIDATION=table)


@pytest.mark.parametrize("percent", [10, 28, 60, 90])
@pytest.mark.slow
def test_cancel(outputs, percent):
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    fails("Cancelled", log, **outputs)


@pytest.mark.parametrize("name", ["OUTPUT", "OUTPUT_CONTOURS", "OUTPUT_VALIDATION", "OUTPUT_REPORT"])
@pytest.mark.slow
def test_a_full_disk(outputs, name):
    layer, before = rain_layer(200), resource.getrlimit(resource.RLIMIT_FSIZE)
    # The limit on file sizes makes writes fail just as a full disk does.
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, before[1]))
    try:
        fails(
            "(?i)free space|could not create",
            INPUT=layer,
            PIXEL_SIZE=8 if name == "OUTPUT" else 30,
            **{name: outputs[name]},
        )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
