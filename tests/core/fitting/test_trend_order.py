import pytest

from isopleth.core import Feedback, Samples
from isopleth.core.fitting.trend_order import chosen_trend

from support.data import scattered


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_the_true_degree_is_mostly_chosen(degree):
    chosen = []
    for seed in range(6):
        xy, field = scattered(100, seed, reach=120)
        x, y = (xy / 500 - 1).T
        chosen.append(
            chosen_trend(Samples(xy, field + (0, 3 * x, 5 * x * x + y)[degree]), "auto", None, Feedback()).degree
        )
    assert chosen.count(degree) >= 5


def test_an_exact_plane_and_a_transect():
    xy, field = scattered(40)
    assert chosen_trend(Samples(xy, xy @ (1, 2)), "auto", None, Feedback()).degree == 1
    assert chosen_trend(Samples(xy * (1, 0), field), "auto", None, Feedback()).degree == 0
