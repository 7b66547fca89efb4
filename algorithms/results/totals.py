from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Callable, NamedTuple

import numpy as np

from ...core.data.trend import Drift, read_drift
from ...core.evaluation.assessment import Verdict, assess
from ...core.evaluation.drift_range import drift_findings
from ...core.evaluation.layout import layout_findings
from ...core.evaluation.mapped import Mapped
from ...core.geometry.grid import check_bands
from ...core.predictors.adaptive.predictor import AdaptiveKriging
from ...core.predictors.adaptive.surface import AdaptiveSurface
from ...core.support.checks import check_positive, check_seed
from ...core.support.errors import DataError, SettingsError
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr, with_units
from ...core.totals.doubts import threshold_findings, zone_findings
from ...core.totals.intervals import curve_levels, totals_of
from ...core.totals.quantities import DRAWS, AboveBase, Change, Fitted, Quantity
from ...core.totals.sums import Sums
from ...core.totals.surveys import differences_at_shared_sites
from ...core.totals.wording import Wording
from ..base.algorithm import Algorithm
from ..base.evaluation import validate
from ..inputs.drift import Covariates
from ..inputs.drift_fields import FieldDrift
from ..inputs.grid import GridSettings, MapGrid, make_grid
from ..inputs.samples import SampleLayer
from ..inputs.zones import ZoneLayer, read_zones
from ..outputs.destinations import Destinations
from ..outputs.maps import RasterLook, write_rasters
from ..outputs.raster_formats import needs_double
from ..outputs.rasters import RasterWriter
from ..outputs.totals import write_classes, write_zones
from ..parameters.arguments import Arguments
from ..parameters.change import add_change, change_from
from ..parameters.declared import Results
from ..parameters.drift import add_drift, drift_from
from ..parameters.form import ANY_GEOMETRY, POLYGONS, Form
from ..parameters.kriging import add_limits, limits_from
from ..parameters.samples import add_samples, samples_from
from ..parameters.seed import add_seed
from ..report.adaptive import add_models
from ..report.document import Report
from ..report.maps import dots_on, map_height, raster_panel
from ..report.methods import add_methods_paragraph, fitted_by_likelihood
from ..report.totals import add_curves, add_zone_table
from ..support.colours import ERRORS
from ..support.crs import distance_unit, metres_per_unit

_MOST_THRESHOLDS = 50
_PROBES = 2000


@dataclass(frozen=True)
class TotalsInputs:
    layer: SampleLayer
    method: AdaptiveKriging
    drift_rasters: Drift | None  # where the method is fitted to drift fields
    subtracted: Covariates | SampleLayer | None
    zones: ZoneLayer
    cells: MapGrid
    thresholds: list[float]
    wording: Wording
    seed: int


class Survey(NamedTuple):
    layer: SampleLayer
    method: AdaptiveKriging
    surface: AdaptiveSurface
    mapping: AdaptiveSurface  # the same, with any drift from rasters


class Outcome(NamedTuple):
    surveys: list[Survey]  # the later first, if there are two
    quantity: Quantity
    how: str  # the change was found


