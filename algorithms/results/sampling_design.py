from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.data.samples import Samples
from ...core.design.network import NODES, Network, predicted
from ...core.design.present import PresentMap, present_map
from ...core.design.request import Design, Request, design
from ...core.design.wording import achieved, lost, unchecked
from ...core.evaluation.tiles import predict_tiles
from ...core.geometry.grid import Grid
from ...core.predictor import Prediction, Surface
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.findings import Finding, Log
from ...core.support.messages import tr
from ...core.variogram.model import Variogram
from ...core.variogram.notation import parse_variogram
from ..base.algorithm import Algorithm
from ..inputs.design import Ground, read_ground
from ..inputs.grid import GridSettings, MapGrid, make_grid
from ..inputs.points import read_points
from ..inputs.samples import SampleLayer
from ..outputs import styles
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.maps import RasterLook, write_rasters
from ..outputs.rasters import RasterWriter
from ..outputs.vectors import Columns, point_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import POINTS, POLYGONS, TABLE, Form
from ..parameters.grid import mask_from
from ..parameters.samples import add_samples, sample_settings_from, samples_from
from ..parameters.seed import add_seed
from ..parameters.units import warn_of_degrees
from ..report.design import add_design_maps, add_error_curve
from ..support.colours import ERRORS
from ..support.crs import crs_name, distance_unit

_REPORT_CELLS = 220  # along the longer side


@dataclass(frozen=True)
class DesignInputs:
    layer: SampleLayer | None
    ground: Ground
    cells: MapGrid
    variogram: Variogram | None
    threshold: float | None
    request: Request
    units: str

    @property
    def samples(self) -> Samples | None:
        return self.layer.samples if self.layer else None


class Outcome(NamedTuple):
    present: PresentMap
    network: Network | None
    design: Design
    findings: list[Finding]
    at_dropped: Prediction | None  # from the other stations


