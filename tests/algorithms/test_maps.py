"""Grids, masks, rasters, contours and styles, which every mapping algorithm shares."""

import gc

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsLayerTreeModel,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
)
from qgis.gui import QgsLayerTreeView

from isopleth.core import parse_variogram

from support import textbook
from support.gis import (
    MEMORY,
    ORIGIN,
    UTM,
    as_layer,
    column,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    ring,
    run,
    write_raster,
)

MODEL = "40 Nug + 900 Exp(200)"
HOLED = f"MULTIPOLYGON(({ring(0, 0, 600, 1000)}, {ring(200, 200, 400, 500)}), ({ring(800, 0, 1000, 300)}))"


def krige(**parameters):
    return run("ordinarykriging", **{"INPUT": rain_layer(), "FIELD": "rain", "VARIOGRAM": MODEL, **parameters})


def reprojected(xy, source, target):
    move = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (source, target)), QgsProject.instance())
    return np.array([tuple(move.transform(QgsPointXY(*point))) for point in xy])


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


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_a_mask_with_parts_and_holes_in_any_crs(crs):
    shape = QgsGeometry.fromWkt(HOLED)
    shape.transform(QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (UTM, crs)), QgsProject.instance()))
    raster = read_raster(
        krige(PIXEL_SIZE=5, MASK=make_layer("MultiPolygon", [shape.asWkt()], crs), OUTPUT=MEMORY)["OUTPUT"]
    )
    x, y = (raster.centres - ORIGIN).T
    inside = ((x < 600) & ~((abs(x - 300) < 100) & (abs(y - 350) < 150))) | ((abs(x - 900) < 100) & (y < 300))
    np.testing.assert_array_equal(np.isfinite(raster.values.ravel()), inside & (y > 0))


def test_all_touched_fills_the_cells_on_the_border():
    mask = make_layer("Polygon", [f"POLYGON({ring(160, 160, 440, 440)})"])
    options = {"PIXEL_SIZE": 100, "EXTENT": "660000,661000,4200000,4201000", "MASK": mask, "OUTPUT": MEMORY}
    assert [
        np.isfinite(read_raster(krige(ALL_TOUCHED=t, **options)["OUTPUT"]).values).sum() for t in (False, True)
    ] == [4, 16]


def test_a_mask_that_misses_the_data():
    with pytest.raises(QgsProcessingException, match="mask does not overlap"):
        krige(MASK=make_layer("Polygon", [f"POLYGON({ring(9000, 0, 9900, 900)})"]), OUTPUT=MEMORY)
    assert (
        "extrapolated"
        in krige(MASK=make_layer("Polygon", [f"POLYGON({ring(1100, 0, 1200, 90)})"]), OUTPUT=MEMORY).warnings
    )


def test_another_output_crs():
    raster = read_raster(krige(TARGET_CRS="EPSG:4326", PIXEL_SIZE=0.001, OUTPUT=MEMORY)["OUTPUT"])
    expected = textbook.krige(parse_variogram(MODEL), *rain(), reprojected(raster.centres, "EPSG:4326", UTM))[0]
    np.testing.assert_allclose(raster.values.ravel(), expected, rtol=1e-6)


def test_a_template_gives_its_grid(tmp_path):
    template = write_raster(tmp_path / "template.tif", np.zeros((7, 9)), -1.18, 37.95, 0.002, "EPSG:4326")
    raster = read_raster(krige(TEMPLATE=template, OUTPUT=MEMORY)["OUTPUT"])
    assert raster.transform == pytest.approx((-1.18, 0.002, 0, 37.95, 0, -0.002))
    assert raster.values.shape == (7, 9)
    assert raster.dataset.GetSpatialRef().IsGeographic()


def test_the_antimeridian_has_no_seam():
    xy, values = rain()
    lonlat = (xy - ORIGIN) / 100 + (175, -20)

    def mapped(shift):
        points = np.column_stack([(lonlat[:, 0] + shift + 180) % 360 - 180, lonlat[:, 1]])
        edge = -180 if shift == 0 else 180 + shift
        halves = [ring(176 + shift, -19, 180 + shift, -11, 0), ring(edge, -19, edge + 4, -11, 0)]
        mask = make_layer("Polygon", [f"POLYGON({half})" for half in halves], "EPSG:4326")
        layer = point_layer(points, "EPSG:4326", rain=values)
        return read_raster(
            krige(INPUT=layer, VARIOGRAM="900 Exp(2e5)", MASK=mask, PIXEL_SIZE=0.25, OUTPUT=MEMORY)["OUTPUT"]
        )

    assert mapped(0).transform[0] == 176
    np.testing.assert_allclose(mapped(0).values, mapped(-100).values, rtol=1e-6)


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


def test_results_arrive_named_and_styled(tmp_path, qgis_new_project, qgis_iface, monkeypatch):
    import processing

    # pytest-qgis's stand-in for the main window lacks the layer panel, which newer QGIS consults.
    panel = QgsLayerTreeView()
    panel.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), panel))
    monkeypatch.setattr(qgis_iface, "layerTreeView", lambda: panel, raising=False)

    outputs = {
        "OUTPUT": str(tmp_path / "a.tif"),
        "OUTPUT_STD_ERROR": MEMORY,
        "OUTPUT_CONTOURS": str(tmp_path / "b.gpkg"),
        "OUTPUT_BANDS": MEMORY,
    }
    processing.runAndLoadResults(
        "isopleth:ordinarykriging", {"INPUT": rain_layer(), "FIELD": "rain", "PIXEL_SIZE": 20, **outputs}
    )
    gc.collect()
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    assert {name: layer.renderer().type() for name, layer in layers.items()} == {
        "rain: Ordinary kriging": "singlebandpseudocolor",
        "rain: standard error": "singlebandpseudocolor",
        "rain: contours": "singleSymbol",
        "rain: filled contours": "graduatedSymbol",
    }
    assert layers["rain: contours"].labeling().settings().fieldName == "level"
    QgsProject.instance().clear()


def test_reports_are_self_contained(tmp_path):
    results = krige(PIXEL_SIZE=20, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 3
    assert MODEL in page
    assert f"{results['CV_RMSE']:.5g}" in page
    results = run(
        "fitvariogram",
        INPUT=rain_layer(),
        FIELD="rain",
        DIRECTIONS="4",
        OUTPUT_LAGS=MEMORY,
        OUTPUT_REPORT=tmp_path / "v.html",
    )
    assert set(column(results["OUTPUT_LAGS"], "direction")) == {0, 45, 90, 135}
    assert (tmp_path / "v.html").read_text().count("<img") == 4
    assert krige(VARIOGRAM=None)["VARIOGRAM_USED"] == results["VARIOGRAM"]
