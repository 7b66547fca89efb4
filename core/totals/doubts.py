"""What may be wrong with the figures of single zones and thresholds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.samples import Samples, one_for_each_station
from ..evaluation.mapped import within_hull
from ..support.arrays import Flags
from ..support.feedback import CAUTION, UNRELIABLE
from ..support.findings import Finding
from ..support.messages import tr
from .sums import Sums, Zones

# In spacings from the nearest sample: ground is far beyond the first outside their hull, and the second within it.
_FAR_OUTSIDE, _FAR_WITHIN = 2, 5
_FAR_SHARE = _UNDECIDED_SHARE = 0.25
_FEWEST_CELLS = 4
_MOST_NAMED, _PROBES = 5, 100


def zone_findings(
    zones: Zones, sums: Sums, names: Sequence[str], surveys: Sequence[Samples], cell_area: float
) -> Iterator[Finding]:
    """There is a name for each zone but the union. `cell_area` is in the units of the polygons."""
    count = len(names)
    far = np.max([_far_shares(zones, count, samples) for samples in surveys], axis=0)
    if (far > _FAR_SHARE).any():
        text = tr(
            "Much of {zones} lies far from any sample, so its figures are guesses.",
            zones=_listed(names, far > _FAR_SHARE),
        )
        yield Finding(
            UNRELIABLE if far.min() > 1 - _FAR_SHARE else CAUTION, text, tr("Sample the far zones, or leave them out.")
        )
    unknown = 1 - sums.area[:count] / sums.whole_area[:count]
    if (unknown > 1e-3).any():
        text = tr(
            "A raster has no data in {zones}, so {share:.1%} of all the ground is left out of every figure.",
            share=1 - sums.area[-1] / sums.whole_area[-1],
            zones=_listed(names, unknown > 1e-3),
        )
        yield Finding(CAUTION, text, tr("The field area gives what was counted."))
    small = np.array([polygon.area < _FEWEST_CELLS * cell_area for polygon in zones.polygons[:count]])
    if small.any():
        text = tr("The cells are too large for {zones}.", zones=_listed(names, small))
        yield Finding(CAUTION, text, tr("Lower PIXEL_SIZE."))


def threshold_findings(samples: Samples, thresholds: Sequence[float]) -> Iterator[Finding]:
    """Of thresholds on whose far side the samples show nothing."""
    if beyond := [each for each in thresholds if each >= samples.values.max() > samples.values.min()]:
        text = tr(
            "No sample lies above {threshold:g}, so a hot spot between them would be in no figure for it.",
            threshold=beyond[0],
        )
        yield Finding(CAUTION, text)
    if bounds := samples.bounds:
        unseen = [each for each in thresholds if np.mean((bounds.low < each) & (each < bounds.high)) > _UNDECIDED_SHARE]
        if unseen:
            text = tr(
                "Many non-detects may lie on either side of {threshold:g}, so the figures for it are guesses.",
                threshold=unseen[-1],
            )
            yield Finding(CAUTION, text, tr("Only a lower detection limit can settle that."))


def _far_shares(zones: Zones, count: int, samples: Samples) -> list[float]:
    nodes, spacing = [zones.nodes(zone, _PROBES) for zone in range(count)], one_for_each_station(samples).spacing
    xy = np.vstack([places for places, _ in nodes])
    far = samples.tree.query(samples.space.embed(xy))[0] > spacing * np.where(
        within_hull(samples, xy), _FAR_WITHIN, _FAR_OUTSIDE
    )
    parts = np.split(far, np.cumsum([len(areas) for _, areas in nodes])[:-1])
    return [float(np.average(part, weights=areas)) for part, (_, areas) in zip(parts, nodes)]


def _listed(names: Sequence[str], chosen: Flags) -> str:
    named = [name for name, flag in zip(names, chosen) if flag]
    text = ", ".join(named[:_MOST_NAMED])
    return tr("{names} and {count:,} more", names=text, count=len(named) - _MOST_NAMED) if named[_MOST_NAMED:] else text