class TotalsAlgorithm(Algorithm[TotalsInputs, Outcome]):
    ID = "totals"
    GROUP = "results"

    def displayName(self) -> str:
        return tr("Areas, volumes and totals")

    def keywords(self) -> str:
        return tr(
            "area above a limit, volume, total, stock, tonnage, zonal statistics, cut and fill, change, exceedance"
        )

    def explanation(self) -> str:
        return tr(
            "Gives the mean, the total and the area above a limit in each zone, with intervals. Use it instead of "
            "reading them off a kriged map, which is too smooth and so gets areas and excesses wrong.\n"
            "It rests on adaptive kriging. Subtract a raster or an earlier survey for a change, with its cut and fill. "
            "Areas are true square metres, and a total is the values' units times those. They refer to values like "
            "the samples', not to means over cells."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.source("ZONES", tr("Zones"), tr("Polygons, in any CRS. Blank: the samples' outline."), [POLYGONS])
        form.text(
            "THRESHOLDS",
            tr("Thresholds (field units)"),
            tr("Separated by semicolons, such as 200; 500. Blank: the samples' median, or 0 for a change."),
        )
        form.number(
            "FACTOR",
            tr("Multiply totals by"),
            tr("Such as thickness × density. It applies to the total, the excess and the deficit."),
            1.0,
        )
        add_change(form)
        add_drift(form)
        add_limits(form.advanced, assumed=True)
        form.advanced.size(
            "PIXEL_SIZE",
            tr("Pixel size (the samples' CRS units)"),
            tr("Blank: a round size that gives about 500 cells along the longer side."),
        )
        add_seed(form)
        form.vector_output(
            "OUTPUT",
            tr("Totals"),
            tr(
                "A feature for each zone and threshold, with area, mean, total, area_above, area_below, excess and "
                "deficit. Each estimate has a _lower and an _upper field."
            ),
            ANY_GEOMETRY,
            by_default=True,
        )
        form.raster_output(
            "OUTPUT_MAP", tr("Map"), tr("The value or its change, in every cell that a zone touches."), by_default=True
        )
        form.vector_output(
            "OUTPUT_CLASSES",
            tr("Surely above, uncertain and surely below"),
            tr("Polygons for each threshold. Their class is above or below where the whole interval at a place is."),
            POLYGONS,
            by_default=True,
        )
        form.report_output(tr("The figures, the maps and the curves against the threshold, as one HTML page."))
        form.number_result("TOTAL", tr("Total of all the zones"))
        form.number_result("TOTAL_LOWER", tr("Its lower limit"))
        form.number_result("TOTAL_UPPER", tr("Its upper limit"))
        form.text_result("VERDICT", tr("Verdict"))
        form.number_result("VERDICT_LEVEL", tr("Verdict level: 0 usable, 1 with caution, 2 not to be relied on"))

    def read(self, arguments: Arguments, log: Log) -> TotalsInputs:
        factor, seed = arguments.number("FACTOR"), arguments.integer("SEED")
        check_positive(factor=factor)
        check_seed(seed)
        thresholds = sorted(set(arguments.numbers("THRESHOLDS")))
        if len(thresholds) > _MOST_THRESHOLDS:
            raise SettingsError(tr("Give at most {limit} THRESHOLDS.", limit=_MOST_THRESHOLDS))
        layer = samples_from(arguments, log, needs_extras=False)
        points, subtracted = layer.points, change_from(arguments, layer, log)
        method = AdaptiveKriging(drift=(drift := drift_from(arguments, points, log)), **limits_from(arguments))
        if isinstance(drift, FieldDrift):
            drift.require_rasters()
        if not thresholds:
            thresholds = [0.0 if subtracted else float(format_number(float(np.median(layer.samples.values)), 4))]
            log.facts({tr("Threshold"): format_number(thresholds[0], 6)})
        zones = read_zones(arguments.source("ZONES"), points, arguments.transforms, log)
        settings = GridSettings(arguments.optional_number("PIXEL_SIZE"))
        cells = make_grid(points, settings, arguments.transforms, log, zones.zones.polygons[-1].extent)
        if isinstance(subtracted, Covariates) and np.isnan(subtracted(zones.zones.nodes(-1, _PROBES)[0])).all():
            raise DataError(tr("BASE has no data in the zones. Check its extent and its CRS."))
        check_bands(cells.grid, len(thresholds))
        log.facts(cells.describe())
        metres = points.crs.isGeographic() or bool(metres_per_unit(points.crs))
        wording = Wording(layer.units, metres, method.confidence, factor, subtracted is not None)
        rasters = drift.from_rasters if isinstance(drift, FieldDrift) else None
        return TotalsInputs(layer, method, rasters, subtracted, zones, cells, thresholds, wording, seed)

    def compute(self, inputs: TotalsInputs, log: Log) -> Outcome:
        layer, method, subtracted, how = inputs.layer, inputs.method, inputs.subtracted, ""
        plans = [(layer, method)]
        if isinstance(subtracted, SampleLayer):
            if (differences := differences_at_shared_sites(layer.samples, subtracted.samples)) is not None:
                # That every site fell does not show that no place rose.
                unbounded = replace(method, lower_bound=-math.inf, upper_bound=math.inf)
                plans = [(replace(layer, samples=differences), unbounded)]
                how = tr(
                    "The change is kriged from the differences at the {count:,} shared sites.", count=len(differences)
                )
                if layer.samples.bounds or subtracted.samples.bounds:
                    log.warn(tr("In the differences, each non-detect stands for one value, such as half its limit."))
            else:
                plans.append((subtracted, replace(method, drift=inputs.drift_rasters or method.drift)))
                how = tr("The surveys share few sites, so each was mapped alone and their errors taken as independent.")
                log.warn(
                    tr(
                        "If the ground kept its pattern, the gain and the loss are far too large, and only the net "
                        "change holds. Sample the same sites again to measure them."
                    )
                )
        surveys, fitted, rng = [], [], np.random.default_rng(inputs.seed)
        for number, plan in enumerate(plans):
            stage = log.part(0.05, 0.45).part(number / len(plans), (number + 1) / len(plans))
            surface = plan[1].fit(plan[0].samples, stage.part(0.0, 0.8))
            mapping = surface.with_drift(inputs.drift_rasters) if inputs.drift_rasters else surface
            log.facts(_chosen(surface))
            surveys.append(Survey(*plan, surface, mapping))
            fitted.append(Fitted(mapping, rng, stage.part(0.8, 1.0)))
        quantity: Quantity = Change(*fitted) if fitted[1:] else fitted[0]
        return Outcome(
            surveys, AboveBase(quantity, subtracted) if isinstance(subtracted, Covariates) else quantity, how
        )

    def write(self, inputs: TotalsInputs, outcome: Outcome, destinations: Destinations, log: Log) -> Results:
        layer, zones, wording, thresholds = inputs.layer, inputs.zones, inputs.wording, inputs.thresholds
        subject = tr("Change in {field}", field=layer.field) if wording.is_change else layer.field
        sums = Sums(zones.zones, thresholds)
        judged = cache(partial(_judged, inputs, outcome, sums, log))
        rasters = self._write_maps(inputs, outcome, subject, sums, judged, destinations, log)
        # Only the figures of all the zones together are needed for the results.
        wanted = range(len(sums.area)) if destinations.wanted("OUTPUT", "OUTPUT_REPORT") else [len(sums.area) - 1]
        levels = (
            curve_levels(outcome.quantity, zones.zones, log.muted())
            if destinations.wanted("OUTPUT_REPORT")
            else np.empty(0)
        )
        totals, drawn = totals_of(
            outcome.quantity,
            sums,
            wanted,
            levels,
            len(layer.samples),
            wording.confidence,
            wording.factor,
            log.part(0.65, 0.95),
        )
        if destinations.wanted("OUTPUT"):
            write_zones(destinations, zones, totals, thresholds, subject, layer.units, log)
        if destinations.wanted("OUTPUT_CLASSES"):
            write_classes(
                destinations, rasters["chance"], zones.region.geometry, thresholds, wording.confidence, subject, log
            )
        scope = "" if zones.given else tr("With no ZONES, that is the samples' outline with a margin of one spacing.")
        first, *others = wording.sentences(totals[-1], thresholds)
        text = " ".join(filter(None, [first, scope, *others, outcome.how, judged().text]))
        log.facts({tr("Verdict"): text})
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, subject, log, text) as report:
                _add_maps(report, inputs, rasters, subject)
                add_zone_table(report, zones.names, totals, sums, wording)
                add_curves(report, levels, drawn, sums, wording)
                details = [fitted_by_likelihood(), outcome.how, _method_in_words()]
                add_methods_paragraph(
                    report, "adaptivekriging", with_units(subject, layer.units), len(layer.samples), details
                )
                report.heading(tr("What was chosen"))
                report.facts({**layer.describe(), **inputs.cells.describe(), tr("Random seed"): str(inputs.seed)})
                add_models(report, outcome.surveys[0].surface.models, distance_unit(layer.points.crs))
        total = dict(zip(("TOTAL", "TOTAL_LOWER", "TOTAL_UPPER"), (float(each[0]) for each in totals[-1].total)))
        return {**total, "VERDICT": text, "VERDICT_LEVEL": judged().level}

    def _write_maps(
        self,
        inputs: TotalsInputs,
        outcome: Outcome,
        subject: str,
        sums: Sums,
        judged: Callable[[], Verdict],
        destinations: Destinations,
        log: Log,
    ) -> dict[str, RasterWriter]:
        """It fills the `sums` on the way. The chances go to a working file."""
        layer, labels = inputs.layer, [f"P(> {threshold:g})" for threshold in inputs.thresholds]
        looks = {"OUTPUT_MAP": RasterLook(f"{subject}: {tr('Map').lower()}", [subject], units=layer.units)}
        if destinations.wanted("OUTPUT_CLASSES", "OUTPUT_REPORT"):
            looks["chance"] = RasterLook(subject, labels)
        tiles = (
            (tile, {"OUTPUT_MAP": mean.reshape(tile.rows, -1), "chance": chances.reshape(tile.rows, tile.columns, -1)})
            for tile, mean, chances in sums.tiles(outcome.quantity, inputs.cells.grid, log.part(0.45, 0.65))
        )
        metadata = {
            "METHOD": "adaptivekriging",
            "FIELD": subject,
            "SAMPLES": str(len(outcome.surveys[0].layer.samples)),
        }

        def conclusion() -> dict[str, str]:
            return {"MAP_RMSE": f"{judged().map_rmse:.6g}", "VERDICT_LEVEL": str(judged().level)}

        double = needs_double(layer.samples.values)
        return write_rasters(destinations, inputs.cells, looks, tiles, metadata, log, double, conclusion, ["chance"])


