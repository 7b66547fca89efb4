"""The continuous ranked probability score (Gneiting and Raftery, 2007), which rewards accuracy and honest errors."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .arrays import Array
from .scipy_modules import special

_LEVELS = (np.arange(12)[:, None] + 0.5) / 12


def crps(quantiles: Callable[[Array], Array], observed: Array) -> Array:
    """Twice the mean loss of some quantiles, which `quantiles` gives for a column of standard normal deviates."""
    miss = observed - quantiles(special.ndtri(_LEVELS))
    return np.asarray(2 * np.maximum(_LEVELS * miss, (_LEVELS - 1) * miss).mean(axis=0))
