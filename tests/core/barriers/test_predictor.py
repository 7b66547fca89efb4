import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import k1

from isopleth.core import (
    WGS84,
    BarrierKriging,
    Cancelled,
    DataError,
    Feedback,
    OrdinaryKriging,
    Polygon,
    Samples,
    SettingsError,
    leave_one_out,
)
from isopleth.core.barriers import layout

from support.data import gaussian_field, public, public_path, rmse

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
GIVEN = {"range": 2, "sill": 1, "nugget": 0.001}


class Listener(Feedback):
    def __init__(self):
        self.said, self.fractions = "", []

    def info(self, message):
        self.said += message

    warn = info

    def progress(self, fraction):
        self.fractions.append(fraction)


@pytest.fixture
def coarse(monkeypatch):
    """A lattice of about 30 × 30, which is quick and leaves many shapes thinner than a cell."""
    monkeypatch.setattr(layout, "_FEWEST_EVEN", 900)
    monkeypatch.setattr(layout, "_USUAL_EVEN", 900)
    monkeypatch.setattr(layout, "_NODES_PER_SAMPLE", 0)


def whittle(reach):
    return lambda h: (h * 8**0.5 / reach + 1e-12) * k1(h * 8**0.5 / reach + 1e-12)


def turn(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize(("nugget", "filtered"), [(0, False), (0.1, False), (0.1, True)])
@pytest.mark.slow
def test_without_barriers_it_is_ordinary_kriging_with_the_same_matern(nugget, filtered):
    rng = np.random.default_rng(1)
    xy, targets = rng.random((80, 2)), rng.uniform(-0.3, 1.3, (2000, 2))
    samples = Samples(xy, gaussian_field(rng, xy, whittle(0.5), nugget))
    ours = BarrierKriging(range=0.5, sill=1, nugget=nugget, filter_nugget=filtered).fit(samples)
    exact = OrdinaryKriging(f"{nugget} Nug + 1 Mat({0.5 / 8**0.5}, nu=1)", filter_nugget=filtered).fit(samples)
    patch = 0.3 + 0.2 * rng.random((100, 2))
    for ask in (
        lambda surface: surface.predict(np.vstack([targets, xy, [(500, 500)]])),
        lambda surface: leave_one_out(surface).prediction,
        lambda surface: surface.predict_mean(patch, np.arange(100)),
        lambda surface: surface.predict_average(patch[:3]),
    ):
        for name in ("value", "std_error"):
            gap = np.abs(getattr(ask(ours), name) - getattr(ask(exact), name)) / samples.values.std()
            assert np.percentile(gap, 99) < 0.02
            assert gap.max() < 0.04


@pytest.mark.slow
def test_longitude_and_latitude_agree_with_ordinary_kriging_across_the_antimeridian():
    rng = np.random.default_rng(2)
    lonlat = rng.uniform((174, 55), (186, 65), (560, 2))
    values = np.sin(lonlat[:60, 0] / 2) + np.cos(lonlat[:60, 1])
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    samples = Samples(lonlat[:60], values, ellipsoid=WGS84)
    ours = BarrierKriging(range=400_000, sill=1, nugget=0.02).fit(samples).predict(lonlat[60:])
    exact = OrdinaryKriging(f"0.02 Nug + 1 Mat({400_000 / 8**0.5}, nu=1)").fit(samples).predict(lonlat[60:])
    assert max(np.abs(ours.value - exact.value).max(), np.abs(ours.std_error - exact.std_error).max()) < 0.02


@pytest.mark.parametrize(("angle", "scale"), [(0, 1), (0.6, 1e5), (np.pi / 4, 1e-3)])
@pytest.mark.slow
def test_the_horseshoe_beats_the_soap_film(angle, scale):
    train, test = public("data/horseshoe_train.csv"), public("data/horseshoe_test.csv")
    outline = np.array(
        re.findall(r"(-?[\d.]+) (-?[\d.]+)", Path(public_path("data/horseshoe_outline.csv")).read_text()), float
    )

    def moved(x, y):
        return np.column_stack([x, y]) @ turn(angle) * scale

    method, errors = BarrierKriging(Polygon([[moved(*outline.T)]]), filter_nugget=True), []
    for draw in (train[train["draw"] == number] for number in range(1, 6)):
        surface = method.fit(Samples(moved(draw["x"], draw["y"]), draw["z"]))
        errors.append(rmse(surface.predict(moved(test["x"], test["y"])).value, test["z"]))
    assert np.mean(errors) <= 0.072


@pytest.mark.usefixtures("coarse")
@pytest.mark.slow
def test_intervals_cover_fields_that_reflect_at_the_shore():
    """Two basins side by side, each an exact sum of cosines, with the variance doubled along its shore."""
    rng, waves, inside = np.random.default_rng(3), np.pi * np.arange(120), []
    deviation = np.sqrt(np.outer(*[np.where(waves, 2, 1)] * 2)) / (8 / 0.6**2 + waves[:, None] ** 2 + 4 * waves**2)
    method = BarrierKriging(Polygon([[SQUARE]]), lines=[[(0.5, 0), (0.5, 1)]])
    for _ in range(16):
        xy = rng.random((700, 2))
        east, north = np.cos(np.outer(xy[:, 0] % 0.5, 2 * waves)), np.cos(np.outer(xy[:, 1], waves))
        basins = [np.sum(north @ (deviation * rng.normal(size=deviation.shape)) * east, axis=1) for _ in range(2)]
        values = 20 * np.where(xy[:, 0] < 0.5, *basins) + 0.2 * rng.normal(size=700)
        found = method.fit(Samples(xy[:150], values[:150])).predict(xy[150:])
        ashore = np.minimum(np.abs(xy[150:, :1] - [0, 0.5, 1]).min(axis=1), 0.5 - np.abs(xy[150:, 1] - 0.5)) < 0.03
        covered = (found.lower < values[150:]) & (values[150:] < found.upper)
        inside.append((covered.mean(), covered[ashore].mean()))
    assert all(0.92 <= share <= 0.98 for share in np.mean(inside, axis=0))


@pytest.mark.slow
def test_a_step_across_a_diagonal_fault_is_kept_right_up_to_it():
    rng = np.random.default_rng(4)
    xy, along = rng.random((150, 2)), np.linspace(0.02, 0.98, 50)
    values = 20.0 * (xy[:, 1] > xy[:, 0]) + xy[:, 0] + 0.05 * rng.normal(size=150)
    surface = BarrierKriging(lines=[[(0, 0), (1, 1)]]).fit(Samples(xy, values))
    above, below, on = (surface.predict(np.column_stack([along, along + gap])).value for gap in (1e-4, -1e-4, 0))
    assert np.abs(above - below - 20).max() < 0.5
    assert np.allclose(on, below, atol=0.05)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from(["line", "pieces", "strip", "parts", "ring"]))
