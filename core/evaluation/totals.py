"""Finds methods that score well although they lose much of the total, as a median does on rain."""

from __future__ import annotations

import numpy as np

from .comparison import Comparison

# Methods that predict a mean stay well above this in cross-validation, even on strongly skewed values.
_LEAST_SHARE = 0.8


def lost_totals(result: Comparison) -> dict[str, float]:
    """By name, the share of the held-out total that each such method predicts. Gross errors are left out."""
    shares = {}
    for method in result.ranking:
        validation = method.validation
        not_outlier = ~np.isin(validation.rows, result.outliers)
        total = validation.observed[not_outlier].sum()
        # Only amounts have a total.
        if validation.observed.min() >= 0 and total > 0:
            shares[method.name] = float(validation.prediction.value[not_outlier].sum() / total)
    return {name: share for name, share in shares.items() if share < _LEAST_SHARE}
