"""The seed of algorithms that draw random numbers."""

from __future__ import annotations

from ...core.support.messages import tr
from .form import Form


def add_seed(form: Form) -> None:
    form.advanced.integer("SEED", tr("Random seed"), tr("The same seed gives the same result."), 1)
