import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from osgeo import ogr

from isopleth.core import WGS84, Pattern, Polygon
from isopleth.core.geometry.grid import outline


def star(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    ring = (rng.uniform(2, 6, 12) * np.array([np.cos(angles), np.sin(angles)])).T.round(rng.integers(0, 3))
    return [[np.vstack([ring, ring[:1]]), outline((-0.5, -1, 0.5, 0.3), 1)], [outline((7, 0, 9, 1), 1)[::-1]]]


def geos(parts):
    return ogr.CreateGeometryFromJson(
        str({"type": "MultiPolygon", "coordinates": [[r.tolist() for r in p] for p in parts]}).replace("'", '"')
    )


@given(st.integers(0, 1000))
@example(623)
def test_areas_and_membership_equal_those_of_geos(seed):
    polygon, shape = Polygon(star(seed)), geos(star(seed))
    x, y = np.array([-5, -2, 0, 0.5, 3.3, 8]), np.array([-7, -1, 0, 2.5, 4])
    expected = [
        [shape.Intersection(geos([[outline((w, s, e, n), 1)]])).Area() for w, e in zip(x, x[1:])]
        for s, n in zip(y, y[1:])
    ]
    np.testing.assert_allclose(polygon.cell_areas(x, y), expected, atol=1e-7)
    assert polygon.area == pytest.approx(shape.Area())
    points = np.random.default_rng(seed).integers(-14, 19, (150, 2)) / 2
    touching = [shape.Distance(ogr.CreateGeometryFromWkt(f"POINT({x} {y})")) < 1e-12 for x, y in points]
    assert polygon.contains(points).tolist() == touching


@pytest.mark.parametrize("extent", [(-180, -90, 180, 90), (170, 50, 200, 80), (-180, 60, 180, 90)])
def test_the_equal_area_plane_keeps_true_areas(extent):
    pattern = Pattern([(175, 70)], Polygon.rectangle(extent), ellipsoid=WGS84)
    latitudes = np.linspace(extent[1], extent[3], 2001)
    along, across = WGS84.metres_per_degree((latitudes[1:] + latitudes[:-1]) / 2)
    area = np.sum(along * across * np.diff(latitudes)) * (extent[2] - extent[0])
    assert pattern.area == pytest.approx(area, rel=1e-5)
    assert pattern.flat.pattern.window.area == pytest.approx(area, rel=1e-3)
