import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer
from scipy.ndimage import map_coordinates

from isopleth.algorithms.inputs.drift import Covariates
from isopleth.algorithms.inputs.rasters import RasterSource

from support.gis import MEMORY, ORIGIN, UTM, point_layer, rain, read_raster, run, write_raster

RNG = np.random.default_rng(0)


def reader(path, crs=UTM, interpolate=True):
    frame = QgsCoordinateReferenceSystem(crs), QgsCoordinateTransformContext()
    covariates = Covariates([RasterSource(QgsRasterLayer(path))], *frame, interpolate=interpolate)
    return lambda xy: covariates(np.asarray(xy, dtype=float))[:, 0]


@pytest.mark.parametrize("degrees", [0, 30])
def test_bilinear_across_windows_to_the_edges_and_rotated(tmp_path, degrees):
    cells = RNG.normal(size=(520, 530))
    path = write_raster(tmp_path / "r.tif", cells, *ORIGIN, 10)
    cos, sin = 10 * np.cos(np.radians(degrees)), 10 * np.sin(np.radians(degrees))
    gdal.Open(path, gdal.GA_Update).SetGeoTransform((ORIGIN[0], cos, sin, ORIGIN[1], sin, -cos))
    row, column = np.vstack([RNG.uniform(low, (520, 530), (3000, 2)) for low in (0, 510)] + [(0, 0), (520, 530)]).T
    xy = ORIGIN + np.column_stack([cos * column + sin * row, sin * column - cos * row])
    expected = map_coordinates(cells, [row - 0.5, column - 0.5], order=1, mode="nearest")
    np.testing.assert_allclose(reader(path)(xy), expected, atol=1e-7)


def test_nodata_neither_spreads_nor_leaks(tmp_path):
    cells = np.where(RNG.uniform(size=(20, 20)) < 0.3, np.nan, RNG.uniform(5, 6, (20, 20)))
    path = write_raster(tmp_path / "r.tif", cells, 0, 200, 10)
    xy = RNG.uniform(-20, 220, (20_000, 2))
    smooth = reader(path)(xy)
    np.testing.assert_array_equal(np.isnan(smooth), np.isnan(reader(path, interpolate=False)(xy)))
    assert 5 <= np.nanmin(smooth) < np.nanmax(smooth) <= 6
    transect = reader(path)(np.linspace((0, 3), (200, 171), 20_000))
    assert np.nanmax(np.abs(np.diff(transect))) < 0.01
    assert np.isnan(reader(path)([(-50, 0), (np.nan, 0)])).all()


@pytest.mark.parametrize("west", [-180, 0])
def test_a_global_raster_has_no_seam(tmp_path, west):
    cells = np.tile(np.sin(np.radians(west + 5 + 10 * np.arange(36))), (18, 1))
    read = reader(write_raster(tmp_path / "r.tif", cells, west, 90, 10, "EPSG:4326"), "EPSG:4326")
    longitude = np.arange(-360, 360.5, 0.5)
    np.testing.assert_allclose(read(np.c_[longitude, 0 * longitude]), np.sin(np.radians(longitude)), atol=0.004)


def test_a_regional_raster_across_the_antimeridian(tmp_path):
    path = write_raster(tmp_path / "r.tif", np.array([[172.5, 177.5, 182.5, 187.5]]), 170, 5, 5, "EPSG:4326")
    found = reader(path, "EPSG:4326")([(170.5, 1), (179, 1), (-179, 1), (-169, 1)])
    np.testing.assert_allclose(found, [172.5, 179, 181, np.nan])


@pytest.fixture
def coarse(tmp_path):
    """Whole metres of a tilted plane, and a mask, in cells of 100 m around the samples."""
    east, north = np.meshgrid(np.arange(-150, 1200, 100), np.arange(1150, -200, -100))
    corner = ORIGIN + np.array([-200, 1200])
    return [
        write_raster(tmp_path / f"{name}.tif", cells, *corner, 100)
        for name, cells in {"plane": 3 * east + 0.7 * north, "mask": east > 500}.items()
    ]


@pytest.mark.parametrize(("resampling", "exact"), [(None, True), (0, True), (1, False), (2, False)])
def test_automatic_smooths_the_altitude_and_keeps_the_mask_sharp(coarse, resampling, exact):
    def truth(xy):
        east, north = (xy - ORIGIN).T
        return 3 * east + 0.7 * north + 500 * (east >= 500)

    xy = rain()[0]
    results = run(
        "universalkriging",
        INPUT=point_layer(xy, rain=truth(xy)),
        FIELD="rain",
        TREND=0,
        DRIFT=coarse,
        DRIFT_RESAMPLING=resampling,
        VARIOGRAM="1 Exp(200)",
        PIXEL_SIZE=40,
        OUTPUT=MEMORY,
    )
    raster = read_raster(results["OUTPUT"])
    assert (np.abs(raster.values.ravel() - truth(raster.centres)).max() < 0.01) == exact
    assert f"'plane', band 1. Resampling: {'nearest' if resampling == 1 else 'bilinear'}" in results.log
    assert f"'mask', band 1. Resampling: {'bilinear' if resampling == 2 else 'nearest'}" in results.log


def test_the_variogram_is_fitted_to_the_same_drift(coarse):
    xy, values = rain()
    layer = point_layer(xy, rain=values / 30 + (xy - ORIGIN) @ [3, 0.7])
    smooth, stepped = (
        run("fitvariogram", INPUT=layer, FIELD="rain", DRIFT=coarse[:1], DRIFT_RESAMPLING=n)["SILL"] for n in (0, 1)
    )
    assert smooth < 10
    assert stepped > 1000
