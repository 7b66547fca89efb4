from __future__ import annotations

from typing import Any

from ...core.analysis.moran import Autocorrelation, autocorrelation
from ...core.support.messages import tr
from ...core.support.significance import LEVEL
from ..base.algorithm import Algorithm
from ..base.colours import ACCENT, INK
from ..base.form import POINTS, Form
from ..base.run import Run
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..inputs.seed import add_seed
from ..outputs import styles
from ..outputs.vectors import point_table
from ..report.document import Report
from ..report.maps import category_panel, thinned


def _looks() -> list[styles.Look]:
    return [
        ("not significant", tr("Not significant"), "#d9dde2", 1.6),
        ("no neighbours", tr("No neighbours"), "#555555", 1.6),
        ("high-high", tr("High among high"), "#b02a30", 2.8),
        ("low-low", tr("Low among low"), "#2a5ea8", 2.8),
        ("high-low", tr("High among low"), "#f0a17c", 2.8),
        ("low-high", tr("Low among high"), "#8dbbdc", 2.8),
    ]


def _result_names() -> dict[str, str]:
    return {
        "moran": tr("Moran's I"),
        "moran_p": tr("p-value of Moran's I"),
        "geary": tr("Geary's C"),
        "geary_p": tr("p-value of Geary's C"),
    }


class AutocorrelationAlgorithm(Algorithm):
    ID = "autocorrelation"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Spatial autocorrelation")

    def keywords(self) -> str:
        return tr("Moran, Geary, LISA, local Moran, hot spots, clusters, permutation test")

    def explanation(self) -> str:
        return tr(
            "Tests whether neighbouring samples have similar values, and finds clusters of high and low ones. "
            "Use it to check that interpolation makes sense, or to locate hot spots.\n"
            "Clusters are labelled so that only about 5% of those shown are due to chance."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.integer("NEIGHBOURS", tr("Nearest neighbours"), tr("How many samples count as each one's neighbours."), 8)
        form.distance("RADIUS", tr("Or a radius"), tr("If given, the neighbours are instead all samples within it."))
        advanced = form.advanced
        advanced.flag(
            "ROW_STANDARDISE", tr("Row-standardise the weights"), tr("Each sample's weights add up to 1."), True
        )
        advanced.integer(
            "PERMUTATIONS", tr("Permutations"), tr("More give finer p-values, which rare clusters need."), 999
        )
        add_seed(form)
        form.vector_output(
            "OUTPUT", tr("Clusters"), tr("The samples with local_moran, p_value and cluster."), POINTS, usual=True
        )
        form.report_output(tr("The conclusion, the indices and the cluster map, as one HTML page."))
        for name, label in _result_names().items():
            form.number_result(name.upper(), label)

    def execute(self, run: Run) -> None:
        points, samples = read_samples(run)
        settings = run.settings("NEIGHBOURS", "RADIUS", "PERMUTATIONS", "SEED")
        if "radius" in settings:
            run.log.info(tr("The neighbours are all samples within RADIUS; NEIGHBOURS is not used."))
        result = autocorrelation(
            samples, **settings, row_standardise=run.flag("ROW_STANDARDISE"), feedback=run.log.part(0.05, 0.9)
        )
        run.log.facts({tr("Conclusion"): _conclusion(result)})
        for name in _result_names():
            run.result(name.upper(), getattr(result, name))
        if run.outputs.wanted("OUTPUT"):
            columns = {name: getattr(result, name) for name in ("value", "local_moran", "p_value", "cluster")}
            run.outputs.write(
                "OUTPUT", point_table(result.xy, points.crs, {**columns, "source_id": points.ids[result.rows]})
            )
            run.outputs.present(
                "OUTPUT", tr("{subject}: clusters", subject=points.field), styles.categories("cluster", _looks())
            )
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.field, _conclusion(result))
            report.facts(
                {
                    **describe_samples(points, samples),
                    **{label: getattr(result, n) for n, label in _result_names().items()},
                }
            )
            _add_plots(report, result)
            caption = tr("Local clusters, at a false discovery rate of 5%.")
            report.figure(caption, category_panel(samples, result.xy, result.cluster, _looks()), height=4.8)
            report.save()


def _conclusion(result: Autocorrelation) -> str:
    figures = {"moran": result.moran, "p": result.moran_p}
    if result.moran_p > LEVEL:
        return tr(
            "Neighbours are no more alike than chance would give (Moran's I = {moran:.3f}, p = {p:.2g}).", **figures
        )
    if result.moran > result.permuted_moran.mean():
        return tr("Neighbouring samples have similar values (Moran's I = {moran:.3f}, p = {p:.2g}).", **figures)
    return tr("Neighbours differ more than chance would give (Moran's I = {moran:.3f}, p = {p:.2g}).", **figures)


def _add_plots(report: Report, result: Autocorrelation) -> None:
    def scatter(axes: Any) -> None:
        axes.plot(*thinned(result.z_score, result.lag), ".", color=INK, alpha=0.6, markersize=4)
        axes.axhline(0, color="#999999", linewidth=0.6)
        axes.axvline(0, color="#999999", linewidth=0.6)
        axes.set(xlabel=tr("Standardised value"), ylabel=tr("That of its neighbours"))

    def permutations(axes: Any) -> None:
        axes.hist(result.permuted_moran, bins=25, color=INK, alpha=0.8)
        axes.axvline(result.moran, color=ACCENT)
        axes.set(xlabel=tr("Moran's I"), ylabel=tr("Permutations"))

    report.figure(
        tr("The Moran scatterplot, and the observed index (red) beside those of shuffled values."),
        scatter,
        permutations,
    )
