"""Sampling designs on fields whose truth is known, beside random sites and sites at the largest error.

Usage: design.py [--surveys N] [--first N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from fields import SIDE, field, places

from isopleth.core import AdaptiveKriging, Feedback, Polygon, Samples
from isopleth.core.design.errors import KrigingVariance
from isopleth.core.design.network import NODES, Network
from isopleth.core.design.places import Area
from isopleth.core.design.present import present_map
from isopleth.core.design.request import Request, design
from isopleth.core.evaluation.suspects import Subject
from isopleth.core.support.findings import Log

KINDS = {
    "Gaussian": ("uniform", lambda unit: 10 + 2 * unit),
    "clustered": ("clusters", lambda unit: 10 + 2 * unit),
    "lognormal": ("uniform", np.exp),
}
SAMPLES, SITES = 80, 40
AREA = Area(Polygon.rectangle((0, 0, SIDE, SIDE)), None)


def designed(samples, threshold):
    nodes, quiet = AREA.fill(NODES), Feedback()
    present = present_map(samples, Subject("z", str), None, threshold, nodes, Log())
    network = Network(AREA, nodes, samples, present.model, present.at_nodes, quiet)
    return network, design(Request(count=SITES), AREA, nodes, samples, network, None, quiet)


def at_largest_error(variogram, xy):
    pool = AREA.fill(2000)
    for _ in range(SITES):
        xy = np.vstack([xy, pool[KrigingVariance(variogram, xy, None, Feedback()).predict(pool).value.argmax()]])
    return xy[-SITES:]


def survey(job):
    """The mean squared error and the misclassified share for each design, then the two as they were predicted."""
    kind, seed = job
    (layout, shape), rng = KINDS[kind], np.random.default_rng([seed, len(kind)])
    reach, nugget, smoothness = rng.uniform(1000, 2500), rng.uniform(0.02, 0.15), rng.choice([0.5, 1.5])

    def measure(xy):
        signal = field(np.random.default_rng(seed), xy, reach / np.sqrt(2 * smoothness), 0, smoothness)
        return shape(signal + rng.normal(0, np.sqrt(nugget), len(xy)))

    xy, cells = places(rng, SAMPLES, layout), AREA.fill(4000, 0.1)
    values, truth = measure(xy), measure(cells)
    samples, threshold = Samples(xy, values), float(np.quantile(truth, 0.8))
    (network, plain), (in_doubt, aimed) = designed(samples, None), designed(samples, threshold)
    rows = []
    for sites in (plain.xy, aimed.xy, places(rng, SITES), at_largest_error(network.model.variogram, xy)):
        both = Samples(np.vstack([xy, sites]), np.r_[values, measure(sites)])
        found = AdaptiveKriging(threshold=threshold).fit(both).predict(cells)
        rows.append([np.mean((found.value - truth) ** 2), np.mean((found.probability > 0.5) != (truth > threshold))])
    return [*rows, [plain.plan.errors[-1] ** 2, in_doubt.misclassified(aimed.plan.variance)]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--surveys", type=int, default=30)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    print("| Field | Design | For a threshold | Random | At the largest error | Predicted |\n" + "|---" * 6 + "|")
    with ProcessPoolExecutor() as workers:
        for name in KINDS:
            jobs = [(name, options.first + number) for number in range(options.surveys)]
            squares, wrong = np.array(list(workers.map(survey, jobs))).transpose(2, 1, 0)
            ratios = np.exp(np.log(squares / squares[0]).mean(axis=1) / 2)
            print("|", name, "|", " | ".join(f"{r:.3f}, {w:.1%}" for r, w in zip(ratios, wrong.mean(axis=1))), "|")
