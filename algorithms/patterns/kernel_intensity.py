from __future__ import annotations

from dataclasses import dataclass

from ...core.geometry.polygon import Polygon
from ...core.patterns.bandwidth import SELECTORS
from ...core.patterns.intensity import EDGE_CORRECTIONS, Intensity, KernelIntensity, estimate
from ...core.patterns.kernels import KERNELS
from ...core.support.contour_levels import ContourLevels
from ...core.support.findings import Log
from ...core.support.messages import format_number, format_value, tr
from ..base.algorithm import Algorithm
from ..inputs.events import EventLayer
from ..inputs.grid import MapGrid, make_grid
from ..outputs.destinations import Destinations
from ..outputs.intensity import write_intensity
from ..outputs.maps import MAP_OUTPUTS
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.events import add_area_unit, add_events, mapped_events_from
from ..parameters.form import Form
from ..parameters.grid import add_grid
from ..parameters.maps import add_intensity_outputs, contour_levels_from
from ..report.methods import add_methods_paragraph, settings_in_words
from ..report.patterns import add_intensity_map, add_selector_curve
from ..support.crs import distance_unit


def _kernel_labels() -> dict[str, str]:
    return dict(zip(KERNELS, [tr("Quartic"), tr("Gaussian"), "Epanechnikov", tr("Triangular"), tr("Uniform")]))


def _selector_labels() -> dict[str, str]:
    return dict(zip(SELECTORS, [tr("Likelihood cross-validation"), "Berman–Diggle", "Scott", "Cronie–van Lieshout"]))


def _correction_labels() -> dict[str, str]:
    return dict(zip(EDGE_CORRECTIONS, ["Diggle", tr("Uniform"), tr("None")]))


@dataclass(frozen=True)
class KernelInputs:
    settings: KernelIntensity
    events: EventLayer
    window: Polygon  # in the output CRS
    cells: MapGrid
    contour_levels: ContourLevels
    weight_field: str | None


class KernelIntensityAlgorithm(Algorithm[KernelInputs, Intensity]):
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
        advanced.choice(
            "KERNEL", tr("Kernel"), tr("Its shape matters far less than its bandwidth."), _kernel_labels().values()
        )
        advanced.choice(
            "BANDWIDTH_METHOD",
            tr("Bandwidth selector"),
            tr("Used when the bandwidth is blank. Berman–Diggle shows tight clusters; the last two show broad trends."),
            _selector_labels().values(),
        )
        advanced.flag(
            "ADAPTIVE", tr("Adaptive bandwidth"), tr("Narrower where events are dense, wider where they are sparse.")
        )
        advanced.choice(
            "EDGE_CORRECTION",
            tr("Edge correction"),
            tr("Diggle's keeps the total. The uniform one is unbiased for evenly spread events."),
            _correction_labels().values(),
        )
        add_grid(form)
        add_intensity_outputs(form)
        form.report_output(tr("The map, what was chosen and the selector's curve, as one HTML page."))
        form.number_result("BANDWIDTH_USED", tr("Bandwidth used"))

    def read(self, arguments: Arguments, log: Log) -> KernelInputs:
        settings = KernelIntensity(
            kernel=arguments.choice("KERNEL", KERNELS),
            bandwidth=arguments.optional_number("BANDWIDTH"),
            selector=arguments.choice("BANDWIDTH_METHOD", SELECTORS),
            adaptive=arguments.flag("ADAPTIVE"),
            edge_correction=arguments.choice("EDGE_CORRECTION", EDGE_CORRECTIONS),
        )
        weight_field = arguments.text("WEIGHT_FIELD")
        events, window, grid_settings = mapped_events_from(arguments, weight_field, log)
        cells = make_grid(events.points, grid_settings, arguments.transforms, log, window.extent)
        log.facts(cells.describe())
        return KernelInputs(settings, events, window, cells, contour_levels_from(arguments, log), weight_field)

    def compute(self, inputs: KernelInputs, log: Log) -> Intensity:
        cells, pattern = inputs.cells, inputs.events.pattern
        to_events = cells.to_input if cells.to_input.needed else None
        inside = cells.mask.inside if cells.mask else None
        return estimate(inputs.settings, pattern, cells.grid, inputs.window, to_events, inside, log.part(0.05, 0.85))

    def write(self, inputs: KernelInputs, outcome: Intensity, destinations: Destinations, log: Log) -> Results:
        settings, events, cells = inputs.settings, inputs.events, inputs.cells
        facts = _describe(settings, outcome, distance_unit(events.points.crs))
        if inputs.weight_field:
            facts = {tr("Weight field"): inputs.weight_field, **facts}
        log.facts(facts)
        if destinations.wanted(*MAP_OUTPUTS, "OUTPUT_REPORT"):
            metadata = {
                "METHOD": self.ID,
                "KERNEL": settings.kernel,
                "BANDWIDTH": repr(outcome.bandwidth),
                "DISTANCE_UNIT": distance_unit(events.points.crs),
                "EDGE_CORRECTION": settings.edge_correction,
                **({"WEIGHT_FIELD": inputs.weight_field} if inputs.weight_field else {}),
            }
            tiles = ((tile, outcome.values[tile.slices] * events.unit.size) for tile in cells.grid.tiles())
            contours = write_intensity(destinations, events, cells, tiles, inputs.contour_levels, metadata, log)
            if destinations.wanted("OUTPUT_REPORT"):
                with self.report(destinations, events.name, log) as report:
                    add_intensity_map(report, events, cells, contours)
                    details = [settings_in_words(facts)]
                    add_methods_paragraph(report, self.ID, contours.raster.bands[0], len(events.points.xy), details)
                    report.heading(tr("What was chosen"))
                    report.facts({**events.describe(), **facts, **cells.describe()})
                    add_selector_curve(report, outcome, distance_unit(events.points.crs))
        return {"BANDWIDTH_USED": outcome.bandwidth}


def _describe(settings: KernelIntensity, result: Intensity, unit: str) -> dict[str, str]:
    facts = {
        tr("Kernel"): _kernel_labels()[settings.kernel],
        tr("Bandwidth"): f"{format_number(result.bandwidth, 6)} {unit}",
        tr("Edge correction"): _correction_labels()[settings.edge_correction],
        tr("Events that the map adds up to"): format_value(result.total, ",.6g"),
    }
    if settings.bandwidth is None:
        facts[tr("Bandwidth selector")] = _selector_labels()[settings.selector]
    return facts
