import numpy as np
import pytest
from scipy import stats

from isopleth.core import (
    DataError,
    Prediction,
    Samples,
    Search,
    TransformedKriging,
    leave_one_out,
    parse_variogram,
)

from support import textbook
from support.data import Recorder, coordinates, gaussian_field, public, rmse, scattered, surveys

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


def repeated_fields(count=2500):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (55, 2))
    return xy, [gaussian_field(rng, xy, nugget=0.05) for _ in range(count)]


@pytest.mark.parametrize(("mean", "search"), [(None, Search()), (1.0, Search()), (None, Search(8))])
@pytest.mark.slow
def test_the_lognormal_mean_is_unbiased_and_its_error_and_intervals_are_right(mean, search):
    xy, fields = repeated_fields(1500)
    truth = np.exp(1 + 0.6 * np.array(fields))
    method = TransformedKriging("0.018 Nug + 0.36 Exp(200)", search, mean=mean)
    found = [method.fit(Samples(xy[:30], field[:30])).predict(xy[30:]) for field in truth]
    value, error, lower, upper = (
        np.array([getattr(p, name) for p in found]) for name in ("value", "std_error", "lower", "upper")
    )
    truth = truth[:, 30:]
    assert value.mean() / truth.mean() == pytest.approx(1, abs=0.012)
    assert np.sqrt(lower * upper).mean() / truth.mean() < 0.94
    assert np.sqrt(np.mean(error**2) / np.mean((value - truth) ** 2)) == pytest.approx(1, abs=0.08)
    assert np.mean((lower <= truth) & (truth <= upper)) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("transform", "power", "scale", "inverse"),
    [
        ("sqrt", None, 1.0, lambda y: (4 + y) ** 2),
        ("boxcox", 0.3, 1.0, lambda y: (1 + 0.3 * (3 + y)) ** (1 / 0.3)),
        ("arcsine", None, 0.1, lambda y: np.sin(0.45 + y) ** 2),
    ],
)
@pytest.mark.slow
def test_trans_gaussian_means_are_unbiased(transform, power, scale, inverse):
    xy, fields = repeated_fields(600)
    truth = inverse(scale * np.array(fields))
    model = f"{0.05 * scale**2} Nug + {scale**2} Exp(200)"
    methods = [TransformedKriging(model, transform=transform, power=power, median=median) for median in (False, True)]
    means, medians = (np.mean([m.fit(Samples(xy[:30], f[:30])).predict(xy[30:]).value for f in truth]) for m in methods)
    assert abs(means - truth[:, 30:].mean()) < 0.4 * abs(medians - truth[:, 30:].mean())


def test_normal_scores_are_carried_back_by_quadrature():
    (xy, gaussian), targets = scattered(200), scattered(5, 1)[0]
    values = np.exp(gaussian).round(1)
    scores = stats.norm.ppf((stats.rankdata(values) - 0.5) / 200)
    centre, spread = textbook.krige(MODEL, xy, scores, targets)
    draws = np.interp(
        stats.norm.ppf((np.arange(20_000)[:, None] + 0.5) / 20_000) * spread + centre, np.sort(scores), np.sort(values)
    )
    found = TransformedKriging(MODEL, transform="normal-score").fit(Samples(xy, values)).predict(targets)
    np.testing.assert_allclose(
        [found.value, found.std_error, np.minimum(found.upper, values.max())],
        [draws.mean(0), draws.std(0), draws[19_500]],
        rtol=0.01,
    )


def test_automatic_lognormal_errors_are_of_the_right_size_on_meuse():
    meuse = public("data/meuse.csv")
    result = leave_one_out(TransformedKriging().fit(Samples(coordinates(meuse), meuse["zinc"])))
    assert 0.7 < np.sqrt(np.mean(result.prediction.std_error**2)) / result.rmse < 1.6
    assert 0.92 < result.coverage < 0.98


@pytest.mark.parametrize(
    ("transform", "lowest", "message"),
    [
        ("log", 0, "1 values are zero"),
        ("boxcox", 0, "zero"),
        ("sqrt", -2, "negative, down to -2"),
        ("arcsine", 0, "Divide percentages"),
    ],
)
def test_values_outside_a_transforms_domain(transform, lowest, message):
    with pytest.raises(DataError, match=message):
        TransformedKriging(transform=transform).fit(Samples(scattered(30)[0], lowest + np.arange(30) * 5))


@pytest.mark.parametrize("power", [1e-4, -1e-4])
def test_box_cox_is_continuous_at_zero(power):
    (xy, gaussian), targets = scattered(100), scattered(50, 1)[0]
    samples = Samples(xy, np.exp(1.5 * gaussian))
    near, log = (
        TransformedKriging(transform=name, power=p).fit(samples).predict(targets)
        for name, p in (("boxcox", power), ("log", None))
    )
    for layer in ("value", "std_error", "lower", "upper"):
        np.testing.assert_allclose(getattr(near, layer), getattr(log, layer), rtol=0.005)


