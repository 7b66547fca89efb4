"""The lags and the fit, as Fit variogram lets the user set them."""

from __future__ import annotations

from ...core.fitting.settings import FIT_METHODS, FitSettings
from ...core.support.messages import tr
from ...core.variogram.settings import ESTIMATORS, MAX_DIRECTIONS, LagSettings
from .arguments import Arguments
from .form import Form
from .variogram import add_anisotropy, add_estimator, add_family, anisotropy_from, family_from


def add_fit_settings(form: Form) -> None:
    add_estimator(
        form, tr("Matheron's is the classical one. The others resist outliers; Genton's Qn is a good choice.")
    )
    add_family(form)
    form.distance("CUTOFF", tr("Longest lag"), tr("Blank: a third of the diagonal of the samples' extent."))
    form.distance("LAG_WIDTH", tr("Lag width"), tr("Blank: a fifteenth of the longest lag."))
    advanced = form.advanced
    advanced.integer("MIN_PAIRS", tr("Fewest pairs in a lag"), tr("Lags with fewer are left out. Blank: keep all."))
    advanced.text(
        "DIRECTIONS",
        tr("Directions (degrees from north)"),
        tr(
            "Angles such as 0, 45, 90, 135; or one number from 1 to 12, for that many evenly spaced. Blank: all "
            "together."
        ),
    )
    advanced.integer(
        "STRUCTURES", tr("Nested structures"), tr("1 to 3, besides the nugget. Blank: as many as earn their place.")
    )
    advanced.choice(
        "FIT",
        tr("Fitting method"),
        tr("Automatic is REML, guarded against skew and few samples and held to the lags. The others are plain."),
        [
            tr("Automatic"),
            tr("Ordinary least squares"),
            tr("Weights N/h²"),
            tr("Cressie's weights"),
            tr("Generalised least squares"),
            tr("Maximum likelihood"),
            "REML",
        ],
    )
    help_text = tr(
        "Automatic keeps it only where it predicts better; a least-squares fit then needs three or more directions."
    )
    add_anisotropy(advanced, help_text, optional=False)


def fit_settings_from(arguments: Arguments) -> FitSettings:
    lags = LagSettings(
        estimator=arguments.choice("ESTIMATOR", ESTIMATORS),
        cutoff=arguments.optional_number("CUTOFF"),
        width=arguments.optional_number("LAG_WIDTH"),
        min_pairs=arguments.integer("MIN_PAIRS", if_blank=LagSettings.min_pairs),
        directions=_directions(arguments.numbers("DIRECTIONS")),
    )
    return FitSettings(
        family=family_from(arguments),
        structures=arguments.optional_integer("STRUCTURES"),
        method=arguments.choice("FIT", FIT_METHODS),
        anisotropy=anisotropy_from(arguments),
        lags=lags,
    )


def _directions(numbers: list[float]) -> tuple[float, ...]:
    """A single small whole number is a count of evenly spaced directions, where 1 means all together."""
    if len(numbers) != 1 or numbers[0] not in range(1, MAX_DIRECTIONS + 1):
        return tuple(numbers)
    count = int(numbers[0])
    return tuple(180 * step / count for step in range(count)) if count > 1 else ()
