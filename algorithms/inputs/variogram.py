"""Parameters that say how a variogram is fitted, and the Kriging group."""

from __future__ import annotations

from typing import Any

from ...core.support.messages import tr
from ...core.variogram.families import FAMILIES
from ..base.form import Form
from ..base.run import Run
from .search import read_search


def add_family(form: Form) -> None:
    form.choice(
        "MODEL",
        tr("Model family to fit"),
        tr("Automatic fits spherical, exponential, Matérn and Gaussian models, and keeps the one that predicts best."),
        [
            tr("Automatic"),
            tr("Spherical"),
            tr("Exponential"),
            tr("Gaussian"),
            tr("Matérn"),
            tr("Power"),
            tr("Sinc"),
            tr("Linear"),
        ],
    )


def read_family(run: Run) -> str | None:
    return run.choice("MODEL", (None, *FAMILIES))


def add_estimator(form: Form, help_text: str, default: int = 0) -> None:
    form.choice("ESTIMATOR", tr("Variogram estimator"), help_text, estimator_names(), default)


def estimator_names() -> list[str]:
    return ["Matheron", "Cressie–Hawkins", tr("Median"), tr("Interquartile"), "Genton Qn", tr("Huber M-scale")]


def add_trend(form: Form, default: int = 0) -> None:
    help_text = tr("A polynomial in east and north.")
    form.choice("TREND", tr("Trend"), help_text, [tr("None"), tr("Linear"), tr("Quadratic")], default)


def add_transform(form: Form, default: int = 0) -> None:
    form.choice(
        "TRANSFORM",
        tr("Transform"),
        tr(
            "Logarithm and Box–Cox need positive values, square root takes zeros, arcsine takes proportions, normal "
            "score takes anything."
        ),
        [tr("None"), tr("Logarithm"), "Box–Cox", tr("Square root"), tr("Arcsine"), tr("Normal score")],
        default,
    )
    form.advanced.number(
        "LAMBDA", tr("Box–Cox λ"), tr("0 is the logarithm, 1 changes nothing. Blank: the likeliest from 0 to 2.")
    )


def add_variogram(form: Form) -> None:
    form.text(
        "VARIOGRAM",
        tr("Variogram (blank: fit it)"),
        tr("A model such as 0.05 Nug + 0.59 Sph(900). Ranges are in layer units, or metres for lon/lat."),
    )
    add_family(form.advanced)
    form.text_result("VARIOGRAM_USED", tr("Variogram used"))


def add_nugget_filter(form: Form) -> None:
    form.advanced.flag(
        "FILTER_NUGGET",
        tr("Treat the nugget as measurement error"),
        tr("The map no longer passes exactly through the samples, and its error leaves the nugget out."),
    )


def add_limits(form: Form) -> None:
    advanced = form.advanced
    advanced.number(
        "LOWER_BOUND", tr("Lower bound (field units)"), tr("Lower predictions are raised to it: 0 for rainfall.")
    )
    advanced.number("UPPER_BOUND", tr("Upper bound (field units)"), tr("Higher predictions are lowered to it."))
    advanced.number(
        "CONFIDENCE", tr("Confidence (0 to 1)"), tr("The probability that the interval holds the true value."), 0.95
    )


def read_kriging(run: Run) -> dict[str, Any]:
    """The settings that every kind of kriging has, as keyword arguments."""
    return {
        "variogram": run.text("VARIOGRAM"),
        "family": read_family(run),
        "search": read_search(run),
        "filter_nugget": run.flag("FILTER_NUGGET"),
        **run.settings("LOWER_BOUND", "UPPER_BOUND", "CONFIDENCE", "BLOCK_SIZE"),
    }
