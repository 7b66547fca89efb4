"""The sections of the report of totals: the zones' figures, and their curves against the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.support.arrays import Array
from ...core.support.messages import format_number, tr, with_units
from ...core.totals.intervals import Drawn, Estimate, ZoneTotals, band
from ...core.totals.sums import Sums
from ...core.totals.wording import Wording, with_interval
from ..support.colours import ACCENT, INK
from .document import Report, plain
from .plots import Axes

_MOST_ROWS = 200


def add_zone_table(
    report: Report, names: Sequence[str], totals: Sequence[ZoneTotals], sums: Sums, wording: Wording
) -> None:
    """The last of the `totals` is that of all the zones together."""
    (size, unit), units = wording.area_unit(totals[-1].area), wording.total_units
    named = [*zip([name.strip("'") for name in names], totals)][: _MOST_ROWS // len(sums.thresholds)]
    named += [(tr("All together"), totals[-1])] if names[1:] else []
    report.heading(tr("The zones"))
    report.table(
        [
            tr("Zone"),
            with_units(tr("Area"), unit),
            with_units(tr("Mean"), wording.units),
            with_units(tr("Total"), units),
        ],
        [(name, each.area / size, with_interval(each.mean, 0), with_interval(each.total, 0)) for name, each in named],
    )
    header = (tr("Area above"), unit), (tr("Excess"), units), (tr("Deficit"), units)
    report.table(
        [tr("Zone"), tr("Threshold"), *(with_units(*each) for each in header)],
        [
            (
                name,
                format_number(threshold, 6),
                *(
                    with_interval(figure, number)
                    for figure in (each.area_above.times(1 / size), each.excess, each.deficit)
                ),
            )
            for name, each in named
            for number, threshold in enumerate(sums.thresholds)
        ],
    )
    why = tr("The map is smoother than the ground: it lowers the peaks and fills the hollows.")
    report.paragraph(" ".join([*wording.beside_the_map(sums), why]))
    report.paragraph(
        tr(
            "The areas are those where a sample like yours would lie above the threshold, and not where the mean of a "
            "cell or a block would. The excess adds up what lies above the threshold, and the deficit what falls short."
        )
    )


def add_curves(report: Report, levels: Array, drawn: Drawn, sums: Sums, wording: Wording) -> None:
    """The last rows of what was `drawn` are for the `levels`."""
    area = float(sums.area[-1])
    size, unit = wording.area_unit(area)
    areas, excesses = (band(each[-len(levels) :], wording.confidence) for each in (drawn.share_above, drawn.excess))

    def draw(curve: Estimate, read: Array, label: str, axes: Axes) -> None:
        axes.fill_between(levels, curve.lower, curve.upper, color=INK, alpha=0.2, linewidth=0)
        axes.plot(levels, curve.value, color=INK)
        shown = np.clip(sums.thresholds, levels[0], levels[-1]) == sums.thresholds
        axes.plot(np.compress(shown, sums.thresholds), read[shown], "x", color=ACCENT, label=tr("Read off the map"))
        axes.set(xlabel=plain(with_units(tr("Threshold"), wording.units)), ylabel=plain(label), ylim=(0, None))
        axes.legend(fontsize=8, frameon=False)

    report.heading(tr("With another threshold"))
    report.figure(
        tr("All the zones together. The bands are {confidence:.0%} intervals.", confidence=wording.confidence),
        partial(draw, areas.times(area / size), sums.map_area_above[-1] / size, with_units(tr("Area above"), unit)),
        partial(
            draw,
            excesses.times(area * wording.factor),
            wording.factor * sums.map_excess[-1],
            with_units(tr("Excess"), wording.total_units),
        ),
    )
