"""A paragraph for the methods section of a paper, with its references."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.support.messages import tr
from ..support.manual import plugin_version
from .document import Report

_REFERENCES = {
    "Cressie, 1993": "Cressie, N. (1993). Statistics for Spatial Data, revised edition. Wiley, New York.",
    "Diggle, 1985": "Diggle, P. J. (1985). A kernel method for smoothing point process data. Applied Statistics 34, "
    "138–147.",
    "Gneiting & Raftery, 2007": "Gneiting, T. & Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and "
    "estimation. Journal of the American Statistical Association 102, 359–378.",
    "Journel, 1983": "Journel, A. G. (1983). Nonparametric estimation of spatial distributions. Mathematical Geology "
    "15, 445–468.",
    "Lindgren et al., 2011": "Lindgren, F., Rue, H. & Lindström, J. (2011). An explicit link between Gaussian fields "
    "and Gaussian Markov random fields: the stochastic partial differential equation approach. Journal of the Royal "
    "Statistical Society B 73, 423–498.",
    "Patterson & Thompson, 1971": "Patterson, H. D. & Thompson, R. (1971). Recovery of inter-block information when "
    "block sizes are unequal. Biometrika 58, 545–554.",
    "Shepard, 1968": "Shepard, D. (1968). A two-dimensional interpolation function for irregularly-spaced data. "
    "Proceedings of the 23rd ACM National Conference, 517–524.",
}


def method_in_words(algorithm: str) -> str:
    """What follows "mapped by", for an algorithm's id or a variant's name. Empty for one that makes no map."""
    return {
        "adaptivekriging": tr(
            "a weighted average of ordinary kriging models (Cressie, 1993), each weighted by its continuous ranked "
            "probability score on held-out samples (Gneiting & Raftery, 2007)"
        ),
        "serieskriging": tr("kriging each date, with a variogram whose shape all the dates share (Cressie, 1993)"),
        "ordinarykriging": tr("ordinary kriging (Cressie, 1993)"),
        "simplekriging": tr("simple kriging (Cressie, 1993)"),
        "universalkriging": tr("kriging around a trend (Cressie, 1993)"),
        "robustkriging": tr("robust kriging, which limits the effect of outlying samples (Cressie, 1993)"),
        "transformedkriging": tr("kriging of transformed values, carried back to their own scale (Cressie, 1993)"),
        "indicatorkriging": tr("indicator kriging (Journel, 1983)"),
        "disjunctive": tr("disjunctive kriging of the normal scores (Cressie, 1993)"),
        "unconditional": tr(
            "unconditional Gaussian simulation, which does not pass through the samples (Cressie, 1993)"
        ),
        "cokriging": tr("ordinary cokriging under a linear model of coregionalisation (Cressie, 1993)"),
        "barrierkriging": tr("kriging with a Matérn field that stops at shores and barriers (Lindgren et al., 2011)"),
        "terrain": tr(
            "kriging with a Matérn covariance of fitted smoothness (Cressie, 1993), held by any contours and shore"
        ),
        "depthkriging": tr("kriging in three dimensions, validated by whole holes (Cressie, 1993)"),
        "simulation": tr("Gaussian simulation (Cressie, 1993)"),
        "idw": tr("inverse distance weighting (Shepard, 1968)"),
        "weightedmedian": tr("a median weighted by inverse distance (Shepard, 1968)"),
        "movingaverage": tr("a moving average of the nearest samples"),
        "nonparametrickriging": tr("a kernel-weighted average of the samples, tuned by cross-validation"),
        "kernelintensity": tr("kernel estimation (Diggle, 1985)"),
    }.get(algorithm, "")


def fitted_by_likelihood() -> str:
    return tr("Variograms were fitted by restricted maximum likelihood (Patterson & Thompson, 1971), with weak priors.")


def settings_in_words(facts: Mapping[str, str]) -> str:
    return "; ".join(f"{label}: {text}" for label, text in facts.items()) + "." if facts else ""


def add_methods_paragraph(report: Report, algorithm: str, subject: str, count: int, details: Sequence[str]) -> None:
    """`count` is that of the places with data, and `details` are further sentences."""
    opening = tr(
        "We mapped {subject} from {count:,} points by {method}, using Isopleth {version} for QGIS.",
        subject=subject,
        count=count,
        method=method_in_words(algorithm),
        version=plugin_version(),
    )
    text = " ".join([opening, *filter(None, details)])
    report.heading(tr("For a methods section"))
    report.paragraph(text)
    if cited := [reference for key, reference in _REFERENCES.items() if key in text]:
        report.items(cited)