class SamplingDesignAlgorithm(Algorithm[DesignInputs, Outcome]):
    ID = "samplingdesign"
    GROUP = "results"

    def displayName(self) -> str:
        return tr("Where to sample (sampling design)")

    def keywords(self) -> str:
        return tr("sampling design, densify, monitoring network, infill, new wells, optimise, redundant stations, GPX")

    def explanation(self) -> str:
        return tr(
            "Chooses the sites that would lower the map's error most, or the stations that it would miss least. Use it "
            "before fieldwork, or to cut the cost of a network.\n"
            "With only an area, it lays out a first survey. With a threshold, it samples where the side of it is in "
            "doubt. The sites are ranked, so a smaller budget can take the first few. Save them as .gpx for the field."
        )

    def define(self, form: Form) -> None:
        add_samples(form, tr("Those that you have: points, or a table. Blank for a first survey."), True)
        form.source(
            "MASK", tr("Area to map (mask)"), tr("Polygons, in any CRS. Blank: the samples' outline."), [POLYGONS]
        )
        actions = [tr("Add sites"), tr("Drop stations")]
        form.choice("ACTION", tr("Action"), tr("Whether the network is to grow or to shrink."), actions)
        form.integer(
            "COUNT",
            tr("How many"),
            tr(
                "With a target, the most allowed. With neither: a fifth as many as there are samples, from 10 to 100; "
                "100 for a first survey; or a tenth of the stations to drop."
            ),
        )
        form.number(
            "TARGET_ERROR",
            tr("Target error (field units)"),
            tr("The RMSE over the map that new sites must reach, or that dropping must not exceed."),
        )
        form.number(
            "THRESHOLD",
            tr("Threshold (field units)"),
            tr("Favours the ground that may lie on either side of this value."),
        )
        form.source(
            "CANDIDATES",
            tr("Candidate sites"),
            tr("The only places that can be sampled, or the only stations that may go. Blank: any in the area."),
            [TABLE],
        )
        form.advanced.text(
            "VARIOGRAM",
            tr("Variogram (blank: fit it)"),
            tr("A model such as 0.05 Nug + 0.59 Sph(900). Ranges are in layer units, or metres for lon/lat."),
        )
        form.advanced.size(
            "PIXEL_SIZE",
            tr("Pixel size (output CRS units)"),
            tr("Blank: a round size that gives about 500 cells along the longer side."),
        )
        add_seed(form)
        form.vector_output(
            "OUTPUT",
            tr("Sites"),
            tr("Those to add or to drop, with their rank, and map_rmse: the map's error with all up to that rank."),
            POINTS,
            by_default=True,
        )
        form.raster_output(
            "OUTPUT_STD_ERROR", tr("Standard error afterwards"), tr("What the map's error is expected to become.")
        )
        form.report_output(tr("The error against the number of sites, and its maps before and after."))
        form.number_result("MAP_RMSE_BEFORE", tr("Expected RMSE of the present map"))
        form.number_result("MAP_RMSE", tr("Expected RMSE afterwards"))
        form.text_result("VERDICT", tr("Verdict"))
        form.number_result("VERDICT_LEVEL", tr("Verdict level: 0 usable, 1 with caution, 2 not to be relied on"))

    def read(self, arguments: Arguments, log: Log) -> DesignInputs:
        request = Request(
            arguments.choice("ACTION", (False, True)),
            arguments.optional_integer("COUNT"),
            arguments.optional_number("TARGET_ERROR"),
            arguments.integer("SEED"),
        )
        notation, threshold = arguments.text("VARIOGRAM"), arguments.optional_number("THRESHOLD")
        variogram, layer = parse_variogram(notation) if notation else None, None
        if arguments.given("INPUT"):
            needs_values = arguments.given("FIELD") or variogram is None or threshold is not None
            layer = samples_from(arguments, log) if needs_values else _places_from(arguments, log)
        elif threshold is not None:
            raise SettingsError(tr("THRESHOLD needs samples, to show which ground is in doubt. Choose them as INPUT."))
        source = arguments.points("CANDIDATES") if arguments.given("CANDIDATES") else None
        ground = read_ground(layer.points if layer else None, mask_from(arguments), source, arguments.transforms, log)
        if not layer:
            warn_of_degrees(arguments, ground.outline, log)
        settings = GridSettings(arguments.optional_number("PIXEL_SIZE"), ground.region)
        cells = make_grid(ground.outline, settings, arguments.transforms, log)
        units = layer.units if layer else arguments.text("UNITS") or ""
        return DesignInputs(layer, ground, cells, variogram, threshold, request, units)

    def compute(self, inputs: DesignInputs, log: Log) -> Outcome:
        layer, samples, area, request = inputs.layer, inputs.samples, inputs.ground.area, inputs.request
        nodes, subject, network = area.fill(NODES), layer.subject if layer and layer.field else None, None
        request.check(samples)
        present = present_map(samples, subject, inputs.variogram, inputs.threshold, nodes, log)
        if present.model:
            network = Network(area, nodes, samples, present.model, present.at_nodes, log.muted())
        candidates = inputs.ground.candidates.xy if inputs.ground.candidates else None
        chosen = design(request, area, nodes, samples, network, candidates, log.part(0.4, 0.75))
        findings, at_dropped = list(achieved(request, chosen, network, inputs.threshold, inputs.units)), None
        if request.drop and layer and network and present.method and present.at_nodes and len(chosen.xy):
            kept, quiet = ~np.isin(np.arange(len(layer.samples)), chosen.chosen), log.muted()
            try:
                rest = present.method.fit(layer.samples.take(kept), log.part(0.75, 0.8).quiet())
            except DataError:
                findings.append(unchecked())
            else:
                at_dropped, change = (
                    rest.predict(chosen.xy),
                    predicted(rest, nodes, quiet).value - present.at_nodes.value,
                )
                findings += lost(layer.samples, chosen, network, at_dropped, change, layer.subject)
        for finding in findings:
            if finding.severity:
                log.add(finding)
        return Outcome(present, network, chosen, findings, at_dropped)

    def write(self, inputs: DesignInputs, outcome: Outcome, destinations: Destinations, log: Log) -> Results:
        network, plan, judged = outcome.network, outcome.design.plan, outcome.present.verdict
        sentences, level = [*map(str, outcome.findings)], max(each.severity for each in outcome.findings)
        if judged and judged.level:
            sentences.append(tr("These figures rest on the present map: {verdict}", verdict=judged.text))
        text, subject = " ".join(sentences), (inputs.layer and inputs.layer.field) or tr("Survey")
        before, after = (network.error, network.error_with(plan.variance)) if network and plan else (math.nan,) * 2
        log.facts({tr("Verdict"): text})
        if destinations.wanted("OUTPUT"):
            _write_sites(inputs, outcome, subject, destinations)
        errors = [network.error_map(), network.error_map(plan.remaining)] if network and plan else []
        if destinations.wanted("OUTPUT_STD_ERROR") and errors:
            title = tr("{subject}: standard error afterwards", subject=subject)
            look = RasterLook(
                title, ["std_error"], ERRORS, units=inputs.units, quantity="std_error", legend=tr("Standard error")
            )
            metadata = {"METHOD": self.ID, "FIELD": subject, "MAP_RMSE": f"{after:.6g}"}
            _write_errors(
                destinations, "OUTPUT_STD_ERROR", inputs.cells, look, errors[1:], metadata, log.part(0.8, 0.95)
            )
        elif destinations.wanted("OUTPUT_STD_ERROR"):
            destinations.omit("OUTPUT_STD_ERROR")
            log.info(tr("OUTPUT_STD_ERROR is not written, because there is no variogram."))
        if destinations.wanted("OUTPUT_REPORT"):
            self._report(inputs, outcome, errors, subject, text, destinations, log)
        level = max(level, judged.level if judged else 0)
        return {"MAP_RMSE_BEFORE": before, "MAP_RMSE": after, "VERDICT": text, "VERDICT_LEVEL": level}

    def _report(
        self,
        inputs: DesignInputs,
        outcome: Outcome,
        errors: Sequence[Surface | None],
        subject: str,
        lead: str,
        destinations: Destinations,
        log: Log,
    ) -> None:
        (west, south, east, north), samples = inputs.cells.grid.extent, inputs.samples
        grid = Grid.covering(inputs.cells.grid.extent, max(east - west, north - south) / _REPORT_CELLS)
        cells, maps, network, plan = replace(inputs.cells, grid=grid), None, outcome.network, outcome.design.plan
        if errors:
            look = RasterLook(subject, [name for name, each in zip((tr("Before"), tr("After")), errors) if each])
            maps = _write_errors(destinations, "errors", cells, look, errors, {}, log.muted())
        with self.report(destinations, subject, log, lead) as report:
            sampled = samples.xy if samples else np.empty((0, 2))
            add_design_maps(report, cells, maps, sampled, outcome.design, inputs.request.drop, inputs.units)
            if network and plan and len(plan.errors):
                add_error_curve(report, inputs.request, network, plan, inputs.units)
            report.heading(tr("What was chosen"))
            frame = {tr("CRS"): crs_name(cells.crs), tr("Unit of distances"): distance_unit(cells.crs)}
            described = inputs.layer.describe() if inputs.layer and inputs.layer.field else frame
            report.facts({**described, **outcome.present.describe(), tr("Random seed"): str(inputs.request.seed)})