@pytest.mark.parametrize(("power", "search"), [(0.1, Search()), (0.1, Search(6)), (0.5, Search())])
@pytest.mark.slow
def test_box_cox_means_and_errors_are_right_on_strong_skew(power, search):
    xy, fields = repeated_fields(1000)
    truth = np.maximum(1 + power * (5 + 1.6 * np.array(fields)), 1e-3) ** (1 / power)
    method = TransformedKriging("0.128 Nug + 2.56 Exp(200)", search, transform="boxcox", power=power)
    found = Prediction.join([method.fit(Samples(xy[:30], field[:30])).predict(xy[30:]) for field in truth])
    truth = truth[:, 30:].ravel()
    assert found.value.mean() / truth.mean() == pytest.approx(1, abs=0.025)
    # The error follows the level: it is right among low predictions and among high ones.
    for part in np.array_split(np.argsort(found.value), 3):
        assert np.sqrt(np.mean(found.std_error[part] ** 2)) / rmse(found.value[part], truth[part]) == pytest.approx(
            1, abs=0.2
        )


def test_a_negative_power_has_a_finite_mean():
    xy, gaussian = scattered(60)
    found = TransformedKriging(transform="boxcox", power=-0.5).fit(Samples(xy, np.exp(gaussian / 2))).predict(xy + 40)
    assert found.value.mean() == pytest.approx(np.exp(gaussian / 2).mean(), rel=0.15)
    assert np.isfinite(found.std_error).all()


@pytest.mark.slow
def test_cressies_lognormal_error_is_the_mean_square_over_all_fields():
    xy, fields = repeated_fields(1000)
    truth = np.exp(1 + 0.6 * np.array(fields))
    method = TransformedKriging("0.018 Nug + 0.36 Exp(200)", mean=1.0, back_transform="cressie")
    found = Prediction.join([method.fit(Samples(xy[:30], field[:30])).predict(xy[30:]) for field in truth])
    assert np.sqrt(np.mean(found.std_error**2)) / rmse(found.value, truth[:, 30:].ravel()) == pytest.approx(1, abs=0.06)


def test_the_lognormal_error_follows_the_level_on_meuse():
    meuse = public("data/meuse.csv")
    result = leave_one_out(TransformedKriging().fit(Samples(coordinates(meuse), meuse["zinc"])))
    for part in np.array_split(np.argsort(result.prediction.value), 3):
        assert (
            0.6 < np.sqrt(np.mean(result.prediction.std_error[part] ** 2) / np.mean(result.residual[part] ** 2)) < 1.6
        )


@pytest.mark.parametrize("dry", [0.7, 0.85])
@pytest.mark.slow
def test_normal_scores_keep_the_rain_of_mostly_dry_gauges(dry):
    totals, inside = [], []
    for xy, values, targets, truth in surveys(150, 10, targets=400, covariance=lambda h: np.exp(-h / 100)):
        values, truth = (10 * np.maximum(each - np.quantile(values, dry), 0) ** 1.5 for each in (values, truth))
        found = TransformedKriging(transform="normal-score").fit(Samples(xy, values)).predict(targets)
        totals.append([found.value.mean(), values.mean()])
        inside.append((found.lower <= truth) & (truth <= found.upper))
        assert found.value.min() >= 0
    assert np.divide(*np.sum(totals, axis=0)) == pytest.approx(1, abs=0.1)
    assert np.mean(inside) > 0.94


@pytest.mark.parametrize(("transform", "warned"), [("sqrt", True), ("log", False)])
def test_a_transform_that_leaves_the_skew_gets_a_warning(transform, warned):
    (xy, gaussian), log = scattered(150), Recorder()
    TransformedKriging(MODEL, transform=transform).fit(Samples(xy, np.exp(2 * gaussian)), log)
    assert ("still skewed" in log.warnings) == warned


def test_normal_score_limits_pass_the_largest_sample_but_not_zero():
    rng, missed = np.random.default_rng(0), []
    for _ in range(60):
        xy = rng.uniform(0, 1000, (230, 2))
        values = np.exp(gaussian_field(rng, xy, nugget=0.05))
        found = TransformedKriging(MODEL, transform="normal-score").fit(Samples(xy[:30], values[:30])).predict(xy[30:])
        highest = np.argsort(found.value)[-10:]
        limits = [found.upper[highest], np.minimum(found.upper[highest], values[:30].max())]
        missed.append(np.mean(values[30:][highest] > limits, axis=1))
        assert found.lower.min() >= 0
    extended, capped = np.mean(missed, axis=0)
    assert extended < 0.6 * capped
