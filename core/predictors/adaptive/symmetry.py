"""Which scale makes the differences between neighbours most nearly normal."""

from __future__ import annotations

import numpy as np

from ...data.samples import Samples
from ...data.scales import Scale
from ...data.transforms import box_cox_deviance
from ...search.finder import nearest_in_order
from ...support.arrays import Array, subset
from ...support.feedback import SILENT


def by_symmetry(samples: Samples, scales: list[Scale], covariates: Array | None = None) -> list[Scale]:
    """Likeliest first, by Box and Cox's likelihood of the samples' differences from their neighbours.

    With a few (n, q) `covariates`, of what straight lines leave of those differences.
    """
    chosen = subset(len(samples), 20_000)
    neighbours = nearest_in_order(samples, samples.points[chosen], 4, SILENT, chosen)
    # Values tied at an end, like the zeros of rainfall, would reward an ever steeper scale.
    counted = (samples.values[chosen] > samples.values.min()) & (samples.values[chosen] < samples.values.max())
    own, others = samples.values[chosen[counted]], samples.values[neighbours[counted]]

    table = np.empty((len(samples), 0)) if covariates is None else covariates
    design = table[chosen[counted]] - table[neighbours[counted]].mean(axis=1)

    def deviance(scale: Scale) -> float:
        contrasts = scale.forward(own) - scale.forward(others).mean(axis=1)
        explained = design @ np.linalg.lstsq(design, contrasts, rcond=None)[0] if design.size else 0.0
        return box_cox_deviance(contrasts, explained, scale.log_slope(own))

    return sorted(scales, key=deviance) if counted.any() else scales