def test_nothing_crosses_a_barrier_however_thin(seed, kind):
    rng = np.random.default_rng(seed)
    wall = np.column_stack([0.5 + rng.uniform(-0.2, 0.2, 9), np.linspace(0, 1, 9)])
    xy, spin = rng.random((3000, 2)), turn(rng.choice([0, np.pi / 4, rng.uniform(0, 3)]))
    gap = xy[:, 0] - np.interp(xy[:, 1], wall[:, 1], wall[:, 0])
    xy, west, thin = xy[np.abs(gap) > 2e-4] @ spin, gap[np.abs(gap) > 2e-4] < 0, (wall + np.array([1e-4, 0])) @ spin
    wall, square = wall @ spin, SQUARE @ spin
    shore = np.vstack([square[:1], wall, square[3:], square[:1]])
    shapes = {
        "line": {"lines": [wall]},
        "pieces": {"lines": [wall[:4], wall[3:6][::-1], wall[5:]]},
        "strip": {"polygons": Polygon([[np.vstack([wall, thin[::-1]])]])},
        "parts": {"mask": Polygon([[shore], [np.vstack([square[1:3], thin[::-1]])]])},
        "ring": {"lines": [shore], "mask": None},
    }[kind]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "_USUAL_EVEN", 900)
        patch.setattr(layout, "_FEWEST_EVEN", 900)
        method = BarrierKriging(**{"mask": Polygon([[square]]), **shapes}, **GIVEN)
        found = method.fit(Samples(xy[west][:30], rng.normal(size=30))).predict(xy[~west])
    assert np.ptp(found.value) < 1e-9
    assert found.std_error.min() > 1


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize("angle", [0, 0.4])
def test_a_channel_narrower_than_a_cell_stays_open_until_it_is_dammed(angle):
    half = np.array([(0, 0), (1, 0), (1, 0.5), (1.2, 0.5), (1.2, 0), (2.2, 0)])
    lakes = Polygon([[np.vstack([half, (half * [1, -1] + [0, 1.0005])[::-1]]) @ turn(angle)]])
    rng = np.random.default_rng(5)
    xy = rng.random((40, 2)) * [0.99, 1] + np.repeat([(0, 0), (1.21, 0)], 20, axis=0)
    samples = Samples(xy @ turn(angle), np.repeat([0.0, 1.0], 20))
    channel = np.column_stack([np.linspace(1.01, 1.19, 40), np.full(40, 0.50025)]) @ turn(angle)
    through = BarrierKriging(lakes, **GIVEN).fit(samples).predict(channel).value
    assert through[0] < 0.3 < 0.7 < through[-1]
    assert np.abs(np.diff(through)).max() < 0.3
    dam = np.array([(1.1, 0.4), (1.1, 0.6)]) @ turn(angle)
    dammed = BarrierKriging(lakes, lines=[dam], **GIVEN).fit(samples).predict(channel).value
    assert dammed[20] - dammed[19] > 0.8


