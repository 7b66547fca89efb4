import numpy as np
import pytest

from isopleth.core import (
    InverseDistance,
    MovingAverage,
    OrdinaryKriging,
    Samples,
    Search,
    Splitting,
    TransformedKriging,
    compare,
    leave_one_out,
)

from support.data import scattered

KRIGING = OrdinaryKriging("0.05 Nug + 1 Exp(200)")


def test_as_many_folds_as_samples_is_leave_one_out():
    samples = Samples(*scattered(40))
    found = compare(samples, {"kriging": KRIGING}, Splitting(folds=40)).ranking[0].validation
    expected = leave_one_out(KRIGING.fit(samples))
    assert (found.rmse, found.bias, found.coverage) == pytest.approx((expected.rmse, expected.bias, expected.coverage))
    assert found.correlation == pytest.approx(np.corrcoef(expected.observed, expected.prediction.value)[0, 1])


@pytest.mark.parametrize("scheme", ["k-fold", "hold-out", "blocks"])
@pytest.mark.slow
def test_tuning_never_sees_a_held_out_value(scheme):
    (xy, values), methods = scattered(50), {"kriging": OrdinaryKriging(), "idw": InverseDistance(None)}
    splitting = Splitting(scheme, repeats=1)
    before = {c.name: c.validation for c in compare(Samples(xy, values), methods, splitting).ranking}
    np.testing.assert_array_equal(before["kriging"].rows, before["idw"].rows)
    assert len(set(before["idw"].rows)) == (15 if scheme == "hold-out" else 50)
    values[before["idw"].rows[0]] += 30
    for method in compare(Samples(xy, values), methods, splitting).ranking:
        assert method.validation.prediction.value[0] == before[method.name].prediction.value[0]


def test_blocks_are_harder_than_random_folds():
    folds, blocks = (
        compare(Samples(*scattered(300)), {"k": KRIGING}, Splitting(s)).ranking[0] for s in ("k-fold", "blocks")
    )
    assert blocks.validation.rmse > 1.15 * folds.validation.rmse


def test_close_methods_tie_poor_ones_lose_and_a_failure_stops_nothing():
    methods = {
        "log": TransformedKriging(),
        "mean": MovingAverage(Search(500)),
        "true": KRIGING,
        "close": OrdinaryKriging("0.06 Nug + 1 Exp(190)"),
    }
    result = compare(Samples(*scattered(150)), methods)
    assert (sorted(result.leaders), result.ranking[-1].name) == (["close", "true"], "mean")
    assert "negative" in result.failures["log"]


def test_a_remembered_fit_gives_what_each_method_would_alone():
    xy = np.random.default_rng(0).uniform(0, 100, (40, 2))
    samples = Samples(xy, np.sin(xy[:, 0] / 15) + xy[:, 1] % 0.3)
    methods = {"any": OrdinaryKriging(), "again": OrdinaryKriging(lower_bound=-9), "Exp": OrdinaryKriging(family="Exp")}
    for together in compare(samples, methods, Splitting(folds=2)).ranking:
        (alone,) = compare(samples, {"alone": methods[together.name]}, Splitting(folds=2)).ranking
        assert together.validation.rmse == alone.validation.rmse
