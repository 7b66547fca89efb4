from __future__ import annotations

from collections.abc import Iterator

from ...core.geometry.grid import Tile
from ...core.patterns.model import IntensityModel
from ...core.support.arrays import Array
from ...core.support.messages import tr
from ...core.support.significance import LEVEL
from ..base.algorithm import Algorithm
from ..base.form import TABLE, Form
from ..base.run import Run
from ..inputs.drift import read_rasters
from ..inputs.event_grid import read_event_window
from ..inputs.events import add_area_unit, add_events, area_unit, describe_pattern, read_events
from ..inputs.grid import MapGrid, add_grid, read_grid
from ..inputs.variogram import add_trend
from ..outputs.intensity import add_intensity_outputs, write_intensity
from ..outputs.maps import MAP_OUTPUTS
from ..outputs.vectors import column_table
from ..report.document import Report

_TERMS = (["intercept"], ["intercept", "x", "y"], ["intercept", "x", "y", "x^2", "x*y", "y^2"])


class IntensityModelAlgorithm(Algorithm):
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
            "for each unit. The standard errors assume that events are independent of each other."
        )

    def define(self, form: Form) -> None:
        add_events(form)
        add_trend(form)
        form.rasters("COVARIATES", tr("Covariate rasters"), tr("In any CRS and resolution. Band 1 of each is used."))
        add_area_unit(form)
        add_grid(form)
        add_intensity_outputs(form)
        help_text = tr("A table with term, coefficient, std_error, z_score and p_value.")
        form.vector_output("OUTPUT_COEFFICIENTS", tr("Coefficients"), help_text, TABLE, usual=True)
        form.report_output(tr("The conclusion, the coefficients and the map, as one HTML page."))
        form.number_result("AIC", tr("Akaike's information criterion"))
        form.number_result("P_VALUE", tr("p-value against a constant intensity"))

    def execute(self, run: Run) -> None:
        points = read_events(run)
        pattern, window = read_event_window(run, points)
        cells = read_grid(run, points, window.extent) if run.outputs.wanted(*MAP_OUTPUTS) else None
        covariates, degree = read_rasters(run, "COVARIATES", points.crs), run.choice("TREND", (0, 1, 2))
        size, unit = area_unit(run, points.crs)
        model = IntensityModel(pattern, degree, covariates, area_unit=size, feedback=run.log.part(0.05, 0.4))
        terms = _TERMS[degree] + (covariates.names if covariates else [])
        if len(terms) == 1:
            run.log.warn(tr("With neither a trend nor covariates, the intensity is constant. Set TREND or COVARIATES."))
        if degree and pattern.ellipsoid:
            run.log.info(
                tr("x and y are metres east and north of ({x:.6f}°, {y:.6f}°).", x=model.centre[0], y=model.centre[1])
            )
        columns = {
            "term": terms,
            "coefficient": model.coefficients,
            "std_error": model.std_errors,
            "z_score": model.coefficients / model.std_errors,
            "p_value": model.p_values,
        }
        formula = " ".join(f"{value:+.6g} {term}" for term, value in zip(terms, model.coefficients))
        run.log.facts({tr("Log intensity"): formula})
        run.result("AIC", model.aic)
        run.result("P_VALUE", model.p_value)
        if run.outputs.wanted("OUTPUT_COEFFICIENTS"):
            run.outputs.write("OUTPUT_COEFFICIENTS", column_table(columns))
            run.outputs.present("OUTPUT_COEFFICIENTS", tr("{subject}: coefficients", subject=points.layer))
        panel = cells and write_intensity(run, points, cells, _tiles(run, model, cells), unit, {"MODEL": formula})
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.layer, _conclusion(model))
            report.facts({**describe_pattern(run, points, pattern), "AIC": model.aic})
            report.table(
                [tr("Term"), tr("Coefficient"), tr("Standard error"), tr("z-score"), "p"], zip(*columns.values())
            )
            report.paragraph(
                tr("If events cluster beyond what the terms explain, the errors and p-values are too small.")
            )
            if panel:
                report.figure(tr("The intensity with its contours. Dots are events."), panel, height=5.5)
            report.save()


def _tiles(run: Run, model: IntensityModel, cells: MapGrid) -> Iterator[tuple[Tile, Array]]:
    feedback = run.log.part(0.4, 0.9)
    for tile in cells.grid.tiles():
        feedback.step(tile.row, cells.grid.rows)
        yield tile, model.predict(cells.locate(tile))


def _conclusion(model: IntensityModel) -> str:
    if len(model.coefficients) == 1:
        return tr("The model has no terms, so it gives the mean intensity everywhere.")
    if model.p_value <= LEVEL:
        return tr(
            "The intensity varies with the model's terms more than chance would give (p = {p:.2g}).", p=model.p_value
        )
    return tr(
        "The model's terms explain the events no better than a constant intensity (p = {p:.2g}).", p=model.p_value
    )
