from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...core.data.limits import Limits
from ...core.data.samples import Samples
from ...core.geometry.grid import Tile
from ...core.geometry.space import Space
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import REMARK, SILENT, Feedback
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr
from ...core.terrain.basin import Basin
from ...core.terrain.doubts import survey_findings
from ...core.terrain.predictor import Terrain, survey_of
from ...core.terrain.surface import TerrainSurface
from ...core.terrain.survey import Survey
from ...core.totals.intervals import Estimate
from ...core.totals.wording import Wording, with_interval
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Method, Predicted, PredictorInputs
from ..inputs.barriers import polygon_among, without_slivers
from ..inputs.checks import require_degrees
from ..inputs.grid import MapGrid
from ..inputs.lines import read_lines
from ..inputs.merging import MERGE_OPTIONS
from ..inputs.points import Points, read_with_origin
from ..inputs.regions import Box, read_region
from ..inputs.samples import SampleLayer, check_merged
from ..inputs.terrain import TerrainLayer, in_outline
from ..inputs.units import unit_in_name
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import LINES, POLYGONS, Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.kriging import add_limits, limits_from
from ..parameters.points import READ_SHARE
from ..parameters.samples import add_samples, sample_settings_from
from ..parameters.units import warn_of_degrees
from ..report.document import Report
from ..report.prediction import PredictionMaps
from ..report.terrain import add_basin, add_hillshade
from ..support.crs import distance_unit, ellipsoid_of


@dataclass(frozen=True)
class _Surveyed:
    """The method, with the nodes that it has placed. It fits any part of those."""

    terrain: Terrain
    survey: Survey

    def fit(self, samples: Samples, feedback: Feedback = SILENT, /) -> TerrainSurface:
        return TerrainSurface(self.survey, samples, Limits.of(self.terrain), feedback)


