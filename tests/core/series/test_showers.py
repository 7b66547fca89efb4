"""Intervals for a series of rain."""

import numpy as np
import pytest

from isopleth.core import Grid, Series, SeriesKriging

from support.data import gaussian_field, matern, rmse

GAUGES, DATES = 40, 90


@pytest.mark.parametrize("transform", ["none", "sqrt"])
@pytest.mark.slow
def test_they_hold_wet_cells_and_a_basins_mean(transform):
    rng, cells = np.random.default_rng(1), Grid.covering((0, 0, 1000, 1000), 70).centres()
    xy = np.vstack([rng.uniform(0, 1000, (GAUGES, 2)), cells])
    fields = np.transpose([gaussian_field(rng, xy, matern(rng.uniform(80, 250)), 0.02) for _ in range(DATES)])
    rain = (rng.gamma(2, 3, DATES) * np.maximum(fields - rng.normal(0.8, 1.2, DATES), 0) ** 1.6).round(1)
    series = Series(xy[:GAUGES].repeat(DATES, axis=0), rain[:GAUGES].ravel(), np.tile(np.arange(DATES), GAUGES))
    surface, truth = SeriesKriging(transform=transform).fit(series), rain[GAUGES:]
    found, basin = surface.predict(cells), (np.abs(cells - 400) < 250).all(axis=1)
    assert 0.9 < np.mean(((found.lower <= truth) & (truth <= found.upper))[truth > 0]) < 0.98
    assert rmse(found.std_error, 0) == pytest.approx(rmse(found.value, truth), rel=0.25)
    mean, real = surface.predict_mean(cells[basin], np.ones(basin.sum())), truth[basin].mean(axis=0)
    assert np.mean((mean.lower <= real) & (real <= mean.upper)) > 0.87
    dry = ~rain[:GAUGES].any(axis=0)
    assert found.value[:, dry].max() < min(0.01, found.upper[:, dry].max())
