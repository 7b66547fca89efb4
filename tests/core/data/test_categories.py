import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from isopleth.core.data.categories import act_as_classes, pattern_of

from support.data import scattered

RNG = np.random.default_rng(0)
RELIEF = gaussian_filter(RNG.normal(size=(200, 200)), 12)
RELIEF = (RELIEF - RELIEF.min()) / np.ptp(RELIEF)
ROW, COLUMN = np.indices((6, 8))


def parcels(codes):
    return np.kron(RNG.choice(codes, (20, 20)), np.ones((8, 8)))


CLASSES = {
    "a mask": RELIEF > 0.5,
    "a tiny mask": np.eye(2),
    "ordered classes": np.floor(4.99 * RELIEF),
    "land cover": parcels(np.arange(111, 551, 10)),
    "a score for each class": parcels([0.1, 0.35, 0.8]),
    "classes of one cell": RNG.integers(0, 4, (10, 10)),
    "classes with nodata": np.where(RELIEF[:160, :160] > 0.5, np.nan, parcels([1, 2, 3])),
}
QUANTITIES = {
    "floats": RELIEF,
    "whole metres": np.round(900 * RELIEF),
    "a plain in whole metres": np.round(15 * RELIEF),
    "a rough island": np.where(RELIEF > 0.7, RNG.integers(1, 40, RELIEF.shape), 0),
    "a tiny elevation model": RNG.integers(100, 900, (3, 3)),
    "a coarse slope": 100 + 50 * COLUMN,
    "a coarse tilted slope": ROW + COLUMN,
}


@pytest.mark.parametrize("name", [*CLASSES, *QUANTITIES])
def test_classes_are_told_from_quantities(name):
    assert pattern_of([{**CLASSES, **QUANTITIES}[name].astype(float)]).categories == (name in CLASSES)


def test_the_samples_tell_strata_in_order_from_a_coarse_quantity():
    xy, field = scattered(150)
    codes, effects = xy[:, 0] // 70, np.random.default_rng(0).normal(0, 4, 15)
    cases = field + effects[codes.astype(int)], field + 2 * codes, field
    assert [act_as_classes(xy, values, codes) for values in cases] == [True, False, None]
