"""The report on quadrat analysis."""

from __future__ import annotations

import numpy as np

from ...core.patterns.frequencies import Frequencies
from ...core.patterns.quadrats import QuadratAnalysis
from ...core.support.messages import tr
from ..inputs.events import EventLayer
from ..support.colours import ACCENT, ERRORS, INK
from .document import PValue, Report
from .patterns import events_panel
from .plots import Axes, colour_map


def index_labels() -> dict[str, str]:
    return {
        "dispersion": tr("Index of dispersion (1 if random)"),
        "cluster_size": tr("Index of cluster size (0 if random)"),
        "cluster_frequency": tr("Index of cluster frequency"),
        "mean_crowding": tr("Mean crowding"),
        "patchiness": tr("Patchiness (1 if random)"),
        "morisita": tr("Morisita's index (1 if random)"),
    }


def add_quadrat_analysis(report: Report, events: EventLayer, result: QuadratAnalysis) -> None:
    def quadrats(axes: Axes) -> None:
        from matplotlib.collections import PolyCollection

        corners = [[(w, s), (e, s), (e, n), (w, n)] for w, s, e, n in result.boxes.tolist()]
        cells = PolyCollection(
            corners, array=result.counts, cmap=colour_map(ERRORS[:4]), edgecolor="white", linewidth=0.3
        )
        axes.figure.colorbar(axes.add_collection(cells), ax=axes, shrink=0.8, label=tr("Events"))
        events_panel(events)(axes)

    def blocks(axes: Axes) -> None:
        size, _, mean_square, low, high = result.blocks.T
        axes.fill_between(size, low, high, color=INK, alpha=0.15)
        axes.plot(size, mean_square, "o-", color=ACCENT)
        axes.set_xscale("log", base=2)
        axes.set(xlabel=tr("Quadrats in a block"), ylabel=tr("Mean square"))

    test = {
        tr("Quadrats"): len(result.counts),
        "χ²": result.chi_squared,
        tr("Two-sided p-value"): PValue(result.p_value),
    }
    indices = {label: result.indices[name] for name, label in index_labels().items()}
    report.facts({**events.describe(), **test, **indices})
    report.figure(tr("The events and the count in each quadrat."), quadrats, height=5)
    report.heading(tr("Greig-Smith's block analysis"))
    if len(result.blocks) > 1 and np.isfinite(result.blocks[1:]).all():
        caption = tr(
            "About 5% of random patterns leave the band anywhere. Above it the events are patchy, and the size at "
            "which the mean square peaks or levels off is roughly that of the patches."
        )
        report.figure(caption, blocks)
        report.table(
            [tr("Quadrats in a block"), tr("Pairs"), tr("Mean square"), tr("Lower limit"), tr("Upper limit")],
            result.blocks.tolist(),
        )
    else:
        report.paragraph(tr("It needs a contiguous layout with four or more whole quadrats."))


def add_frequencies(report: Report, found: Frequencies) -> None:
    report.heading(tr("The counts against a Poisson law"))
    if np.isnan(found.p_value):
        report.paragraph(
            tr("The test needs three classes that each expect five quadrats. Use more quadrats, or larger ones.")
        )
        return
    report.facts(
        {
            "χ²": found.chi_squared,
            tr("Degrees of freedom"): len(found.classes) - 2,
            tr("p-value"): PValue(found.p_value),
        }
    )
    rows = [
        (
            f"≥ {low:.0f}" if np.isinf(high) else " – ".join(dict.fromkeys((f"{low:.0f}", f"{high:.0f}"))),
            int(seen),
            expected,
        )
        for low, high, seen, expected in found.classes
    ]
    report.table([tr("Events"), tr("Quadrats"), tr("Expected")], rows)
