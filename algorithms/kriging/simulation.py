from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...core.geometry.grid import Tile
from ...core.simulation.gaussian import Realiser, Simulation, summarise
from ...core.support.arrays import Array
from ...core.support.errors import SettingsError
from ...core.support.feedback import CAUTION, REMARK
from ...core.support.findings import Log
from ...core.support.messages import tr, with_units
from ...core.variogram.model import Variogram
from ..base.algorithm import Algorithm
from ..inputs.grid import MapGrid
from ..inputs.samples import SampleLayer
from ..outputs.destinations import Destinations
from ..outputs.maps import RasterLook, write_rasters
from ..outputs.raster_formats import needs_double
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.grid import add_clip, add_grid, grid_from
from ..parameters.samples import add_samples, samples_from
from ..parameters.search import add_search, search_from
from ..parameters.seed import add_seed
from ..parameters.variogram import add_variogram, anisotropy_from, family_from
from ..report.maps import add_first_bands
from ..report.methods import add_methods_paragraph, settings_in_words
from ..support.colours import ERRORS
from ..support.crs import distance_unit


@dataclass(frozen=True)
class SimulationInputs:
    settings: Simulation
    layer: SampleLayer
    cells: MapGrid


@dataclass(frozen=True)
class Simulated:
    variogram: Variogram
    tiles: Iterable[tuple[Tile, Array]]  # (rows, columns, realisations), each computed when it is drawn


