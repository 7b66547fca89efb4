import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from isopleth.core import DataError, Grid, Polygon, Samples, Terrain, leave_one_out, predict_grid
from isopleth.core.terrain import surface as surface_module
from isopleth.core.terrain.covariance import TabulatedMatern

from support.data import Recorder, rmse

ANGLES = np.linspace(0, 2 * np.pi, 181)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def hill(xy):
    return 58 * np.exp(-((np.hypot(*np.transpose(xy)) / 400) ** 2))


def rings(levels=(5, 15, 25, 35, 45, 55), step=1):
    return [
        np.column_stack([400 * np.sqrt(np.log(58 / level)) * CIRCLE, np.full(181, level)])[::step] for level in levels
    ]


def disc(radius, count=2000, seed=0):
    return Polygon([[radius * CIRCLE]]).random_points(count, np.random.default_rng(seed))


def bowl(xy):
    return 10 * (1 - np.sum(xy**2, axis=1) / 500**2)


def warnings_of(terrain, samples=None):
    terrain.fit(samples, heard := Recorder())
    return heard.warnings


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.5, 2.5), st.floats(1, 1e4))
def test_the_table_is_the_matern_function(nu, reach):
    a, b = np.random.default_rng(0).uniform(0, 1000, (2, 50, 2))
    u = cdist(a, b) / reach
    expected = 2 ** (1 - nu) / gamma(nu) * u**nu * kv(nu, u)
    np.testing.assert_allclose(TabulatedMatern(nu, reach).between(a, b), expected, atol=1e-7)


def test_a_hill_has_no_terraces_and_a_round_top():
    surface, places = Terrain(rings()).fit(None), disc(600)
    found = surface.predict(places)
    assert rmse(found.value, hill(places)) < 0.3
    assert np.mean((found.lower <= hill(places)) & (hill(places) <= found.upper)) > 0.9
    flank = surface.predict(np.column_stack([np.arange(20, 600, 5), np.zeros(116)])).value
    assert (np.diff(flank) < -0.01).all()
    assert 56.5 < surface.predict([(0, 0)]).value[0] < 60


def test_a_steep_hill_stays_within_an_interval_of_its_last_contour():
    radii = {10: 330, 20: 320, 30: 310, 40: 300}
    lines = [np.column_stack([radius * CIRCLE, np.full(181, level)]) for level, radius in radii.items()]
    for sign in (1, -1):
        top = sign * Terrain([line * (1, 1, sign) for line in lines]).fit(None).predict(disc(280)).value
        assert top.min() > 40 and top.max() < 50
        assert np.corrcoef(top, np.hypot(*disc(280).T))[0, 1] < -0.5


def test_the_density_and_the_splitting_of_vertices_do_not_matter():
    def denser(line):
        along = np.arange(0, len(line) - 0.99, 1 / 7)
        return np.column_stack([np.interp(along, np.arange(len(line)), axis) for axis in line.T])

    coarse, places = rings(step=10), disc(550, 300)
    expected = Terrain(coarse).fit(None).predict(places).value
    np.testing.assert_allclose(Terrain(list(map(denser, coarse))).fit(None).predict(places).value, expected, atol=0.02)
    halves = [half for line in coarse for half in (line[:8], line[7:])]
    assert rmse(Terrain(halves).fit(None).predict(places).value, expected) < 0.1


def test_validation_leaves_out_a_whole_level():
    surface = Terrain(rings((5, 20, 35, 50))).fit(None)
    validation, model, samples = leave_one_out(surface), surface.model, surface.samples
    kept = samples.values != 20

    def matern(a, b):
        u, nu = np.maximum(cdist(a, b) / model.range, 1e-12), model.smoothness
        return 2 ** (1 - nu) / gamma(nu) * u**nu * kv(nu, u)

    count = kept.sum()
    bordered = np.ones((count + 1, count + 1))
    bordered[:count, :count] = matern(samples.xy[kept], samples.xy[kept]) + model.misplaced * np.eye(count)
    bordered[-1, -1] = 0
    duals = np.linalg.solve(bordered, np.r_[samples.values[kept], 0])
    held = validation.observed == 20
    expected = matern(validation.xy[held], samples.xy[kept]) @ duals[:-1] + duals[-1]
    np.testing.assert_allclose(validation.prediction.value[held], expected, atol=0.02)


@pytest.mark.slow
def test_patches_give_the_map_of_one_system(monkeypatch):
    lines, grid = rings(np.arange(5, 56, 5)), Grid.covering((-400, -400, 400, 400), 8)
    patched = Terrain(lines).fit(None)
    monkeypatch.setattr(surface_module, "_ONE_PATCH", 10_000)
    assert len(patched.samples) > 1000
    gap = predict_grid(patched, grid, error=False).value - predict_grid(Terrain(lines).fit(None), grid).value
    assert np.abs(gap).max() < 0.1
    assert np.abs(np.diff(gap, 2)).max() < 0.02
    assert pickle.loads(pickle.dumps(patched)).predict([(3, 4)]).value == pytest.approx(patched.predict([(3, 4)]).value)


