"""Within a comparison, several methods fit a variogram to the same samples. Each such fit is made once."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Callable

from ..support.arrays import Array
from .candidates import Candidate

_fits: ContextVar[dict[Hashable, tuple[Candidate, ...]] | None] = ContextVar("fits", default=None)


@contextmanager
def fits_remembered() -> Iterator[None]:
    """For work whose messages are muted, since a remembered fit says nothing."""
    token = _fits.set({})
    try:
        yield
    finally:
        _fits.reset(token)


def remembered(
    data: Sequence[Array], settings: Hashable, fit: Callable[[], tuple[Candidate, ...]]
) -> tuple[Candidate, ...]:
    if (fits := _fits.get()) is None:
        return fit()
    key = settings, *(hashlib.sha256(array.tobytes()).digest() for array in data)
    if key not in fits:
        fits[key] = fit()
    return fits[key]