class SimulationAlgorithm(Algorithm[SimulationInputs, Simulated]):
    ID = "simulation"
    GROUP = "kriging"

    def displayName(self) -> str:
        return tr("Gaussian simulation")

    def keywords(self) -> str:
        return tr("simulation, realisations, Monte Carlo, uncertainty, random field, conditional, stochastic")

    def explanation(self) -> str:
        return tr(
            "Draws maps that are all equally plausible given the samples and the variogram. Use it to carry "
            "uncertainty into a further calculation, such as the area above a limit.\n"
            "A kriged map is smoother than reality; each realisation is as rough. Their mean tends to the kriged "
            "map and their spread to its standard error."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.integer("REALISATIONS", tr("Realisations"), tr("How many maps to draw, up to 1,000."), 10)
        form.flag(
            "CONDITIONAL", tr("Honour the samples"), tr("Otherwise only their mean and variogram are used."), True
        )
        form.flag(
            "NORMAL_SCORE",
            tr("Reproduce the samples' histogram"),
            tr(
                "Simulates normal scores and transforms them back. A variogram that you give must be that of the "
                "scores."
            ),
        )
        form.advanced.flag(
            "DECLUSTER",
            tr("Decluster the samples"),
            tr("Weighs each by the area around it, so that oversampled spots do not bias the histogram and the mean."),
            optional=True,
        )
        add_variogram(form)
        add_seed(form)
        add_grid(form)
        add_clip(form)
        add_search(form)
        form.raster_output("OUTPUT", tr("Realisations"), tr("One band for each."), by_default=True)
        form.raster_output("OUTPUT_MEAN", tr("Mean of the realisations"), tr("Their mean in each cell."))
        form.raster_output(
            "OUTPUT_STD_DEV", tr("Standard deviation of the realisations"), tr("Their spread in each cell.")
        )
        form.report_output(tr("What was chosen and the first realisations, as one HTML page."))

    def read(self, arguments: Arguments, log: Log) -> SimulationInputs:
        settings = Simulation(
            variogram=arguments.text("VARIOGRAM"),
            search=search_from(arguments),
            family=family_from(arguments),
            anisotropy=anisotropy_from(arguments),
            realisations=arguments.integer("REALISATIONS"),
            seed=arguments.integer("SEED"),
            conditional=arguments.flag("CONDITIONAL"),
            normal_score=arguments.flag("NORMAL_SCORE"),
            decluster=arguments.flag("DECLUSTER"),
        )
        if settings.realisations < 2 and arguments.wanted("OUTPUT_STD_DEV"):
            raise SettingsError(tr("A standard deviation needs two or more REALISATIONS."))
        layer = samples_from(arguments, log)
        return SimulationInputs(settings, layer, grid_from(arguments, layer.points, log, settings.realisations))

    def compute(self, inputs: SimulationInputs, log: Log) -> Simulated:
        cells = inputs.cells
        realiser = Realiser(inputs.settings, inputs.layer.samples, cells.grid, cells.locate, log.part(0.05, 0.3))
        if said := inputs.layer.treatment(realiser.uses_bounds):
            log.record(" ".join(said), CAUTION if len(said) > 1 else REMARK)
        return Simulated(realiser.variogram, realiser.tiles(log.part(0.3, 0.95)))

    def write(self, inputs: SimulationInputs, outcome: Simulated, destinations: Destinations, log: Log) -> Results:
        layer, cells, settings, model = inputs.layer, inputs.cells, inputs.settings, str(outcome.variogram)
        facts = {
            tr("Variogram"): model,
            tr("Realisations"): str(settings.realisations),
            tr("Random seed"): str(settings.seed),
            **({tr("Transform"): tr("the normal scores")} if settings.normal_score else {}),
        }
        log.facts(facts)
        variant = {} if settings.conditional else {"VARIANT": "unconditional"}
        looks = _looks(layer.field, settings.realisations, layer.units)
        if destinations.wanted(*looks, "OUTPUT_REPORT"):
            # A report that is asked for alone shows the realisations.
            looks = {name: looks[name] for name in filter(destinations.wanted, looks)} or {"OUTPUT": looks["OUTPUT"]}
            tiles = ((tile, _by_output(realisations)) for tile, realisations in outcome.tiles)
            metadata = {
                "METHOD": self.ID,
                "FIELD": layer.field,
                "VARIOGRAM": model,
                "SEED": str(settings.seed),
                "SAMPLES": str(len(layer.samples)),
                **variant,
            }
            rasters = write_rasters(
                destinations, cells, looks, tiles, metadata, log, needs_double(layer.samples.values)
            )
            if destinations.wanted("OUTPUT_REPORT"):
                with self.report(destinations, layer.field, log) as report:
                    for name, raster in rasters.items():
                        add_first_bands(report, raster, looks[name], cells.crs)
                    unit = distance_unit(layer.points.crs)
                    details = [tr("The variogram was {model}, with distances in {unit}.", model=model, unit=unit)]
                    details.append(settings_in_words({label: text for label, text in facts.items() if text != model}))
                    subject = with_units(layer.field, layer.units)
                    add_methods_paragraph(report, variant.get("VARIANT", self.ID), subject, len(layer.samples), details)
                    report.heading(tr("What was chosen"))
                    report.facts({**layer.describe(), **facts, **cells.describe()})
        return {"VARIOGRAM_USED": model}


def _looks(subject: str, realisations: int, units: str) -> dict[str, RasterLook]:
    bands = [tr("Realisation {number}", number=number + 1) for number in range(realisations)]
    return {
        "OUTPUT": RasterLook(tr("{subject}: realisations", subject=subject), bands, units=units, legend=subject),
        "OUTPUT_MEAN": RasterLook(
            tr("{subject}: mean of the realisations", subject=subject), ["mean"], units=units, legend=subject
        ),
        "OUTPUT_STD_DEV": RasterLook(
            tr("{subject}: spread of the realisations", subject=subject),
            ["std_dev"],
            ERRORS,
            units=units,
            quantity="std_dev",
            legend=tr("Standard deviation"),
        ),
    }


def _by_output(realisations: Array) -> dict[str, Array]:
    mean, std_dev = summarise(realisations)
    return {"OUTPUT": realisations, "OUTPUT_MEAN": mean, "OUTPUT_STD_DEV": std_dev}
