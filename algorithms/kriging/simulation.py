from __future__ import annotations

from ...core.simulation.gaussian import Realiser, Simulation, summarise
from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..base.colours import ERRORS
from ..base.form import Form
from ..base.run import Run
from ..inputs.grid import add_grid, read_grid
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..inputs.search import add_search, read_search
from ..inputs.seed import add_seed
from ..inputs.variogram import add_variogram, read_family
from ..outputs.maps import RasterLook, write_rasters
from ..outputs.rasters import needs_double
from ..report.document import Report
from ..report.maps import raster_panel


class SimulationAlgorithm(Algorithm):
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
        add_variogram(form)
        add_seed(form)
        add_grid(form)
        add_search(form)
        form.raster_output("OUTPUT", tr("Realisations"), tr("One band for each."), usual=True)
        form.raster_output("OUTPUT_MEAN", tr("Mean of the realisations"), tr("Their mean in each cell."))
        form.raster_output(
            "OUTPUT_STD_DEV", tr("Standard deviation of the realisations"), tr("Their spread in each cell.")
        )
        form.report_output(tr("What was chosen and the first realisations, as one HTML page."))

    def execute(self, run: Run) -> None:
        settings = Simulation(
            run.text("VARIOGRAM"),
            read_search(run),
            read_family(run),
            **run.settings("REALISATIONS", "SEED"),
            conditional=run.flag("CONDITIONAL"),
            normal_score=run.flag("NORMAL_SCORE"),
        )
        if settings.realisations < 2 and run.outputs.wanted("OUTPUT_STD_DEV"):
            raise SettingsError(tr("A standard deviation needs two or more REALISATIONS."))
        points, samples = read_samples(run)
        cells = read_grid(run, points)
        realiser = Realiser(settings, samples, cells.grid, cells.locate, run.log.part(0.05, 0.3))
        model = str(realiser.variogram)
        run.result("VARIOGRAM_USED", model)
        facts = {
            tr("Variogram"): model,
            tr("Realisations"): str(settings.realisations),
            tr("Random seed"): str(settings.seed),
        }
        run.log.facts(facts)
        if not run.outputs.wanted("OUTPUT", "OUTPUT_MEAN", "OUTPUT_STD_DEV", "OUTPUT_REPORT"):
            return
        bands = [tr("Realisation {number}", number=number + 1) for number in range(settings.realisations)]
        looks = {
            "OUTPUT": RasterLook(tr("{subject}: realisations", subject=points.field), bands),
            "OUTPUT_MEAN": RasterLook(tr("{subject}: mean of the realisations", subject=points.field), ["mean"]),
            "OUTPUT_STD_DEV": RasterLook(
                tr("{subject}: spread of the realisations", subject=points.field), ["std_dev"], ERRORS
            ),
        }
        layers = (
            (tile, dict(zip(looks, (values, *summarise(values)))))
            for tile, values in realiser.tiles(run.log.part(0.3, 0.95))
        )
        wanted = {name: look for name, look in looks.items() if run.outputs.wanted(name)} or {"OUTPUT": looks["OUTPUT"]}
        metadata = {"FIELD": points.field, "VARIOGRAM": model, "SEED": str(settings.seed)}
        rasters = write_rasters(run, cells, wanted, layers, metadata, needs_double(samples.values))
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.field)
            report.heading(tr("What was chosen"))
            report.facts({**describe_samples(points, samples), **facts, **cells.describe()})
            for name, raster in rasters.items():
                shown = enumerate(raster.bands[:2])
                panels = [
                    raster_panel(raster, band, cells.crs.isGeographic(), colours=looks[name].colours, band=n)
                    for n, band in shown
                ]
                report.figure(looks[name].title, *panels, height=4.4)
            report.save()
