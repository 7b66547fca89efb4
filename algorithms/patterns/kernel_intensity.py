from __future__ import annotations

from typing import Any

from ...core.patterns.bandwidth import SELECTORS
from ...core.patterns.intensity import EDGE_CORRECTIONS, Intensity, KernelIntensity, Projection, estimate
from ...core.patterns.kernels import KERNELS
from ...core.support.messages import format_value, tr
from ..base.algorithm import Algorithm
from ..base.colours import ACCENT, INK
from ..base.form import Form
from ..base.run import Run
from ..inputs.event_grid import read_event_window
from ..inputs.events import add_area_unit, add_events, area_unit, describe_pattern, read_events
from ..inputs.grid import add_grid, read_grid
from ..outputs.intensity import add_intensity_outputs, write_intensity
from ..outputs.maps import MAP_OUTPUTS
from ..report.document import Report


def _kernel_names() -> list[str]:
    return [tr("Quartic"), tr("Gaussian"), "Epanechnikov", tr("Triangular"), tr("Uniform")]


def _selector_names() -> list[str]:
    return [tr("Likelihood cross-validation"), "Berman–Diggle", "Scott", "Cronie–van Lieshout"]


def _correction_names() -> list[str]:
    return ["Diggle", tr("Uniform"), tr("None")]


class KernelIntensityAlgorithm(Algorithm):
    ID = "kernelintensity"
    GROUP = "patterns"

    def displayName(self) -> str:
        return tr("Kernel intensity")

    def keywords(self) -> str:
        return tr("heatmap, density, KDE, hot spots, events, earthquakes, cases, point pattern")

    def explanation(self) -> str:
        return tr(
            "Maps how many events there are per km², or another unit of area. Use it instead of a heatmap for "
            "earthquakes, cases, sightings or accidents, where the points themselves are the data.\n"
            "The bandwidth is chosen from the data, and the edges are corrected so that the map adds up to the "
            "number of events. Give the study area as the mask. On longitude/latitude the kernel is round on the "
            "ground and areas are true."
        )

    def define(self, form: Form) -> None:
        add_events(form)
        form.field("WEIGHT_FIELD", tr("Weight field"), tr("How many events each point stands for. Blank: one."))
        form.distance(
            "BANDWIDTH",
            tr("Bandwidth"),
            tr("The kernel's radius, or the Gaussian's standard deviation. Blank: chosen from the data."),
        )
        add_area_unit(form)
        advanced = form.advanced
        advanced.choice("KERNEL", tr("Kernel"), tr("Its shape matters far less than its bandwidth."), _kernel_names())
        advanced.choice(
            "BANDWIDTH_METHOD",
            tr("Bandwidth selector"),
            tr("Used when the bandwidth is blank. Berman–Diggle shows tight clusters; the last two show broad trends."),
            _selector_names(),
        )
        advanced.flag(
            "ADAPTIVE", tr("Adaptive bandwidth"), tr("Narrower where events are dense, wider where they are sparse.")
        )
        advanced.choice(
            "EDGE_CORRECTION",
            tr("Edge correction"),
            tr("Diggle's keeps the total. The uniform one is unbiased for evenly spread events."),
            _correction_names(),
        )
        add_grid(form)
        add_intensity_outputs(form)
        form.report_output(tr("The map, what was chosen and the selector's curve, as one HTML page."))
        form.number_result("BANDWIDTH_USED", tr("Bandwidth used"))

    def execute(self, run: Run) -> None:
        settings = KernelIntensity(
            run.choice("KERNEL", tuple(KERNELS)),
            run.number("BANDWIDTH"),
            run.choice("BANDWIDTH_METHOD", SELECTORS),
            run.flag("ADAPTIVE"),
            run.choice("EDGE_CORRECTION", EDGE_CORRECTIONS),
        )
        points = read_events(run)
        pattern, window = read_event_window(run, points)
        cells = read_grid(run, points, window.extent)
        projection = Projection(window, cells.to_input if cells.to_input.needed else None)
        result = estimate(
            settings,
            pattern,
            cells.grid,
            projection,
            cells.mask.inside if cells.mask else None,
            run.log.part(0.05, 0.85),
        )
        size, unit = area_unit(run, points.crs)
        facts = {
            tr("Kernel"): run.choice("KERNEL", _kernel_names()),
            tr("Bandwidth"): f"{result.bandwidth:g}",
            tr("Edge correction"): run.choice("EDGE_CORRECTION", _correction_names()),
            tr("Events that the map adds up to"): format_value(result.total, ",.6g"),
        }
        if settings.bandwidth is None:
            facts[tr("Bandwidth selector")] = run.choice("BANDWIDTH_METHOD", _selector_names())
        run.log.facts(facts)
        run.result("BANDWIDTH_USED", result.bandwidth)
        if not run.outputs.wanted(*MAP_OUTPUTS, "OUTPUT_REPORT"):
            return
        metadata = {
            "KERNEL": settings.kernel,
            "BANDWIDTH": repr(result.bandwidth),
            "EDGE_CORRECTION": settings.edge_correction,
        }
        tiles = ((tile, result.values[tile.slices] * size) for tile in cells.grid.tiles())
        panel = write_intensity(run, points, cells, tiles, unit, metadata)
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.layer)
            report.heading(tr("What was chosen"))
            report.facts({**describe_pattern(run, points, pattern), **facts, **cells.describe()})
            report.figure(tr("The intensity with its contours. Dots are events."), panel, height=5.5)
            _add_curve(report, result)
            report.save()


def _add_curve(report: Report, result: Intensity) -> None:
    def draw(axes: Any) -> None:
        axes.semilogx(*result.curve, ".-", color=INK)
        axes.axvline(result.bandwidth, color=ACCENT)
        axes.set(xlabel=tr("Bandwidth"), ylabel=tr("Criterion (lowest is best)"))

    if len(result.curve[0]):
        report.figure(tr("The selector's curve. Where it is flat, other bandwidths do about as well."), draw)
