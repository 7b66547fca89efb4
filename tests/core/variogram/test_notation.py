import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import SettingsError, Term, Variogram, parse_variogram

from support.textbook import semivariance

sills, ranges = st.floats(0, 1e30), st.floats(1e-20, 1e20)
stretch = {"angle": st.floats(-360, 360), "ratio": st.floats(1e-3, 1)}
terms = st.one_of(
    st.builds(Term, sills, st.just("Nug")),
    st.builds(Term, sills, st.sampled_from(["Sph", "Exp", "Gau", "Sinc", "Lin"]), ranges, **stretch),
    st.builds(Term, sills, st.just("Mat"), ranges, st.floats(0.01, 50)),
    st.builds(Term, sills, st.just("Pow"), st.floats(0.01, 1.99), **stretch),
)


@given(st.lists(terms, min_size=1, max_size=4))
def test_printing_then_parsing_returns_the_same_model(parts):
    model = Variogram(parts)
    assert parse_variogram(str(model)) == model
    assert parse_variogram(str(model).upper().replace(" ", "")) == model


@given(st.text("0123456789.+-e (),=NugSphMatnu", max_size=30))
def test_any_text_parses_or_gets_our_error(text):
    with contextlib.suppress(SettingsError):
        model = parse_variogram(text)
        assert parse_variogram(str(model)) == model


def test_gstat_spellings():
    assert str(parse_variogram("1e+06 nug(0)+2E-1 EXP( 1e+03 , ratio = .5,angle=+65)+3 Lin")) == (
        "1000000 Nug + 0.2 Exp(1000, angle=65, ratio=0.5) + 3 Lin(0)"
    )


@pytest.mark.parametrize(
    "term",
    [
        "2 Sphere(9)",
        "Sph(9)",
        "-1 Exp(3)",
        "1 Exp",
        "1 Pow(2)",
        "1 Exp(3, nu=1)",
        "1 Sph(3, ratio=2)",
        "1 Mat(3, nu=0)",
        "0,5 Sph(9)",
        "1 Sph(9,5)",
        "1 Sph(9",
        "1 Nug(4)",
        "1 Exp(1e999)",
        "__import__('os')",
        "",
    ],
)
def test_an_error_names_the_term(term):
    with pytest.raises(SettingsError) as error:
        parse_variogram(f"1 Nug + {term}")
    assert f"Term 2 of the variogram, '{term}'" in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "Sph(9)",
        "Exp(4)",
        "Gau(5)",
        "Sinc(2)",
        "Pow(0.7)",
        "Lin(0)",
        *(f"Mat(3, nu={nu})" for nu in (0.3, 0.5, 1, 1.5, 2, 2.5, 3, 5.5)),
    ],
)
def test_families_follow_their_formulas(text):
    model = parse_variogram(f"0.2 Nug + 2 {text[:-1]}, angle=30, ratio=0.4)")
    h = np.linspace(0, 20, 41)
    lags = h[:, None] * [np.sin(np.radians(75)), np.cos(np.radians(75))]
    np.testing.assert_allclose(model.semivariance(h, 75), semivariance(model, lags, np.zeros((1, 2)))[:, 0], rtol=1e-10)


def test_practical_ranges():
    assert parse_variogram("1 Nug + 2 Exp(100)").practical_range == pytest.approx(100 * np.log(20))
    assert parse_variogram("2 Gau(100)").practical_range == pytest.approx(100 * np.log(20) ** 0.5)
    assert parse_variogram("2 Sph(100)").practical_range == 100
    nested = parse_variogram("1 Sph(50) + 3 Exp(100)")
    assert nested.semivariance(nested.practical_range)[0] == pytest.approx(0.95 * 4)
    assert parse_variogram("1 Pow(1)").sill == np.inf