@pytest.mark.usefixtures("coarse")
def test_permeability_runs_from_a_wall_to_no_barrier():
    xy = np.random.default_rng(6).random((40, 2))
    samples, across = Samples(xy, 1.0 * (xy[:, 0] > 0.5)), [(0.499, 0.5), (0.501, 0.5)]
    maps = [
        BarrierKriging(lines=[[(0.5, 0), (0.5, 1)]], permeability=share, **GIVEN).fit(samples).predict(across).value
        for share in (0, 0.01, 0.5, 0.9, 1)
    ]
    steps = np.diff(maps).ravel()
    assert (np.diff(steps) < 0).all()
    assert steps[0] == pytest.approx(steps[1], abs=0.02)
    assert np.array_equal(maps[-1], BarrierKriging(**GIVEN).fit(samples).predict(across).value)


@pytest.mark.usefixtures("coarse")
def test_ponds_and_samples_on_land():
    rng, heard = np.random.default_rng(7), Listener()
    xy = np.vstack([rng.random((30, 2)), [(1.01, 0.5), (1, 0.2), (1.5, 0.5)]])
    water = Polygon([[SQUARE], [SQUARE * 0.3 + [2, 0]], [SQUARE * 1e-3 + [2, 0.8]]])
    surface = BarrierKriging(water, range=0.3, sill=4, nugget=0).fit(Samples(xy, 5 + rng.normal(size=33)), heard)
    assert surface.left_out.tolist() == [32]
    assert "Moved 1 samples" in heard.said
    assert "cut off from every sample: 2" in heard.said
    found = surface.predict([(2.1, 0.1), (2.0005, 0.8005), (1.5, 0.8), (1.01, 0.5)])
    assert found.value[0] == pytest.approx(found.value[1]) == pytest.approx(5, abs=1)
    assert ((found.std_error[:2] > 2) & (found.std_error[:2] < 2.2)).all()
    assert np.isnan(found.value[2])
    assert found.std_error[3] == 0


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize("fixed", [{}, {"range": 0.4}, {"sill": 9}, {"nugget": 0.9}, {"sill": 9, "nugget": 0.9}])
@pytest.mark.slow
def test_the_fit_recovers_what_is_not_given(fixed):
    rng, truth = np.random.default_rng(8), {"range": 0.4, "sill": 9, "nugget": 0.9}
    xy = rng.random((400, 2))
    surface = BarrierKriging(**fixed).fit(Samples(xy, 3 * gaussian_field(rng, xy, whittle(0.4), 0.1)))
    for name, value in truth.items():
        assert getattr(surface, name) == pytest.approx(value, rel=0 if name in fixed else 0.5)


