import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject

from isopleth.core import Samples, UniversalKriging

from support.gis import (
    MEMORY,
    MODEL,
    ORIGIN,
    column,
    make_layer,
    point_layer,
    rain,
    read_raster,
    ring,
    run,
    write_raster,
)

XY, RAIN = rain(40)
TARGETS = ORIGIN + np.array([(100.0, 200), (650, 700), (650, 700)])


def height(xy):
    return 2 * (xy[:, 0] - ORIGIN[0]) + (xy[:, 1] - ORIGIN[1])


VALUES = RAIN + 0.5 * height(XY)


def krige(**parameters):
    layer = point_layer(XY, rain=VALUES, height=height(XY), flat=np.ones(40))
    usual = {"INPUT": layer, "FIELD": "rain", "TREND": 0, "VARIOGRAM": MODEL, "DRIFT_FIELDS": ["height"]}
    return run("universalkriging", **{**usual, **parameters})


def expected(xy, **settings):
    return UniversalKriging(MODEL, trend=0, drift=height, **settings).fit(Samples(XY, VALUES)).predict(xy).value


@pytest.fixture
def raster(tmp_path):
    centres = ORIGIN + np.stack(np.meshgrid(np.arange(-75, 1100, 50), np.arange(1075, -100, -50)), axis=-1)
    write_raster(
        tmp_path / "h.tif", height(centres.reshape(-1, 2)).reshape(24, 24), ORIGIN[0] - 100, ORIGIN[1] + 1100, 50
    )
    return str(tmp_path / "h.tif")


@pytest.mark.parametrize(
    ("parameters", "settings"),
    [({}, {}), ({"APPROACH": 1}, {"residual": True}), ({"BLOCK_SIZE": 30}, {"block_size": 30})],
)
def test_each_target_has_its_own_drift(parameters, settings):
    targets = point_layer(TARGETS, height=height(TARGETS) + np.array([0, 0, 100]))
    found = column(krige(TARGETS=targets, OUTPUT_TARGETS=MEMORY, **parameters)["OUTPUT_TARGETS"], "prediction")
    np.testing.assert_allclose(found[:2], expected(TARGETS[:2], **settings), rtol=1e-9)
    assert found[2] - found[1] == pytest.approx(50, abs=8)


def test_a_polygon_takes_its_field_and_a_blank_gives_no_prediction():
    square = f"POLYGON({ring(200, 200, 600, 600)})"
    results = krige(TARGETS=make_layer("Polygon", [square] * 3, height=[1200.0, 1300.0, None]), OUTPUT_TARGETS=MEMORY)
    found = column(results["OUTPUT_TARGETS"], "prediction")
    assert found[1] - found[0] == pytest.approx(50, abs=8)
    assert np.isnan(found[2])
    assert "1 targets have no prediction" in results.warnings


def test_a_map_and_bare_targets_take_the_rasters(raster, tmp_path):
    results = krige(
        DRIFT=[raster], PIXEL_SIZE=100, OUTPUT=tmp_path / "m.tif", TARGETS=point_layer(TARGETS), OUTPUT_TARGETS=MEMORY
    )
    cells = read_raster(results["OUTPUT"])
    np.testing.assert_allclose(cells.values.ravel(), expected(cells.centres), rtol=1e-6)
    np.testing.assert_allclose(column(results["OUTPUT_TARGETS"], "prediction"), expected(TARGETS), rtol=1e-9)
    assert "differs widely" not in results.warnings
    assert (
        "differs widely" in krige(DRIFT=[raster], INPUT=point_layer(XY, rain=VALUES, height=height(XY) * 3.28)).warnings
    )


def test_a_table_skips_rows_without_the_drift(tmp_path):
    rows = [
        f"{x};{y};{z};{h}".replace(".", ",") for (x, y), z, h in zip(XY.tolist(), VALUES.tolist(), height(XY).tolist())
    ]
    (tmp_path / "t.csv").write_text("\n".join(["x;y;rain;Height (m)", *rows, "1;2;3;", "4;5;6;-9999"]))
    results = krige(INPUT=tmp_path / "t.csv", DRIFT_FIELDS="height", MISSING="-9999")
    assert "2 without a value in 'Height (m)'" in results.log
    assert results["CV_RMSE"] == pytest.approx(krige()["CV_RMSE"])


def test_the_variogram_is_of_what_the_fields_leave():
    layer = point_layer(XY, rain=VALUES, height=height(XY))
    assert run("fitvariogram", INPUT=layer, FIELD="rain", DRIFT_FIELDS=["height"])["SILL"] < VALUES.var() / 4


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"OUTPUT": MEMORY}, "A map needs the drift in every cell"),
        ({"DRIFT_FIELDS": ["depth"]}, "no field 'depth'"),
        ({"DRIFT_FIELDS": ["rain"]}, "is the value itself"),
        ({"DRIFT_FIELDS": ["height", "flat"]}, "'flat' is constant"),
        ({"DRIFT_FIELDS": ["height", "flat"], "DRIFT": True}, "DRIFT_FIELDS. lists 2 and .*DRIFT. lists 1"),
        ({"TARGETS": True, "OUTPUT_TARGETS": MEMORY}, "targets lack these drift fields: height"),
    ],
)
def test_refusals(raster, parameters, words):
    made = {"DRIFT": [raster], "TARGETS": QgsProject.instance().addMapLayer(point_layer(TARGETS))}
    layer = QgsProject.instance().addMapLayer(point_layer(XY, rain=VALUES, height=height(XY), flat=np.ones(40)))
    with pytest.raises(QgsProcessingException, match=words):
        krige(INPUT=layer, **{name: made[name] if value is True else value for name, value in parameters.items()})
