import numpy as np
import pytest

from isopleth.core import (
    DataError,
    IndicatorKriging,
    Samples,
)

from support.data import scattered


@pytest.mark.slow
def test_indicator_probabilities_are_ordered_and_calibrated():
    xy, values = scattered(900)
    samples, thresholds = Samples(xy[:200], values[:200]), [0.5, -0.5, 0, 0.05]
    below, above = (IndicatorKriging(thresholds, side).fit(samples).predict(xy[200:]).value for side in (False, True))
    assert below.min() >= 0
    assert below.max() <= 1
    assert (np.diff(below) >= 0).all()
    np.testing.assert_allclose(above, 1 - below)
    happened = values[200:, None] <= np.sort(thresholds)
    for low in (0, 0.33, 0.67):
        band = (below >= low) & (below <= low + 0.33)
        assert happened[band].mean() == pytest.approx(below[band].mean(), abs=0.08)
    with pytest.raises(DataError, match="threshold 99 lies outside"):
        IndicatorKriging([0, 99]).fit(samples)
