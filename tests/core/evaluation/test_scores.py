import numpy as np
import pytest
from scipy import stats

from isopleth.core import (
    InverseDistance,
    MovingAverage,
    OrdinaryKriging,
    RobustKriging,
    Samples,
    SettingsError,
    Splitting,
    WeightedMedian,
    compare,
)

from support.data import rmse, scattered, surveys

MODEL = "45 Nug + 900 Exp(200)"
METHODS = {
    "ordinary": OrdinaryKriging(MODEL),
    "robust": RobustKriging(MODEL),
    "idw": InverseDistance(),
    "median": WeightedMedian(),
    "average": MovingAverage(),
}


def mistyped(field):
    values = 200 + 30 * field
    values[:3] *= 10
    return values


@pytest.mark.slow
def test_with_typing_errors_the_winner_is_truly_near_the_best():
    near = []
    for xy, field, targets, truth in surveys(100, 10):
        samples = Samples(xy, mistyped(field))
        result = compare(samples, METHODS)
        assert (result.score, result.outliers) == ("mae", (0, 1, 2))
        errors = {name: rmse(m.fit(samples).predict(targets).value, 200 + 30 * truth) for name, m in METHODS.items()}
        near.append(errors[result.ranking[0].name] < 1.2 * min(errors.values()))
    assert sum(near) >= 9


@pytest.mark.parametrize("scheme", ["k-fold", "hold-out", "blocks"])
@pytest.mark.parametrize("wrong", [-999, 2500])
@pytest.mark.slow
def test_one_wrong_value_is_found_once_in_any_scheme(scheme, wrong):
    xy, field = scattered(100)
    values = 200 + 30 * field
    values[7] = wrong
    assert compare(Samples(xy, values), METHODS, Splitting(scheme)).outliers == (7,)


@pytest.mark.parametrize(
    "shape", [lambda g: g, np.exp, lambda g: np.maximum(g - np.quantile(g, 0.7), 0)], ids=["normal", "skewed", "dry"]
)
@pytest.mark.slow
def test_clean_values_keep_the_rmse(shape):
    methods = {"kriging": OrdinaryKriging("0.05 Nug + 1 Exp(200)"), "median": WeightedMedian()}
    scores = [compare(Samples(xy, shape(field)), methods).score for xy, field, _, _ in surveys(100, 20)]
    assert scores.count("rmse") >= (18 if shape is np.exp else 19)


def test_constant_values_have_no_outliers():
    assert compare(Samples(scattered(30)[0], np.full(30, 0.1)), METHODS).outliers == ()


@pytest.mark.parametrize(("score", "power"), [("rmse", 2), ("mae", 1)])
def test_the_order_the_tests_and_the_splits_follow_the_score(score, power):
    xy, field = scattered(100, seed=3)
    result = compare(Samples(xy, mistyped(field)), METHODS, score=score)
    losses = [np.abs(method.validation.residual) ** power for method in result.ranking]
    assert result.score == score
    assert (np.diff(np.mean(losses, axis=1)) >= 0).all()
    for method, loss in zip(result.ranking[1:], losses[1:]):
        assert method.p_value == pytest.approx(stats.ttest_rel(loss, losses[0]).pvalue)
        assert result.score_by_split[method.name] ** power == pytest.approx(loss.reshape(5, 20).mean(axis=1))


def test_an_unknown_score_is_refused():
    with pytest.raises(SettingsError, match="mae"):
        compare(Samples(*scattered(30)), METHODS, score="median")
