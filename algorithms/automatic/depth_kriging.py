from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...core.data.transforms import TRANSFORMS
from ...core.depth.doubts import beyond_the_samples, level_findings, pattern_findings, suspect_finding
from ...core.depth.levels import Vertical, round_levels
from ...core.depth.model import parse_depth_variogram
from ...core.depth.predictor import DepthKriging
from ...core.depth.section import Section
from ...core.depth.surface import DepthSurface
from ...core.evaluation.tiles import predict_in_pieces
from ...core.geometry.grid import check_bands
from ...core.predictor import Prediction
from ...core.support.arrays import Array
from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.evaluation import predict_targets
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Predicted, PredictorInputs
from ..inputs.lines import read_one_line
from ..inputs.merging import MERGE_OPTIONS
from ..inputs.points import Points
from ..inputs.profiles import DepthFields, DepthLayer, read_profiles, target_spans
from ..inputs.samples import SampleLayer
from ..inputs.targets import TargetPoints, Targets
from ..outputs.destinations import Destinations
from ..outputs.maps import RasterLook
from ..outputs.rasters import RasterWriter
from ..outputs.section import write_section
from ..parameters.arguments import Arguments
from ..parameters.form import LINES, Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.kriging import add_limits, limits_from
from ..parameters.maps import add_layers, add_threshold, threshold_from
from ..parameters.samples import sample_settings_from
from ..parameters.search import add_search, search_from
from ..parameters.units import warn_of_degrees
from ..report.depth import add_levels, add_profiles, add_section, add_variograms
from ..report.document import Report
from ..report.prediction import PredictionMaps
from ..support.colours import ERRORS
from ..support.option_labels import transform_labels


@dataclass(frozen=True)
class DepthInputs(PredictorInputs[DepthSurface]):
    section: Section | None = None
    target_spans: Array | None = None


