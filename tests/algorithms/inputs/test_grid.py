"""Masks, output CRS and templates, which every mapping algorithm shares."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsProcessingException,
    QgsProject,
)

from isopleth.core import parse_variogram

from support import textbook
from support.gis import (
    HOLED,
    MEMORY,
    MODEL,
    ORIGIN,
    UTM,
    krige,
    make_layer,
    point_layer,
    rain,
    read_raster,
    reprojected,
    ring,
    write_raster,
)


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
