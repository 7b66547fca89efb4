import numpy as np
import pytest

from isopleth.core import WGS84
from isopleth.core.geometry.space import Space


def test_distances_on_the_ellipsoid_are_metres():
    places = np.array([(179.5, 0.0), (-179.5, 0.0), (30, 89.5), (-150, 89.5)])
    points = Space(places, WGS84).embed(places)
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(111_319.49, rel=2e-5)
    assert np.linalg.norm(points[2] - points[3]) == pytest.approx(111_693.98, rel=2e-5)
