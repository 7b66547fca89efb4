"""The Kriging groups. Each is read as keyword arguments for core's predictors."""

from __future__ import annotations

from typing import TypedDict

from ...core.search.settings import Search
from ...core.support.messages import tr
from .arguments import Arguments
from .form import Form
from .search import search_from
from .variogram import anisotropy_from, family_from


class KrigingOptions(TypedDict):
    """What every kind of kriging has."""

    variogram: str | None
    family: str | None
    anisotropy: str
    search: Search
    filter_nugget: bool


class LimitOptions(TypedDict):
    """What every kind but indicator kriging has."""

    lower_bound: float | None
    upper_bound: float | None
    confidence: float


def add_nugget_filter(form: Form) -> None:
    form.advanced.flag(
        "FILTER_NUGGET",
        tr("Treat the nugget as measurement error"),
        tr("The map no longer passes exactly through the samples, and its error leaves the nugget out."),
    )


def kriging_options_from(arguments: Arguments) -> KrigingOptions:
    """For an algorithm with `add_variogram`, `add_nugget_filter` and `add_search`."""
    return KrigingOptions(
        variogram=arguments.text("VARIOGRAM"),
        family=family_from(arguments),
        anisotropy=anisotropy_from(arguments),
        search=search_from(arguments),
        filter_nugget=arguments.flag("FILTER_NUGGET"),
    )


def add_limits(form: Form, assumed: bool = False) -> None:
    """`assumed` says that the method chooses blank bounds."""
    advanced = form.advanced
    lower, upper = (
        tr("Lower predictions are raised to it: 0 for rainfall."),
        tr("Higher predictions are lowered to it."),
    )
    if assumed:
        lower += " " + tr("Blank: 0 if no sample is negative. Give a lower one for values that can be.")
        upper += " " + tr("Blank: 0 if no sample is positive, and 1 or 100 for shares that stop there.")
    form.number("LOWER_BOUND", tr("Lower bound (field units)"), lower)
    advanced.number("UPPER_BOUND", tr("Upper bound (field units)"), upper)
    advanced.number(
        "CONFIDENCE", tr("Confidence (0 to 1)"), tr("The probability that the interval holds the true value."), 0.95
    )


def limits_from(arguments: Arguments) -> LimitOptions:
    return LimitOptions(
        lower_bound=arguments.optional_number("LOWER_BOUND"),
        upper_bound=arguments.optional_number("UPPER_BOUND"),
        confidence=arguments.number("CONFIDENCE"),
    )


def add_block_size(form: Form) -> None:
    help_text = tr("Predicts the mean over a square of this side around each cell or point. Blank: points.")
    form.advanced.distance("BLOCK_SIZE", tr("Block size"), help_text)


def add_statistic(form: Form) -> None:
    form.advanced.choice(
        "STATISTIC",
        tr("Statistic"),
        tr("The mean is right for totals. The median is the typical value, and is lower for skewed data."),
        [tr("Mean"), tr("Median")],
    )
