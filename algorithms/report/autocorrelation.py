"""The report on spatial autocorrelation."""

from __future__ import annotations

from ...core.analysis.moran import Autocorrelation
from ...core.support.messages import state_p, tr
from ...core.support.significance import LEVEL
from ..inputs.samples import SampleLayer
from ..outputs.categories import cluster_categories
from ..support.colours import ACCENT, INK
from .document import PValue, Report
from .maps import category_panel
from .plots import Axes, thinned


def statistic_labels() -> dict[str, str]:
    return {
        "MORAN": tr("Moran's I"),
        "MORAN_P": tr("p-value of Moran's I"),
        "GEARY": tr("Geary's C"),
        "GEARY_P": tr("p-value of Geary's C"),
    }


def statistics(result: Autocorrelation) -> dict[str, float]:
    moran_p, geary_p = PValue(result.moran_p), PValue(result.geary_p)
    return {"MORAN": result.moran, "MORAN_P": moran_p, "GEARY": result.geary, "GEARY_P": geary_p}


def autocorrelation_conclusion(result: Autocorrelation) -> str:
    figures = {"moran": result.moran, "p": state_p(result.moran_p)}
    if result.moran_p > LEVEL:
        return tr("Neighbours are no more alike than chance would give (Moran's I = {moran:.3f}, {p}).", **figures)
    if result.moran > result.permuted_moran.mean():
        return tr("Neighbouring samples have similar values (Moran's I = {moran:.3f}, {p}).", **figures)
    return tr("Neighbours differ more than chance would give (Moran's I = {moran:.3f}, {p}).", **figures)


def add_autocorrelation(report: Report, layer: SampleLayer, result: Autocorrelation) -> None:
    def scatter(axes: Axes) -> None:
        axes.plot(*thinned(result.z_score, result.lag), ".", color=INK, alpha=0.6, markersize=4)
        axes.axhline(0, color="#999999", linewidth=0.6)
        axes.axvline(0, color="#999999", linewidth=0.6)
        axes.set(xlabel=tr("Standardised value"), ylabel=tr("That of its neighbours"))

    def permutations(axes: Axes) -> None:
        axes.hist(result.permuted_moran, bins=25, color=INK, alpha=0.8)
        axes.axvline(result.moran, color=ACCENT)
        axes.set(xlabel=tr("Moran's I"), ylabel=tr("Permutations"))

    labels = statistic_labels()
    report.facts({**layer.describe(), **{labels[name]: value for name, value in statistics(result).items()}})
    report.figure(
        tr("The Moran scatterplot, and the observed index (red) beside those of shuffled values."),
        scatter,
        permutations,
    )
    clusters = category_panel(layer.points.crs, result.xy, result.cluster, cluster_categories())
    report.figure(tr("Local clusters, at a false discovery rate of 5%."), clusters, height=4.8)
