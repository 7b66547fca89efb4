"""Parameters that say how a variogram is fitted."""

from __future__ import annotations

from ...core.fitting.settings import ANISOTROPY_RULES
from ...core.fitting.trend_order import TRENDS
from ...core.support.messages import tr
from ...core.variogram.families import FAMILIES
from ..support.option_labels import estimator_labels, family_labels, transform_labels, trend_labels
from .arguments import Arguments
from .form import Form


def add_family(form: Form) -> None:
    form.choice(
        "MODEL",
        tr("Model family to fit"),
        tr("Automatic fits spherical, exponential, Matérn and Gaussian models, and keeps the one that predicts best."),
        [tr("Automatic"), *family_labels().values()],
    )


def family_from(arguments: Arguments) -> str | None:
    return arguments.choice("MODEL", (None, *FAMILIES))


def add_anisotropy(form: Form, help_text: str = "", optional: bool = True) -> None:
    help_text = help_text or tr(
        "Whether the fitted range may differ by direction. Automatic: only if the data show it."
    )
    form.choice("ANISOTROPY", tr("Anisotropy"), help_text, [tr("Automatic"), tr("None"), tr("Fit")], optional=optional)


def anisotropy_from(arguments: Arguments) -> str:
    return arguments.choice("ANISOTROPY", ANISOTROPY_RULES)


def add_estimator(form: Form, help_text: str, default: int = 0) -> None:
    form.choice("ESTIMATOR", tr("Variogram estimator"), help_text, estimator_labels().values(), default)


def add_trend(form: Form, default: int = 0) -> None:
    help_text = tr("A polynomial in east and north. Automatic takes the simplest that the data need.")
    form.choice("TREND", tr("Trend"), help_text, trend_labels().values(), default)


def trend_degree_from(arguments: Arguments) -> int | str:
    return arguments.choice("TREND", TRENDS)


def add_transform(form: Form, default: int = 0) -> None:
    form.choice(
        "TRANSFORM",
        tr("Transform"),
        tr(
            "Logarithm and Box–Cox need positive values, square root takes zeros, arcsine takes proportions, normal "
            "score takes anything."
        ),
        transform_labels().values(),
        default,
    )
    form.advanced.number(
        "LAMBDA", tr("Box–Cox λ"), tr("0 is the logarithm, 1 changes nothing. Blank: the likeliest from 0 to 2.")
    )


def add_variogram(form: Form, help_text: str = "") -> None:
    form.text(
        "VARIOGRAM",
        tr("Variogram (blank: fit it)"),
        help_text or tr("A model such as 0.05 Nug + 0.59 Sph(900). Ranges are in layer units, or metres for lon/lat."),
    )
    add_family(form.advanced)
    add_anisotropy(form.advanced)
    form.text_result("VARIOGRAM_USED", tr("Variogram used"))
