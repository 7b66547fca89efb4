import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import Feedback, LagSettings, Samples, SettingsError, empirical_variogram, parse_variogram
from isopleth.core.workbench import editing
from isopleth.core.workbench.preview import Canvas, make_preview, probe, sharpened
from isopleth.core.workbench.refit import fit_to_lags, held_without
from isopleth.core.workbench.setup import Setup
from isopleth.core.workbench.survey import Survey

from support import textbook
from support.data import coordinates, public, scattered

QUIET = Feedback()
MODEL = parse_variogram("0.1 Nug + 0.9 Sph(400, angle=30, ratio=0.5)")


def survey(count):
    xy, values = scattered(count)
    return Survey(Samples(xy, values), "z", "m", str, xy), xy, values


@pytest.fixture
def meuse_lags():
    table = public("data/meuse.csv")
    return empirical_variogram(Samples(coordinates(table), table["log_zinc"]), LagSettings(cutoff=1500, width=100))


def test_a_refit_is_gstats(meuse_lags):
    model = fit_to_lags(parse_variogram("1 Nug + 1 Sph(100)"), (), meuse_lags, QUIET)
    assert (model.nugget, model.terms[1].sill, model.terms[1].range) == pytest.approx((0.0616, 0.5898, 942.5), rel=2e-3)


def test_held_values_stay_and_the_rest_are_the_least_squares(meuse_lags):
    model = fit_to_lags(parse_variogram("0.2 Nug + 1 Sph(700)"), ("nugget", "range 0"), meuse_lags, QUIET)
    shape = parse_variogram("1 Sph(700)").semivariance(meuse_lags.distance)
    weights = meuse_lags.pairs / meuse_lags.distance**2
    assert (model.nugget, model.terms[1].range) == (0.2, 700)
    assert model.terms[1].sill == pytest.approx(
        weights * shape @ (meuse_lags.semivariance - 0.2) / (weights @ shape**2), 1e-3
    )
    with pytest.raises(SettingsError, match="Every value is held"):
        fit_to_lags(model, ("nugget", "sill 0", "range 0"), meuse_lags, QUIET)


def test_holds_follow_their_structures():
    assert held_without({"nugget", "sill 0", "range 1", "sill 2"}, 1) == {"nugget", "sill 0", "sill 1"}


@given(st.sampled_from(["Sph", "Exp", "Gau", "Mat"]), st.floats(20, 900), st.floats(0.2, 5))
def test_a_handle_ends_where_it_is_dragged(family, distance, height):
    model = editing.with_family(parse_variogram("0.1 Nug + 1 Sph(400)"), 0, family, 1000)
    moved = editing.dragged(model, editing.handles(model, 1000)[1], distance, height, 1000)
    assert (moved.practical_range, moved.sill, moved.nugget) == pytest.approx((distance, height, 0.1), rel=0.01)


def test_raising_the_nugget_keeps_the_total_sill():
    moved = editing.dragged(MODEL, editing.handles(MODEL, 1000)[0], 0, 0.4, 1000)
    assert (moved.nugget, moved.sill) == pytest.approx((0.4, 1.0))


@pytest.mark.parametrize("nearest", [None, 12])
def test_the_weights_shown_give_the_prediction(nearest):
    samples, xy, values = survey(60)
    preview = make_preview(samples, Canvas(samples, "none"), Setup(max_points=nearest), MODEL, QUIET)
    found = probe(samples, preview.surface, 400, 500, QUIET)
    rows = [np.flatnonzero((xy == place).all(axis=1))[0] for place in found.neighbours]
    assert len(rows) == (nearest or 60)
    assert found.weights.sum() == pytest.approx(1)
    expected = textbook.krige(MODEL, xy[rows], values[rows], np.array([[400, 500]]))[0]
    assert (found.weights @ values[rows], found.prediction.value[0]) == pytest.approx((*expected, *expected))
    reach = np.hypot(*(found.outline - (400, 500)).T)
    assert reach.min() / reach.max() == pytest.approx(0.5, abs=0.01)


def test_many_samples_get_a_draft_and_then_every_cell():
    samples, xy, values = survey(350)
    draft = make_preview(samples, canvas := Canvas(samples, "none"), Setup(), MODEL, QUIET)
    whole = sharpened(draft, QUIET)
    assert (draft.is_draft, whole.is_draft) == (True, False)
    for preview, places in ((draft, canvas.draft), (whole, canvas.places)):
        expected = textbook.krige(MODEL, xy, values, places[20, 5:8])
        np.testing.assert_allclose([preview.value[20, 5:8], preview.std_error[20, 5:8]], expected, atol=0.01)


def test_a_setup_survives_storage_and_a_damaged_one_is_refused():
    setup = Setup(MODEL, frozenset({"nugget"}), "qn", transform="log", max_points=20, sectors=4)
    assert Setup.restored(json.loads(json.dumps({**setup.stored(), "later": 1}))) == setup
    with pytest.raises(ValueError, match="sectors"):
        Setup.restored({"sectors": 3})
