"""Classes as a drift, in each method that takes one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import (
    AdaptiveKriging,
    DataError,
    Samples,
    Search,
    Series,
    SeriesKriging,
    UniversalKriging,
    leave_one_out,
)

from support.data import rmse, scattered, surveys

MODEL = "0.05 Nug + 1 Exp(200)"


def kind(xy):
    return (xy[:, 0] // 125 + 3 * (xy[:, 1] // 250)).astype(int) % 6


class LandUse:
    names, classes = ("use",), (0,)

    def __init__(self, legend=(0, 1, 2, 3, 4, 5)):
        self._legend = np.array(legend, dtype=float)

    def __call__(self, xy):
        return self._legend[kind(xy)]


def survey(seed=0, count=120):
    """Class 2 has no sample."""
    *_, (xy, field, targets, truth) = surveys(count, seed + 1)
    effects, seen = np.random.default_rng(seed).normal(0, 5, 6), kind(xy) != 2
    return xy[seen], (field + effects[kind(xy)])[seen], targets, truth + effects[kind(targets)]


def of_series(drift, xy, values):
    table = Series(np.tile(xy, (2, 1)), np.r_[values, 2 * values[::-1]], np.arange(2).repeat(len(xy)))
    return SeriesKriging(drift=drift).fit(table)


FITS = {
    "universal": lambda drift, xy, z: UniversalKriging(trend=0, drift=drift).fit(Samples(xy, z)),
    "local": lambda drift, xy, z: UniversalKriging(MODEL, Search(16), trend=0, drift=drift).fit(Samples(xy, z)),
    "residual": lambda drift, xy, z: UniversalKriging(MODEL, trend=0, drift=drift, residual=True).fit(Samples(xy, z)),
    "adaptive": lambda drift, xy, z: AdaptiveKriging(drift=drift).fit(Samples(xy, z)),
    "series": of_series,
}


def first_band(prediction):
    return prediction.apply(lambda array: array.reshape(len(array), -1)[:, 0])


def test_seen_classes_are_kriged_as_with_a_column_of_0_and_1_for_each():
    xy, values, targets, _ = survey()
    targets = targets[kind(targets) != 2]
    coded, by_hand = (
        UniversalKriging(MODEL, trend=0, drift=drift).fit(Samples(xy, values)).predict(targets)
        for drift in (LandUse(), lambda xy: kind(xy)[:, None] == [1, 3, 4, 5])
    )
    np.testing.assert_allclose([coded.value, coded.std_error], [by_hand.value, by_hand.std_error], atol=1e-8)


@given(st.lists(st.integers(-999, 999), min_size=6, max_size=6, unique=True))
def test_any_legend_gives_the_same_kriging(legend):
    xy, values, targets, _ = survey(count=40)
    first, second = (FITS["local"](drift, xy, values).predict(targets[:30]) for drift in (LandUse(), LandUse(legend)))
    np.testing.assert_array_equal([first.value, first.std_error], [second.value, second.std_error])


@pytest.mark.parametrize("name", FITS)
@pytest.mark.slow
def test_renumbering_changes_nothing_and_an_unseen_class_is_covered(name):
    inside = []
    for seed in range(6):
        xy, values, targets, truth = survey(seed)
        found, unseen = first_band(FITS[name](LandUse(), xy, values).predict(targets)), kind(targets) == 2
        inside.append(((found.lower <= truth) & (truth <= found.upper))[unseen].mean())
        assert rmse(found.value[~unseen], truth[~unseen]) < 1
        assert np.median(found.std_error[unseen]) > 1.5 * np.median(found.std_error[~unseen])
    other = first_band(FITS[name](LandUse([40, 7, 300, 12, 1, 9]), xy, values).predict(targets))
    np.testing.assert_array_equal([found.value, found.upper], [other.value, other.upper])
    assert np.mean(inside) > 0.85


def test_an_unseen_class_gets_the_mean_effect_and_keeps_its_error_over_an_area():
    xy, _ = scattered(120)
    xy, effects = xy[kind(xy) != 2], np.array([0.0, 10, 99, 20, 30, 90])
    surface = UniversalKriging("1e-6 Exp(200)", trend=0, drift=LandUse()).fit(Samples(xy, effects[kind(xy)]))
    within = np.array([(260.0, 10), (370, 240)])
    point, area = surface.predict(within), surface.predict_mean(within, [1, 1])
    np.testing.assert_allclose([*point.value, *area.value], 30, atol=1e-6)
    # Student's t with five degrees of freedom, over the normal quantile.
    expected = np.std([0, 10, 20, 30, 90], ddof=1) * np.sqrt(1.2) * 2.5706 / 1.96
    np.testing.assert_allclose([*point.std_error, *area.std_error], expected, rtol=1e-3)


def test_the_only_sample_of_a_class_is_validated_as_one_of_an_unseen_class():
    xy, values, targets, _ = survey()
    alone = targets[kind(targets) == 2][:1]
    method = UniversalKriging(MODEL, trend=0, drift=LandUse())
    validation = leave_one_out(method.fit(Samples(np.vstack([alone, xy]), np.r_[3.0, values])))
    expected = method.fit(Samples(xy, values)).predict(alone).value
    assert validation.prediction.value[validation.rows == 0] == pytest.approx(expected)


@pytest.mark.slow
def test_adaptive_kriging_counts_the_effect_of_a_class_with_one_sample_once():
    xy, values, targets, truth = survey()
    rare = np.flatnonzero(kind(targets) == 2)
    surface = FITS["adaptive"](LandUse(), np.vstack([targets[rare[:1]], xy]), np.r_[truth[rare[0]] + 25, values])
    assert rmse(surface.predict(targets[rare]).value, truth[rare] + 25) < 2


def test_a_class_for_each_sample_is_refused():
    def own(xy):
        return xy[:, 0]

    own.classes = [0]
    with pytest.raises(DataError, match="30 classes among 30 samples"):
        UniversalKriging(MODEL, drift=own).fit(Samples(*scattered(30)))
