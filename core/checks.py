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
            tr("{name} must be one of {choices}, not {value!r}.", name=name, choices=listed, value=value)
        )


def check_positive(**settings: float | None) -> None:
    """Each setting is above zero, or None for "work it out"."""
    for name, value in settings.items():
        if value is not None and not (value > 0 and math.isfinite(value)):
            raise SettingsError(tr("{name} must be above zero, not {value:g}.", name=name.upper(), value=value))