def _chosen(surface: AdaptiveSurface) -> dict[str, str]:
    return {label: text for label, text in surface.describe().items() if not text.endswith("inf")}


def _method_in_words() -> str:
    return tr(
        "Areas and excesses are sums over each cell's predictive distribution. Their intervals come from {count:,} "
        "conditional simulations, each with one of the models.",
        count=DRAWS,
    )


def _judged(inputs: TotalsInputs, outcome: Outcome, sums: Sums, log: Log) -> Verdict:
    """That of the map, with the doubts about single zones. Of two surveys, the earlier speaks only if it has doubts."""
    zones, grid, verdicts = inputs.zones.zones, inputs.cells.grid, []
    surveyed = [each.surface.samples for each in outcome.surveys]
    for finding in zone_findings(zones, sums, inputs.zones.names, surveyed, grid.cell_width * grid.cell_height):
        log.add(finding)
    if not inputs.wording.is_change:
        for finding in threshold_findings(inputs.layer.samples, inputs.thresholds):
            log.add(finding)
    places = zones.nodes(-1, _PROBES)[0]
    for (layer, method, surface, mapping), own in zip(outcome.surveys, (log, Log(log.muted()))):
        mapped = Mapped(prepare=lambda each: each.with_drift(inputs.drift_rasters) if inputs.drift_rasters else each)
        mapped.add(mapping.predict(places, feedback=log.muted()), places.__getitem__)
        if drift := inputs.drift_rasters or inputs.method.drift:
            for finding in drift_findings(drift, surface.samples.xy, read_drift(drift, places), surface.traits.drifts):
                own.add(finding)
        verdict = assess(surface, method.fit, validate(surface, False, log.muted()), mapped, layer.subject, own)
        # These bias a total directly, so they are said however many other cautions there are.
        unsaid = [
            each.text for each in layout_findings(surface.samples, mapped.probes()) if each.text not in verdict.text
        ]
        text = verdict.text.replace(" " + tr("The standard error shows where the map is weak."), "")  # none is written
        verdicts.append(verdict._replace(text=" ".join([text, *unsaid])))
    later, *earlier = verdicts
    doubts = [tr("Of the earlier survey: {verdict}", verdict=each.text) for each in earlier if each.level]
    if earlier:
        later = later._replace(text=tr("Of the later survey: {verdict}", verdict=later.text))
    error = math.hypot(*(each.map_rmse for each in verdicts))
    return later._replace(
        level=max(each.level for each in verdicts), text=" ".join([later.text, *doubts]), map_rmse=error
    )


def _add_maps(report: Report, inputs: TotalsInputs, rasters: dict[str, RasterWriter], subject: str) -> None:
    cells, chances = inputs.cells, rasters["chance"]
    panel = partial(raster_panel, crs=cells.crs, dots=dots_on(cells, inputs.layer.samples.xy))
    tail = (1 - inputs.wording.confidence) / 2
    report.figure(
        tr(
            "The map, and the chance of lying above the threshold. Between the lines it is uncertain. Dots are samples."
        ),
        panel(rasters["OUTPUT_MAP"], subject, units=inputs.layer.units),
        panel(chances, chances.bands[0], colours=ERRORS, levels=(tail, 1 - tail)),
        height=max(3.0, 0.55 * map_height(cells)),
    )
