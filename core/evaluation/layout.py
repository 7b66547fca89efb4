"""What the places of the samples mean for the map: extrapolation, few separate sites and preferential sampling."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..data.samples import Samples, is_constant, one_for_each_station
from ..fitting.one_fit import FEW_SAMPLES
from ..geometry.space import build_tree
from ..support.arrays import Array, subset
from ..support.feedback import CAUTION
from ..support.findings import Finding
from ..support.messages import tr
from .mapped import within_hull

# A map is cautioned if this share of it lies outside the samples' hull, and over two spacings from any.
_EXTRAPOLATED_SHARE = 0.25
# With fewer separate sites, the variance at the distances of the map is known to no better than a third.
_FEWEST_SITES = 20
# The least rank correlation of the values with the density of the samples that biases a mean noticeably.
_PREFERENTIAL = 0.3
_MOST_SAMPLES = 2000


def layout_findings(samples: Samples, places: Array, on_contours: bool = False) -> Iterator[Finding]:
    """`places` are spread over what was mapped."""
    stations = one_for_each_station(samples)
    gaps = samples.tree.query(samples.space.embed(places))[0] if len(places) else np.zeros(1)
    inside = within_hull(samples, places) if len(places) else np.ones(1, dtype=bool)
    share = np.mean(~inside & (gaps > 2 * stations.spacing))
    if share > _EXTRAPOLATED_SHARE:
        text = tr("{share:.0%} of the predictions are extrapolated beyond the samples.", share=share)
        yield Finding(CAUTION, text, tr("CLIP or a mask keeps the map to the surveyed area."))
    if on_contours:  # they lie where the ground puts them
        return
    sites = _separate_sites(stations, float(np.median(gaps[inside] if inside.any() else gaps)))
    if len(samples) < FEW_SAMPLES:
        yield Finding(CAUTION, tr("With {count} samples, these figures are rough.", count=len(samples)))
    elif sites < _FEWEST_SITES or len(stations) < FEW_SAMPLES:
        text = tr(
            "The samples are clustered, and cover the map like only {count} separate sites, so these figures are "
            "rough.",
            count=round(sites),
        )
        yield Finding(CAUTION, text, tr("Samples in the gaps would help most."))
    correlation, count = _preference(stations)
    # A density from four neighbours makes about three samples count as one.
    if abs(correlation) > max(_PREFERENTIAL, 2.5 * math.sqrt(3 / count)):
        high = tr(
            "Sampling is preferential: it is denser where the values are high, so the map may run high elsewhere."
        )
        low = tr("Sampling is preferential: it is denser where the values are low, so the map may run low elsewhere.")
        yield Finding(
            CAUTION, high if correlation > 0 else low, tr("Only samples placed regardless of the values mend that.")
        )


def _separate_sites(samples: Samples, gap: float) -> float:
    """Samples that are nearer to each other than a typical cell is to any count together as one."""
    points = samples.points[subset(len(samples), _MOST_SAMPLES)]
    return float(np.sum(1 / build_tree(points).query_ball_point(points, gap, return_length=True)))


def _preference(samples: Samples) -> tuple[float, int]:
    """Spearman's correlation of the values with the density of the stations, and how many stations it rests on."""
    chosen = subset(len(samples), _MOST_SAMPLES)
    apart = samples.tree.query(samples.points[chosen], k=min(5, len(samples)))[0].mean(axis=1)
    # On a regular grid the spacing varies only at the edge, which is no preference.
    low, high = np.quantile(apart, [0.1, 0.9])
    if high < 1.5 * low or is_constant(samples.values[chosen]):
        return 0.0, len(chosen)
    ranks = [np.searchsorted(np.sort(each), each) for each in (samples.values[chosen], -apart)]
    return float(np.corrcoef(ranks)[0, 1]), len(chosen)