class TerrainAlgorithm(IntervalAlgorithm[TerrainSurface]):
    ID = "terrain"
    GROUP = "automatic"

    def displayName(self) -> str:
        return tr("Terrain and lake beds")

    def keywords(self) -> str:
        return tr("DEM, elevation, contours, bathymetry, soundings, sonar, shore, lake volume, topo to raster, spline")

    def explanation(self) -> str:
        return tr(
            "Makes a smooth terrain or a lake's bed, with errors, from any mix of points, contour lines and lines with "
            "Z, such as streams or sonar tracks. Use it instead of a TIN, which leaves terraces.\n"
            "With a shore, the depth falls to zero along it, and the report gives the volume. Wrong labels, crossing "
            "contours and soundings on land are named."
        )

    def define_samples(self, form: Form) -> None:
        add_samples(form, tr("Spot heights or soundings: points, or a table. Blank if there are only lines."), True)

    def define_method(self, form: Form) -> None:
        form.source("LINES", tr("Contours or other lines"), tr("In any CRS. Level lines are contours."), [LINES])
        form.field("LINE_FIELD", tr("Height field of the lines"), tr("Blank: their Z coordinates."), "LINES")
        form.source(
            "SHORE",
            tr("Lake (shore)"),
            tr("The water, as polygons in any CRS. The map ends at their outline and their islands."),
            [POLYGONS],
        )
        form.number(
            "SHORE_VALUE", tr("Value at the shore"), tr("0 for depths, or the water's level for elevations."), 0.0
        )
        add_limits(form.advanced)
        form.number_result("VOLUME", tr("Volume within the shore"))
        form.number_result("MEAN_DEPTH", tr("Mean depth"))
        form.number_result("MAX_DEPTH", tr("Greatest depth"))

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form)

    def read_samples(self, arguments: Arguments, log: Log) -> TerrainLayer:
        settings, source = sample_settings_from(arguments), arguments.source("LINES")
        if source is None and arguments.given("LINE_FIELD"):
            raise SettingsError(tr("LINE_FIELD is given without LINES. Choose their layer."))
        lines = read_lines(source, arguments.text("LINE_FIELD"), settings, log) if source else None
        censored = None
        if arguments.given("INPUT"):
            spots, origin = read_with_origin(arguments.points("INPUT"), settings, True, log.part(0.0, READ_SHARE))
            if lines and not spots.crs.isValid():
                spots = replace(spots, crs=lines.crs)
            heights = spots.values
            # One spot height is of use beside lines.
            if not lines or np.ptp(spots.xy, axis=0).any():
                rule = arguments.choice("DUPLICATES", MERGE_OPTIONS)
                samples = spots.samples(spots.xy, spots.crs, rule, settings.nondetects, log.muted() if lines else log)
                check_merged(spots, origin, samples, spots.xy, rule, log)
                heights, censored = np.full(len(spots.xy), np.nan), samples.bounds
                heights[samples.rows] = samples.values
        elif lines:
            if settings.field:
                log.record(tr("FIELD belongs to INPUT, which is blank. The lines' field is LINE_FIELD."), REMARK)
            lines, heights = replace(lines, crs=settings.crs or lines.crs), np.empty(0)
            spots = Points(np.empty((0, 2)), heights, lines.ids[:0], lines.crs, lines.layer_name, lines.field, {})
            spots = replace(spots, units=settings.units or unit_in_name(lines.field))
        else:
            raise DataError(tr("Give points as INPUT, or LINES, or both."))
        paths = lines.parts_in(spots.crs, arguments.transforms, spots.xy[0] if len(spots.xy) else None) if lines else []
        if lines and ellipsoid_of(spots.crs):
            require_degrees(np.array([path[0, :2] for path in paths]), lines.name)
        return in_outline(spots, heights, lines, paths, censored)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> Terrain:
        source, level = arguments.source("SHORE"), arguments.number("SHORE_VALUE")
        if source is None:
            if level:
                feedback.record(tr("SHORE_VALUE is not used, because there is no SHORE."), REMARK)
            return Terrain(**limits_from(arguments))
        water = without_slivers(polygon_among(read_region(source), points, arguments.transforms), points, feedback)
        return Terrain(shore=water, shore_value=level, **limits_from(arguments))

    def default_extent(self, method: Method[TerrainSurface], points: Points) -> Box | None:
        shore = cast(Terrain, method).shore
        return Box(shore.extent, points.crs) if shore else None

    def read(self, arguments: Arguments, log: Log) -> PredictorInputs[TerrainSurface]:
        inputs = super().read(arguments, log)
        layer = cast(TerrainLayer, inputs.layer)
        spots, space = layer.spots, layer.samples.space
        warn_of_degrees(arguments, layer.points, log)
        resolution = _cell_on_the_ground(inputs.cells, space) if inputs.cells else None
        terrain = replace(cast(Terrain, inputs.method), lines=layer.paths, resolution=resolution)
        survey = survey_of(terrain, spots.xy, layer.heights, space.ellipsoid, log.part(0.02, READ_SHARE))
        for finding in survey_findings(survey, spots.row_name, layer.lines.name if layer.lines else str):
            log.add(finding)
        layer = layer.with_nodes(survey)
        log.facts(layer.describe())
        return replace(inputs, layer=layer, method=_Surveyed(terrain, survey))

    def remarks(
        self, inputs: PredictorInputs[TerrainSurface], outcome: Predicted[TerrainSurface], log: Log
    ) -> list[str]:
        surface, said = outcome.surface, []
        if surface.survey.along_lines:
            said.append(
                tr(
                    "Validation left out whole lines, which doubles the gaps: its error was {error:.3g}.",
                    error=outcome.validation.rmse,
                )
            )
        if basin := surface.basin(log.muted()):
            said.append(_in_words(basin, _wording(inputs.layer, surface)))
        return said

    def results(self, surface: TerrainSurface) -> Results:
        basin = surface.basin()
        figures = (basin.volume, basin.mean_depth, basin.greatest_depth) if basin else (math.nan,) * 3
        return dict(zip(("VOLUME", "MEAN_DEPTH", "MAX_DEPTH"), figures))

    def report_maps(self, report: Report, layer: SampleLayer, maps: PredictionMaps) -> None:
        terrain = cast(TerrainLayer, layer)
        super().report_maps(report, layer, replace(maps, dots=terrain.spots.xy))
        add_hillshade(report, maps, terrain.are_depths)

    def report_method(self, report: Report, layer: SampleLayer, surface: TerrainSurface) -> None:
        if basin := surface.basin():
            add_basin(report, basin, _wording(layer, surface))


def _cell_on_the_ground(cells: MapGrid, space: Space) -> float | None:
    grid = cells.grid
    corners = space.embed(cells.to_input(grid.centres(Tile(grid.rows // 2, grid.columns // 2, 2, 2))))
    sides = np.linalg.norm(corners[1:3] - corners[0], axis=1)
    return float(sides.min()) if (sides > 0).all() else None


def _wording(layer: SampleLayer, surface: TerrainSurface) -> Wording:
    return Wording(layer.units, distance_unit(layer.points.crs) == "m", surface.traits.limits.confidence, 1.0, False)


def _in_words(basin: Basin, wording: Wording) -> str:
    mean = Estimate(*np.array([basin.mean_depth, *basin.mean_limits])[:, None])
    return tr(
        "Within the shore the volume is {volume}, the mean depth {mean} and the greatest {greatest}.",
        volume=with_interval(mean.times(basin.area), 0, wording.total_units),
        mean=with_interval(mean, 0, wording.units),
        greatest=f"{format_number(basin.greatest_depth, 3)} {wording.units}".strip(),
    )