@pytest.mark.usefixtures("coarse")
def test_constant_values_and_two_samples():
    flat = BarrierKriging(Polygon([[SQUARE]])).fit(Samples(SQUARE * 0.5 + 0.2, [3] * 4)).predict([(0.5, 0.5)])
    assert (flat.value[0], flat.std_error[0]) == (pytest.approx(3), 0)
    assert BarrierKriging().fit(Samples([(0, 0), (1, 0)], [1, 3])).predict([(0.5, 0)]).value == pytest.approx(
        2, abs=0.02
    )


def test_what_is_past_the_limit_is_refused():
    samples = Samples(np.random.default_rng(9).random((50, 2)), np.arange(50))
    with pytest.raises(SettingsError, match="limit of 200,000 nodes"):
        BarrierKriging(range=1e-4).fit(samples)
    with pytest.raises(SettingsError, match="too long"):
        BarrierKriging(range=1e4).fit(samples)
    with pytest.raises(DataError, match="limit of 200,000 nodes"):
        BarrierKriging(lines=[[(x, 0), (x, 1)] for x in np.linspace(0, 1, 1500)]).fit(samples)
    with pytest.raises(DataError, match="MASK is the water"):
        BarrierKriging(Polygon([[SQUARE + 5]])).fit(samples)
    with pytest.raises(SettingsError, match="PERMEABILITY"):
        BarrierKriging(permeability=2)


@pytest.mark.usefixtures("coarse")
@pytest.mark.slow
def test_progress_rises_and_a_cancel_stops_it():
    samples, heard = Samples(np.random.default_rng(9).random((50, 2)), np.arange(50)), Listener()
    BarrierKriging().fit(samples, heard)
    assert heard.fractions == sorted(heard.fractions)
    assert heard.fractions[-1] == pytest.approx(1)
    stopped = Listener()
    stopped.cancelled = lambda: len(stopped.fractions) > 3
    with pytest.raises(Cancelled):
        BarrierKriging().fit(samples, stopped)


@pytest.mark.usefixtures("coarse")
def test_stations_that_all_stand_on_the_shore_are_kept():
    circle = np.array([turn(angle)[0] for angle in np.linspace(0, 2 * np.pi, 61)[:-1]])
    surface = BarrierKriging(Polygon([[circle]])).fit(Samples(1.005 * circle[::2], circle[::2, 0]))
    assert len(surface.samples) == 30
    assert surface.predict([(0.9, 0), (0, 0)]).value == pytest.approx([0.9, 0], abs=0.1)


def test_lakes_far_apart_are_resolved_as_well_as_near_ones():
    xy = np.random.default_rng(10).random((60, 2))
    values, lake, maps = np.sin(6 * xy[:, 0]) + xy[:, 1], np.arange(60)[:, None] % 2, []
    for apart in (2, 500):
        water = Polygon([[SQUARE], [SQUARE + apart]])
        surface = BarrierKriging(water, **GIVEN).fit(Samples(xy + apart * lake, values))
        maps.append(surface.predict(xy[::-1] * 0.9 + apart * lake).value)
    assert np.abs(np.diff(maps, axis=0)).max() < 0.02


@pytest.mark.usefixtures("coarse")
def test_barriers_that_miss_the_survey_and_remote_ponds_are_mentioned():
    samples, heard = Samples(np.random.default_rng(9).random((50, 2)), np.arange(50)), Listener()
    BarrierKriging(Polygon([[SQUARE], [SQUARE + 90]]), lines=[[(50, 0), (50, 1)]], **GIVEN).fit(samples, heard)
    assert "No barrier comes near" in heard.said
    assert "cut off from every sample: 1" in heard.said
