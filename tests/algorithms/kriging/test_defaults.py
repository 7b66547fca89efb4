"""The automatic model through Processing: what it depends on, and what is said about it."""

from pathlib import Path

import numpy as np
import pytest

from isopleth.core import parse_variogram

from support.data import gaussian_field, public_path, scattered
from support.gis import MEMORY, ORIGIN, column, krige, point_layer, rain, run

FITTING = ["ordinarykriging", "robustkriging", "simplekriging", "universalkriging", "transformedkriging"]


def banded():
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 1000, (80, 2))
    return point_layer(xy + ORIGIN, z=10 + gaussian_field(rng, xy / (0.15, 1), lambda h: np.exp(-h / 600), 0.01))


@pytest.mark.slow
def test_large_data_get_one_model_and_one_value_whatever_is_mapped():
    xy, values = scattered(1100, nugget=2, reach=600)
    given = {"INPUT": point_layer(xy + ORIGIN, z=values), "FIELD": "z"}
    targets = {"TARGETS": point_layer(xy[:20] + ORIGIN + 7), "OUTPUT_TARGETS": MEMORY}
    alone = run("ordinarykriging", **given, **targets)
    far_off = f"{ORIGIN[0] + 1500},{ORIGIN[0] + 1600},{ORIGIN[1]},{ORIGIN[1] + 100}"
    mapped = run("ordinarykriging", **given, **targets, EXTENT=far_off, PIXEL_SIZE=10, OUTPUT=MEMORY)
    quoted = run("ordinarykriging", **given, **targets, VARIOGRAM=run("fitvariogram", **given)["VARIOGRAM"])
    for other in (mapped, quoted):
        assert other["VARIOGRAM_USED"] == alone["VARIOGRAM_USED"]
        np.testing.assert_array_equal(*(column(each["OUTPUT_TARGETS"], "prediction") for each in (alone, other)))


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("simplekriging", {}),
        ("universalkriging", {"TREND": 1}),
        ("transformedkriging", {"TRANSFORM": 1}),
        ("robustkriging", {"ESTIMATOR": 4}),
    ],
)
@pytest.mark.slow
def test_fit_variogram_gives_the_model_that_kriging_uses(algorithm, settings):
    xy, values = rain()
    given = {"INPUT": point_layer(xy, z=np.r_[900, values[1:]]), "FIELD": "z", **settings}
    assert run("fitvariogram", **given)["VARIOGRAM"] == run(algorithm, **given)["VARIOGRAM_USED"]


@pytest.mark.parametrize("algorithm", [*FITTING, "indicatorkriging", "simulation"])
@pytest.mark.slow
def test_anisotropy_is_a_setting_of_everything_that_fits(algorithm):
    for setting, stretched in ((None, True), (1, False)):
        used = run(algorithm, INPUT=banded(), FIELD="z", PIXEL_SIZE=100, ANISOTROPY=setting)["VARIOGRAM_USED"]
        assert (parse_variogram(used.split(";")[0]).structures[0].ratio < 1) == stretched


@pytest.mark.slow
def test_comparing_methods_follows_the_anisotropy_setting():
    tables = [
        run("comparemethods", INPUT=banded(), FIELD="z", METHODS=[0], ANISOTROPY=n, OUTPUT=MEMORY) for n in (0, 1)
    ]
    automatic, isotropic = (column(results["OUTPUT"], "rmse")[0] for results in tables)
    assert automatic < 0.9 * isotropic


def test_anisotropy_with_a_given_model_is_said_to_be_unused():
    assert "(ANISOTROPY) only guides" in krige(ANISOTROPY=2).warnings


@pytest.mark.parametrize("algorithm", ["ordinarykriging", "fitvariogram"])
@pytest.mark.slow
def test_an_anisotropic_model_is_drawn_along_its_axes_with_units(algorithm, tmp_path, monkeypatch):
    from matplotlib.axes import Axes

    drawn, legend = [], Axes.legend
    monkeypatch.setattr(Axes, "legend", lambda axes, **style: drawn.append(axes) or legend(axes, **style))
    run(algorithm, INPUT=banded(), FIELD="z", OUTPUT_REPORT=tmp_path / "r.html")
    major_curve, major, minor_curve, minor = drawn[0].lines
    assert ("major axis" in major.get_label(), "minor axis" in minor.get_label()) == (True, True)
    assert (drawn[0].get_xlabel(), drawn[0].get_ylabel()) == ("Distance (m)", "Semivariance, (units of z)²")
    for curve, lags in ((major_curve, major), (minor_curve, minor)):
        assert np.median(np.interp(lags.get_xdata(), *curve.get_data()) / lags.get_ydata()) == pytest.approx(1, abs=0.3)
    assert "BIC above" not in (tmp_path / "r.html").read_text()


def test_a_map_that_leaves_the_samples_range_gets_a_warning():
    xy, _ = rain()
    slope = {"INPUT": point_layer(xy, z=xy[:, 0] - ORIGIN[0] + 2000), "FIELD": "z", "VARIOGRAM": "9e4 Exp(500)"}
    wider = f"{ORIGIN[0]},{ORIGIN[0] + 1300},{ORIGIN[1]},{ORIGIN[1] + 1000}"
    inside, beyond = (run("universalkriging", **slope, EXTENT=e, PIXEL_SIZE=50, OUTPUT=MEMORY) for e in (None, wider))
    assert "beyond the range" not in inside.warnings
    assert "to 3275, beyond the range of the samples" in beyond.warnings


@pytest.mark.parametrize("name", ["clean", "clean_utm", "clean_lonlat"])
@pytest.mark.slow
def test_clean_surveys_get_no_warning(name):
    path = public_path(f"inputs/{name}.csv")
    field = Path(path).read_text().splitlines()[0].split(",")[-1]
    assert run("ordinarykriging", INPUT=path, FIELD=field, OUTPUT=MEMORY).warnings == ""
