"""Checks of settings, shared so that the same mistake always gets the same message."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .errors import SettingsError
from .messages import tr


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        listed = ", ".join(map(repr, choices))
        raise SettingsError(
            tr("{parameter} must be one of {choices}, not {value!r}.", parameter=name, choices=listed, value=value)
        )


def check_positive(**settings: float | None) -> None:
    """Each setting is above zero, or None for "work it out"."""
    for name, value in settings.items():
        if value is not None and not (value > 0 and math.isfinite(value)):
            raise SettingsError(
                tr("{parameter} must be above zero, not {value:g}.", parameter=name.upper(), value=value)
            )


def check_between(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not least <= value <= most:
        raise SettingsError(
            tr(
                "{parameter} must be from {least:,} to {most:,}, not {value:,}.",
                parameter=name,
                least=least,
                most=most,
                value=value,
            )
        )


def check_seed(seed: int) -> None:
    check_between("SEED", seed, 0, 2**63 - 1)
