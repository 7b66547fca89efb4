import numpy as np
import pytest

from isopleth.core import IndicatorKriging, Samples, Search, leave_one_out
from isopleth.core.evaluation.probability import ProbabilityScore, probability_scores

from support.data import scattered


def test_true_uniform_probabilities_score_a_sixth_and_are_reliable():
    rng = np.random.default_rng(0)
    chance = rng.uniform(size=40_000)
    score = ProbabilityScore((rng.uniform(size=len(chance)) < chance).astype(float), chance)
    assert (score.base_rate, score.brier, score.skill) == pytest.approx((1 / 2, 1 / 6, 1 / 3), abs=0.01)
    assert not score.lacks_skill
    groups = score.reliability()
    assert groups.samples.sum() == len(chance)
    np.testing.assert_allclose(groups.observed, np.arange(0.05, 1, 0.1), atol=0.02)


def test_the_interval_is_wilsons():
    groups = ProbabilityScore(np.r_[np.ones(8), np.zeros(2)], np.ones(10)).reliability()
    assert (groups.lower[0], groups.upper[0]) == pytest.approx((0.4902, 0.9433), abs=1e-4)


def test_the_base_rate_itself_has_no_skill():
    score = ProbabilityScore(np.r_[np.ones(3), np.zeros(7)], np.full(10, 0.3))
    assert score.skill == pytest.approx(0)
    assert score.lacks_skill


def test_samples_out_of_reach_are_not_scored():
    xy, values = scattered(60)
    xy[:2] = [(5000, 0), (0, 5000)]
    surface = IndicatorKriging(variogram="0.25 Exp(200)", search=Search(radius=500)).fit(Samples(xy, values))
    assert [score.count for score in probability_scores(leave_one_out(surface))] == [58] * 3


def test_each_threshold_describes_its_own_neighbourhood():
    samples = Samples(*scattered(60))
    surface, other = (IndicatorKriging([0, 0.5], False, "0.25 Exp(200)", Search(n)).fit(samples) for n in (8, 20))
    assert surface.describe()["Neighbourhood"] == "the 8 nearest samples"
    surface.parts[1] = other.parts[1]
    assert [text for name, text in surface.describe().items() if name.startswith("Neighbourhood")] == [
        "the 8 nearest samples",
        "the 20 nearest samples",
    ]


def test_close_thresholds_have_distinct_labels():
    xy, values = scattered(30)
    surface = IndicatorKriging([1e6, 1e6 + 0.5], variogram="1 Exp(200)").fit(Samples(xy, 1e6 + values))
    assert surface.labels == ["P(≤ 1000000)", "P(≤ 1000000.5)"]
