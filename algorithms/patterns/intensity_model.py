from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...core.geometry.grid import Tile
from ...core.patterns.model import IntensityModel, fit_intensity_model
from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.drift import Covariates
from ..inputs.events import EventLayer
from ..inputs.grid import MapGrid, make_grid
from ..outputs.destinations import Destinations
from ..outputs.intensity import write_intensity
from ..outputs.loading import Appearance
from ..outputs.maps import MAP_OUTPUTS
from ..outputs.vectors import column_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.drift import covariates_from
from ..parameters.events import add_area_unit, add_events, mapped_events_from
from ..parameters.form import TABLE, Form
from ..parameters.grid import add_grid
from ..parameters.maps import add_intensity_outputs, contour_levels_from
from ..parameters.variogram import add_trend, trend_degree_from
from ..report.intensity_model import add_coefficients, coefficient_columns, model_conclusion
from ..report.patterns import add_intensity_map

# By degree, in the order of the model's coefficients.
_TREND_TERMS = (["intercept"], ["intercept", "x", "y"], ["intercept", "x", "y", "x^2", "x*y", "y^2"])


@dataclass(frozen=True)
class ModelInputs:
    events: EventLayer
    cells: MapGrid | None  # None if no map is wanted
    contour_levels: ContourLevels
    trend_degree: int | str
    covariates: Covariates | None


@dataclass(frozen=True)
class FittedModel:
    model: IntensityModel
    terms: list[str]
    tiles: Iterable[tuple[Tile, Array]]  # each is computed when it is drawn


class IntensityModelAlgorithm(Algorithm[ModelInputs, FittedModel]):
    ID = "intensitymodel"
    GROUP = "patterns"

    def displayName(self) -> str:
        return tr("Intensity model")

    def keywords(self) -> str:
        return tr("Poisson, regression, covariates, log-linear, point process, point pattern, habitat")

    def explanation(self) -> str:
        return tr(
            "Explains where events occur by a trend and by rasters such as altitude or population. Use it to "
            "measure and test such effects; kernel intensity only describes.\n"
            "The logarithm of the intensity is linear in the terms, so a coefficient b multiplies it by exp(b) "
            "for each unit.\n"
            "Clusters can pass for a trend, so the conclusion and P_VALUE allow for them. They still find a false "
            "trend in about one clustered pattern in ten, and more if the clusters span much of the window. "
            "The Poisson errors and AIC assume independent events."
        )

    def define(self, form: Form) -> None:
        add_events(form)
        add_trend(form)
        form.rasters("COVARIATES", tr("Covariate rasters"), tr("In any CRS and resolution. Band 1 of each is used."))
        add_area_unit(form)
        add_grid(form)
        add_intensity_outputs(form)
        help_text = tr(
            "A table with term and coefficient; cluster_std_error and cluster_p_value, which allow for clustering; "
            "and the Poisson std_error, z_score and p_value, which do not."
        )
        form.vector_output("OUTPUT_COEFFICIENTS", tr("Coefficients"), help_text, TABLE, by_default=True)
        form.report_output(tr("The conclusion, the coefficients and the map, as one HTML page."))
        form.number_result("AIC", tr("Akaike's information criterion"))
        form.number_result("P_VALUE", tr("p-value against a constant intensity, allowing for clustering"))
        form.number_result("POISSON_P_VALUE", tr("p-value against a constant intensity, if events are independent"))

    def read(self, arguments: Arguments, log: Log) -> ModelInputs:
        events, window, grid_settings = mapped_events_from(arguments, weight_field=None, log=log)
        cells, levels = None, contour_levels_from(arguments, log)
        if arguments.wanted(*MAP_OUTPUTS):
            cells = make_grid(events.points, grid_settings, arguments.transforms, log, window.extent)
            log.facts(cells.describe())
        covariates = covariates_from(arguments, "COVARIATES", events.points, log)
        return ModelInputs(events, cells, levels, trend_degree_from(arguments), covariates)

    def compute(self, inputs: ModelInputs, log: Log) -> FittedModel:
        events, covariates = inputs.events, inputs.covariates
        model, degree = fit_intensity_model(
            events.pattern, inputs.trend_degree, covariates, events.unit.size, log.part(0.05, 0.4)
        )
        terms = _TREND_TERMS[degree] + (covariates.names if covariates else [])
        if len(terms) == 1 and inputs.trend_degree != "auto":
            log.warn(tr("With neither a trend nor covariates, the intensity is constant. Set TREND or COVARIATES."))
        if degree and events.pattern.ellipsoid:
            log.info(
                tr("x and y are metres east and north of ({x:.6f}°, {y:.6f}°).", x=model.centre[0], y=model.centre[1])
            )
        return FittedModel(model, terms, _tiles(model, inputs.cells, log.part(0.4, 0.9)) if inputs.cells else ())

    def write(self, inputs: ModelInputs, outcome: FittedModel, destinations: Destinations, log: Log) -> Results:
        events, cells, model = inputs.events, inputs.cells, outcome.model
        formula = " ".join(f"{value:+.6g} {term}" for term, value in zip(outcome.terms, model.coefficients))
        conclusion = model_conclusion(model)
        log.facts({tr("Log intensity"): formula, tr("Conclusion"): conclusion})
        if destinations.wanted("OUTPUT_COEFFICIENTS"):
            table = column_table({"term": outcome.terms, **coefficient_columns(model)})
            destinations.write(
                "OUTPUT_COEFFICIENTS", table, Appearance(tr("{subject}: coefficients", subject=events.name))
            )
        contours = None
        if cells:
            metadata = {"METHOD": self.ID, "MODEL": formula}
            contours = write_intensity(destinations, events, cells, outcome.tiles, inputs.contour_levels, metadata, log)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, events.name, log, conclusion) as report:
                if cells and contours:
                    add_intensity_map(report, events, cells, contours)
                report.facts({**events.describe(), "AIC": model.aic})
                add_coefficients(report, model, outcome.terms)
        return {"AIC": model.aic, "P_VALUE": model.cluster_p_value, "POISSON_P_VALUE": model.p_value}


def _tiles(model: IntensityModel, cells: MapGrid, feedback: Feedback) -> Iterator[tuple[Tile, Array]]:
    for tile in cells.grid.tiles():
        feedback.step(tile.row, cells.grid.rows)
        yield tile, model.predict(cells.locate(tile))