@pytest.mark.parametrize(("level", "sign"), [(0, 1), (340, -1)])
def test_a_lake_with_an_island_meets_its_shore(level, sign):
    island = (200, 0) + 40 * CIRCLE
    lake, xy = Polygon([[500 * CIRCLE, island]]), disc(420, 90)
    xy = xy[lake.contains(xy)]
    depth = bowl(xy) * -np.expm1(-(np.hypot(*(xy - (200, 0)).T) - 40) / 60)
    surface = Terrain(shore=lake, shore_value=level).fit(Samples(xy, level + sign * depth))
    np.testing.assert_allclose(surface.predict(np.vstack([500 * CIRCLE, island])).value, level, atol=1e-3)
    assert np.isnan(surface.predict([(200, 0), (600, 0)]).value).all()
    found = surface.predict(lake.random_points(3000, np.random.default_rng(1)))
    assert all((sign * (each - level) >= 0).all() for each in (found.value, found.lower, found.upper))


def test_a_bowl_has_its_volume_and_its_curve():
    xy = disc(380, 80)
    noise = np.random.default_rng(1).normal(0, 0.05, 80)
    basin = Terrain(shore=Polygon([[500 * CIRCLE]])).fit(Samples(xy, bowl(xy) + noise)).basin()
    assert basin.volume == pytest.approx(5 * np.pi * 500**2, rel=0.02)
    assert basin.greatest_depth == pytest.approx(10, abs=0.15)
    np.testing.assert_allclose(basin.areas / basin.area, 1 - basin.depths / 10, atol=0.02)


@pytest.mark.parametrize("as_lines", [True, False])
@pytest.mark.slow
def test_tracks_do_not_flatter_the_error(as_lines):
    def bed(xy):
        return 20 + np.sin(xy[:, 0] / 45 + np.sin(xy[:, 1] / 70)) + np.cos(xy[:, 1] / 55)

    tracks = [np.column_stack([np.full(200, x), np.linspace(0, 800, 200)]) for x in range(0, 801, 100)]
    terrain = Terrain([np.column_stack([track, bed(track)]) for track in tracks] if as_lines else ())
    surface = terrain.fit(None if as_lines else Samples(np.vstack(tracks), bed(np.vstack(tracks))))
    places = np.random.default_rng(0).uniform(0, 800, (1000, 2))
    found = surface.predict(places)
    real = rmse(found.value, bed(places))
    assert 0.6 < rmse(found.std_error, 0) / real < 3
    assert leave_one_out(surface).rmse > 0.3 * real


def test_sound_contours_raise_no_doubt():
    assert not warnings_of(Terrain(rings()), Samples([(0, 0), (300, 0)], hill([(0, 0), (300, 0)])))
    assert not warnings_of(Terrain(rings((1, 2, 5, 10, 20, 50))))


@pytest.mark.parametrize(("line", "label"), [(2, 250), (2, 35), (2, 5), (3, 55), (5, 15)])
def test_a_wrong_label_is_named_and_not_its_neighbours(line, label):
    lines = rings()
    lines[line][:, 2] = label
    said = warnings_of(Terrain(lines))
    assert f"line {line} ({label} beside" in said
    assert said.count("beside") == 1


def test_crossings_stray_heights_and_soundings_on_land_are_named():
    lines = rings()
    lines[2][:, 0] += 100
    assert "cross: line 1 and line 2" in warnings_of(Terrain(lines))
    assert "around them: sample 1." in warnings_of(Terrain(rings()), Samples([(0, 0), (300, 0)], [58, 80]))
    xy = np.vstack([disc(400, 30), (700, 0)])
    depths = np.r_[-1, bowl(xy[1:-1]), 3]
    said = warnings_of(Terrain(shore=Polygon([[500 * CIRCLE]])), Samples(xy, depths))
    assert "on land: sample 30." in said and "cannot go: sample 0." in said


def test_bad_input_is_refused():
    with pytest.raises(DataError, match="INPUT, or LINES"):
        Terrain().fit(None)
    with pytest.raises(DataError, match="finite"):
        Terrain([[(0, 0, 1), (1, 1, np.nan)]]).fit(None)
    with pytest.raises(DataError, match="must be the water"):
        Terrain(rings(), shore=Polygon([[5000 + CIRCLE]])).fit(None)


def test_the_intervals_on_a_plateau_span_its_band_and_spot_heights_hold_it_down():
    radii = {10: 390, 20: 360, 30: 330, 40: 300}
    lines = [np.column_stack([radius * CIRCLE, np.full(181, level)]) for level, radius in radii.items()]
    found = Terrain(lines).fit(None).predict(disc(200))
    assert found.value.max() < 47 and found.lower.max() < 41.5 and found.upper.min() > 48.5
    spots = np.array([(0, 0), (120, 0), (-120, 0), (0, 120), (0, -120)])
    beside = Terrain(lines).fit(Samples(spots, np.full(5, 41.5))).predict(spots + 2)
    assert np.abs(beside.value - 41.5).max() < 0.3


def test_a_flood_plain_that_runs_off_the_sheet_has_no_pits():
    y = np.linspace(0, 1000, 100)
    lines = [
        np.column_stack([side * (300 + 5 * (level - 110)) + 30 * np.sin(y / 150), y, np.full(100, level)])
        for level in (110, 120, 130, 140)
        for side in (1, -1)
    ]
    floor = Terrain(lines).fit(None).predict(np.column_stack([np.zeros(100), y])).value
    assert floor.min() > 99 and floor.max() < 110