def _places_from(arguments: Arguments, log: Log) -> SampleLayer:
    """Under a given variogram, the values play no part."""
    points = read_points(arguments.points("INPUT"), sample_settings_from(arguments), False, log)
    warn_of_degrees(arguments, points, log)
    return SampleLayer(points, points.samples(points.xy, points.crs, "mean", None, log.muted()))


def _write_sites(inputs: DesignInputs, outcome: Outcome, subject: str, destinations: Destinations) -> None:
    (xy, chosen, plan, is_partner), layer, candidates = outcome.design, inputs.layer, inputs.ground.candidates
    columns: Columns = {"rank": 1 + np.arange(len(xy)), "map_rmse": plan.errors if plan else np.full(len(xy), np.nan)}
    if inputs.request.drop and layer:
        title = tr("{subject}: stations to drop", subject=subject)
        observed = {"observed": layer.samples.values[chosen] if layer.field else None}
        others = {"prediction": outcome.at_dropped.value if outcome.at_dropped else None}
        columns = {**columns, **layer.points.identifiers(layer.samples.rows[chosen]), **observed, **others}
    else:
        title = tr("{subject}: sites to add", subject=subject)
        pairs = {"close_pair": None if is_partner is None else is_partner.astype(int)}
        columns = {**columns, **(candidates.identifiers(chosen) if candidates else {}), **pairs}
    table = point_table(xy, inputs.ground.outline.crs, columns)
    destinations.write("OUTPUT", table, Appearance(title, styles.numbered("rank", inputs.request.drop)))


def _write_errors(
    destinations: Destinations,
    name: str,
    cells: MapGrid,
    look: RasterLook,
    errors: Sequence[Surface | None],
    metadata: dict[str, str],
    feedback: Feedback,
) -> RasterWriter:
    """A band for each of the `errors` that there is."""
    surfaces = [predict_tiles(each, cells.grid, locate=cells.locate, feedback=feedback) for each in errors if each]
    tiles = ((same[0][0], {name: np.dstack([found.value for _, found in same])}) for same in zip(*surfaces))
    return write_rasters(destinations, cells, {name: look}, tiles, metadata, feedback, working=["errors"])[name]
