"""Rasters, contours and targets, which every mapping algorithm shares."""

import numpy as np
import pytest
from qgis.core import QgsPointXY

from isopleth.core import parse_variogram

from support import textbook
from support.gis import (
    HOLED,
    MEMORY,
    MODEL,
    ORIGIN,
    UTM,
    as_layer,
    column,
    krige,
    make_layer,
    point_layer,
    rain,
    read_raster,
    reprojected,
    run,
)


def test_rasters_hold_the_prediction_at_cell_centres(tmp_path):
    names = ("OUTPUT", "OUTPUT_STD_ERROR", "OUTPUT_LOWER", "OUTPUT_UPPER")
    results = krige(
        PIXEL_SIZE=7, EXTENT=f"660000,661000,4200000,4200990 [{UTM}]", **{n: tmp_path / f"{n}.tif" for n in names}
    )
    value, error, lower, upper = (read_raster(results[name]) for name in names)
    assert value.transform == (660_000, 7, 0, 4_200_990, 0, -7)
    assert value.values.shape == (142, 143)
    expected = textbook.krige(parse_variogram(MODEL), *rain(), value.centres[::401])
    np.testing.assert_allclose([value.values.ravel()[::401], error.values.ravel()[::401]], expected, rtol=1e-6)
    np.testing.assert_allclose(upper.values - lower.values, 2 * 1.959964 * error.values, rtol=1e-5)
    dataset = value.dataset
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "25830"
    assert dataset.GetMetadata().items() >= {"METHOD": "ordinarykriging", "VARIOGRAM": MODEL}.items()
    assert dataset.GetMetadata("IMAGE_STRUCTURE")["COMPRESSION"] == "DEFLATE"
    assert dataset.GetRasterBand(1).GetBlockSize() == [128, 128]
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(f"{name}.tif" for name in names)


@pytest.mark.parametrize(
    ("extension", "driver"), [("asc", "AAIGrid"), ("img", "HFA"), ("nc", "netCDF"), ("gpkg", "GPKG"), ("sdat", "SAGA")]
)
def test_the_extension_names_the_format(tmp_path, extension, driver):
    mask = make_layer("MultiPolygon", [HOLED])
    other, tiff = (
        read_raster(krige(PIXEL_SIZE=50, MASK=mask, OUTPUT=tmp_path / f"map.{e}")["OUTPUT"]) for e in (extension, "tif")
    )
    assert other.dataset.GetDriver().ShortName == driver
    np.testing.assert_allclose(other.values, tiff.values, rtol=1e-6)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_contours_follow_the_raster_and_bands_cover_it(tmp_path, scale):
    xy, values = rain()
    results = krige(
        INPUT=point_layer(xy, rain=values * scale),
        MASK=make_layer("MultiPolygon", [HOLED]),
        PIXEL_SIZE=10,
        CONTOUR_INTERVAL=20 * scale,
        OUTPUT=MEMORY,
        OUTPUT_CONTOURS=tmp_path / "lines.gpkg",
        OUTPUT_BANDS=tmp_path / "bands.shp",
    )
    raster = read_raster(results["OUTPUT"])
    low, high = np.nanmin(raster.values) / scale, np.nanmax(raster.values) / scale
    levels = np.unique(column(results["OUTPUT_CONTOURS"], "level")) / scale
    np.testing.assert_allclose(levels, np.arange(np.ceil(low / 20) * 20, high, 20))
    for line in as_layer(results["OUTPUT_CONTOURS"]).getFeatures():
        middle = line.geometry().interpolate(line.geometry().length() / 2).asPoint()
        on_line = textbook.krige(parse_variogram(MODEL), xy, values, np.array([tuple(middle)]))[0]
        assert on_line == pytest.approx(line["level"] / scale, abs=2)
    bands = list(as_layer(results["OUTPUT_BANDS"]).getFeatures())
    assert sum(band.geometry().area() for band in bands) == pytest.approx(100 * np.isfinite(raster.values).sum())
    for centre, value in list(zip(raster.centres, raster.values.ravel()))[::37]:
        holding = [band for band in bands if band.geometry().contains(QgsPointXY(*centre))]
        assert [band["level_min"] <= value <= band["level_max"] for band in holding] == [True] * int(np.isfinite(value))


def test_a_constant_map_has_one_band_and_no_lines():
    results = krige(
        INPUT=point_layer(rain()[0], rain=[5.0] * 60),
        VARIOGRAM=None,
        PIXEL_SIZE=50,
        OUTPUT=MEMORY,
        OUTPUT_CONTOURS=MEMORY,
        OUTPUT_BANDS=MEMORY,
        OUTPUT_REPORT=MEMORY,
    )
    values = read_raster(results["OUTPUT"]).values
    assert (values == 5).all()
    assert "no variation" in results.warnings
    assert results["OUTPUT_CONTOURS"].featureCount() == 0
    assert [band.geometry().area() for band in results["OUTPUT_BANDS"].getFeatures()] == [
        pytest.approx(2500 * values.size)
    ]


def test_targets_keep_their_order_attributes_and_crs():
    places = ORIGIN + np.array([(900, 100), (10, 20), (500, 500)])
    shapes = [f"POINT({x} {y})" for x, y in reprojected(places, UTM, "EPSG:4326").tolist()]
    targets = make_layer("Point", [*shapes, None], "EPSG:4326", label=list("abcd"))
    results = krige(TARGETS=targets, OUTPUT_TARGETS=MEMORY, PIXEL_SIZE=1e-9)
    layer = results["OUTPUT_TARGETS"]
    assert (layer.crs().authid(), column(layer, "label").tolist()) == ("EPSG:4326", list("abcd"))
    np.testing.assert_allclose(
        column(layer, "prediction"), [*textbook.krige(parse_variogram(MODEL), *rain(), places)[0], np.nan]
    )
    assert "OUTPUT" not in results


def test_too_few_neighbours_give_no_data():
    raster = read_raster(krige(RADIUS=120, MIN_POINTS=3, PIXEL_SIZE=25, OUTPUT=MEMORY)["OUTPUT"])
    within = (np.linalg.norm(raster.centres[:, None] - rain()[0], axis=2) <= 120).sum(axis=1)
    np.testing.assert_array_equal(np.isfinite(raster.values.ravel()), within >= 3)


def test_listed_levels_replace_the_interval():
    results = krige(
        PIXEL_SIZE=20, CONTOUR_LEVELS="215; 190; 999", CONTOUR_INTERVAL=5, OUTPUT_CONTOURS=MEMORY, OUTPUT_BANDS=MEMORY
    )
    assert set(column(results["OUTPUT_CONTOURS"], "level")) == {190, 215}
    assert sorted(set(column(results["OUTPUT_BANDS"], "level_min")))[1:] == [190, 215]
    assert "no contour at 999" in results.log


def test_contours_are_cut_at_the_antimeridian():
    events = np.random.default_rng(0).normal((180, -20), 2, (300, 2))
    events[events[:, 0] > 180, 0] -= 360
    results = run(
        "kernelintensity",
        INPUT=point_layer(events, "EPSG:4326"),
        TARGET_CRS="EPSG:3832",
        PIXEL_SIZE=20_000,
        OUTPUT_CONTOURS=MEMORY,
    )
    lines = [
        [tuple(point) for point in each.geometry().asPolyline()] for each in results["OUTPUT_CONTOURS"].getFeatures()
    ]
    assert len(lines) > 4
    assert max(np.abs(np.diff(reprojected(line, "EPSG:3832", "EPSG:4326")[:, 0])).max() for line in lines) < 1