class DepthKrigingAlgorithm(IntervalAlgorithm[DepthSurface]):
    ID = "depthkriging"
    GROUP = "automatic"
    _section_rasters: tuple[RasterWriter, RasterWriter]  # of its value and its error, once they are written

    def displayName(self) -> str:
        return tr("Kriging in depth")

    def keywords(self) -> str:
        return tr("3D kriging, soil profiles, boreholes, drill holes, horizons, CTD casts, water column, cross-section")

    def explanation(self) -> str:
        return tr(
            "Maps soil profiles, boreholes or casts, with a band for each level and a vertical section. Use it where "
            "one place has values at several depths.\n"
            "A sample may lie at a depth or span an interval. The trend with depth and the variation across and down "
            "are fitted, and validation leaves out whole holes."
        )

    def define_method(self, form: Form) -> None:
        form.field(
            "DEPTH_FIELD",
            tr("Depth field"),
            tr("Of the sample, or of its top. Blank: the points' Z, or a field so named."),
        )
        form.field("BOTTOM_FIELD", tr("Bottom field"), tr("For samples that span an interval."))
        kinds = [tr("Depth below the surface"), tr("Elevation")]
        form.choice("VERTICAL", tr("The depths are"), tr("A depth grows downwards, and an elevation upwards."), kinds)
        form.field("HOLE_FIELD", tr("Hole field"), tr("Needed where holes are inclined. Blank: each place is a hole."))
        form.text(
            "LEVELS",
            tr("Levels"),
            tr("Such as 0.5; 1, or 0:0.3 for the mean of a layer. Blank: round numbers within the data."),
        )
        form.source("SECTION", tr("Line of the section"), tr("In any CRS. Blank: the long axis of the holes."), [LINES])
        add_threshold(form.advanced)
        form.advanced.choice(
            "TRANSFORM",
            tr("Transform"),
            tr("Not selected: the one that suits the values, or none if a variogram is given."),
            list(transform_labels().values())[:-1],
            None,
            optional=True,
        )
        form.advanced.text(
            "VARIOGRAM",
            tr("Variogram (blank: fit it)"),
            tr("Such as 0.1 Nug + 1 Exp(300, vertical=2), or as a run has printed it."),
        )
        add_limits(form.advanced, assumed=True)
        form.text_result("VARIOGRAM_USED", tr("Variogram used"))

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form, by_default=True)
        add_search(form)

    def define_outputs(self, form: Form) -> None:
        super().define_outputs(form)
        add_layers(form, "probability")
        help_text = tr(
            "Its x is the distance along the line, and its y the elevation or the negated depth. It has no CRS."
        )
        form.raster_output("OUTPUT_SECTION", tr("Section"), help_text)

    def read_samples(self, arguments: Arguments, log: Log) -> DepthLayer:
        depth, bottom, hole = map(arguments.text, ("DEPTH_FIELD", "BOTTOM_FIELD", "HOLE_FIELD"))
        fields = DepthFields(depth, bottom, hole, _vertical_from(arguments))
        rule = arguments.choice("DUPLICATES", MERGE_OPTIONS)
        layer = read_profiles(arguments.points("INPUT"), sample_settings_from(arguments), fields, rule, log)
        warn_of_degrees(arguments, layer.points, log)
        log.facts(layer.describe())
        return layer

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> DepthKriging:
        threshold, notation, levels = (
            threshold_from(arguments, points.values),
            arguments.text("VARIOGRAM"),
            arguments.items("LEVELS"),
        )
        return DepthKriging(
            _vertical_from(arguments).levels(levels) if levels else None,
            parse_depth_variogram(notation) if notation else None,
            arguments.choice("TRANSFORM", TRANSFORMS) if arguments.given("TRANSFORM") else None,
            search_from(arguments),
            threshold,
            **limits_from(arguments),
        )

    def read(self, arguments: Arguments, log: Log) -> DepthInputs:
        inputs = super().read(arguments, log)
        layer, method, spans = cast(DepthLayer, inputs.layer), cast(DepthKriging, inputs.method), None
        levels = round_levels(layer.samples.spans) if method.levels is None else method.levels
        if inputs.cells:
            check_bands(inputs.cells.grid, len(levels))
            log.facts({tr("Levels"): "; ".join(map(layer.fields.vertical.in_words, levels))})
        if inputs.targets:
            spans = target_spans(inputs.targets, layer.fields, sample_settings_from(arguments), log)
            if spans is None and len(levels) > 1:
                raise SettingsError(
                    tr("TARGETS need the samples' depth fields, or Z. Otherwise give just one of LEVELS.")
                )
        source, section = arguments.source("SECTION"), None
        if arguments.wanted("OUTPUT_SECTION", "OUTPUT_REPORT"):
            section = Section(
                layer.samples, read_one_line(source, layer.points, arguments.transforms) if source else None
            )
        return DepthInputs(
            **{**vars(inputs), "method": replace(method, levels=levels)}, section=section, target_spans=spans
        )

    def looks(self, inputs: PredictorInputs[DepthSurface], surface: DepthSurface) -> dict[str, RasterLook]:
        vertical, label = (
            cast(DepthLayer, inputs.layer).fields.vertical,
            f"P(> {cast(DepthKriging, inputs.method).threshold or 0:g})",
        )
        probability = RasterLook(
            f"{inputs.layer.field}: {label}", [], ERRORS, (0.0, 1.0), quantity="probability", legend=label
        )
        looks, bands = (
            {**super().looks(inputs, surface), "OUTPUT_PROBABILITY": probability},
            [*map(vertical.band_name, surface.levels)],
        )
        return {name: replace(look, bands=bands, names_band=True) for name, look in looks.items()}

    def notation(self, surface: DepthSurface) -> str:
        return str(surface.variogram)

    def at_targets(
        self, inputs: PredictorInputs[DepthSurface], targets: Targets, feedback: Feedback, surface: DepthSurface
    ) -> Prediction:
        places, spans, quiet = targets.places, cast(DepthInputs, inputs).target_spans, feedback.muted()
        if spans is None:
            return predict_targets(surface, targets, feedback)
        xy = places.xy[places.starts[:-1]] if isinstance(places, TargetPoints) else np.full((len(spans), 2), np.nan)
        found = predict_in_pieces(
            lambda part: surface.predict_spans(xy[part], spans[part], quiet), len(xy), feedback, 4096
        )
        are_means = (
            np.diff(places.starts) > 1 if isinstance(places, TargetPoints) else np.array(list(map(bool, places)))
        )
        for row in np.flatnonzero(are_means & np.isfinite(spans[:, 0])).tolist():
            own = (
                TargetPoints(places.xy, places.starts[row : row + 2])
                if isinstance(places, TargetPoints)
                else places[row : row + 1]
            )
            found.put(
                [row], predict_targets(surface.at_levels(spans[row : row + 1]), replace(targets, places=own), quiet)
            )
        if lacking := int(np.isnan(found.value).sum()):
            feedback.warn(
                tr(
                    "{count:,} targets have no prediction: they lack a place or a depth, or are out of reach.",
                    count=lacking,
                )
            )
        return found

    def remarks(self, inputs: PredictorInputs[DepthSurface], outcome: Predicted[DepthSurface], log: Log) -> list[str]:
        layer, surface, spans = cast(DepthLayer, inputs.layer), outcome.surface, cast(DepthInputs, inputs).target_spans
        findings = [
            suspect_finding(surface, layer.row_name, log.muted()),
            *pattern_findings(surface, outcome.validation, log.muted()),
        ]
        if inputs.cells or spans is None:
            findings += level_findings(layer.samples, surface.levels, layer.fields.vertical)
        if (
            spans is not None
            and (beyond := int(np.any(beyond_the_samples(layer.samples, spans), axis=0).sum())) > len(spans) / 50
        ):
            log.warn(
                tr(
                    "{count:,} targets lie below or above all the samples, so their predictions are guesses.",
                    count=beyond,
                )
            )
        for finding in findings:
            if finding and finding.severity:
                log.add(finding)
        return [finding.text for finding in findings if finding and not finding.severity]

    def write_tables(
        self,
        inputs: PredictorInputs[DepthSurface],
        outcome: Predicted[DepthSurface],
        destinations: Destinations,
        log: Log,
    ) -> None:
        super().write_tables(inputs, outcome, destinations, log)
        if section := cast(DepthInputs, inputs).section:
            self._section_rasters = write_section(destinations, section, outcome.surface, inputs.layer, log)

    def report_pictures(
        self, report: Report, inputs: PredictorInputs[DepthSurface], surface: DepthSurface, maps: PredictionMaps | None
    ) -> None:
        layer, section = cast(DepthLayer, inputs.layer), cast(Section, cast(DepthInputs, inputs).section)
        if maps:
            add_levels(report, maps, layer, surface.levels, section.line)
        add_section(report, section, *self._section_rasters, layer)

    def report_method(self, report: Report, layer: SampleLayer, surface: DepthSurface) -> None:
        if not surface.samples.constant:
            add_variograms(report, surface, cast(DepthLayer, layer))

    def report_validation(
        self, report: Report, inputs: PredictorInputs[DepthSurface], outcome: Predicted[DepthSurface]
    ) -> None:
        super().report_validation(report, inputs, outcome)
        if np.isfinite(outcome.validation.residual).any():
            add_profiles(report, outcome.surface, outcome.validation, cast(DepthLayer, inputs.layer))


def _vertical_from(arguments: Arguments) -> Vertical:
    return Vertical(arguments.choice("VERTICAL", (False, True)))
