"""The bias of totals and the coverage of their 95% intervals, on fields whose truth is known.

Usage: totals.py [--surveys N] [--first N] [KIND...]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from fields import SIDE, field

from isopleth.core import AdaptiveKriging, Feedback, Grid, Polygon, Samples
from isopleth.core.totals.intervals import drawn_in, node_counts, zone_totals
from isopleth.core.totals.quantities import Fitted
from isopleth.core.totals.sums import Sums, Zones

SHAPES = {
    "Gaussian": lambda unit: 10 + 2 * unit,
    "lognormal": np.exp,
    "zero-heavy": lambda unit: 5 * np.maximum(unit - 0.1, 0) ** 1.5,
}
PUBLIC = {"volcano_truth": 10, "cotton_grid": 25}  # with their cell sizes
FIGURES = ("total", "area_above", "excess")


def ground(kind, rng):
    """The centres of the cells, their values and their size."""
    if kind in PUBLIC:
        table = np.loadtxt(f"{os.environ['ISOPLETH_TEST_DATA']}/data/{kind}.csv", delimiter=",", skiprows=1)
        return table[:, :2], table[:, 2], PUBLIC[kind]
    xy = Grid.covering((0, 0, SIDE, SIDE), SIDE / 100).centres()
    settings = rng.uniform(600, 2000), rng.uniform(0.02, 0.25), rng.choice([0.5, 1.5])
    return xy, SHAPES[kind](field(rng, xy, settings[0] / np.sqrt(2 * settings[2]), *settings[1:])), SIDE / 100


def cells_as_polygon(xy, size):
    """Each run of cells along a row is one part."""
    xy = xy[np.lexsort((xy[:, 0], xy[:, 1]))]
    runs = np.split(xy, 1 + np.flatnonzero((np.diff(xy[:, 1]) > size / 2) | (np.diff(xy[:, 0]) > 1.5 * size)))
    return Polygon([Polygon.rectangle((*(run[0] - size / 2), *(run[-1] + size / 2))).parts[0] for run in runs])


def survey(job):
    """(zone, figure, [truth, estimate, lower, upper]) for a sixteenth of the site, and all of it."""
    kind, seed = job
    rng, quiet = np.random.default_rng([seed, len(kind)]), Feedback()
    xy, values, size = ground(kind, rng)
    count = round(np.exp(rng.uniform(np.log(40), np.log(300))))
    sampled, threshold = rng.choice(len(xy), count, replace=False), float(np.quantile(values, 0.8))
    small = np.argsort(np.abs(xy - xy[rng.integers(len(xy))]).max(axis=1), kind="stable")[: len(xy) // 16]
    members = small, np.arange(len(xy))
    zones = Zones([cells_as_polygon(xy[each], size) for each in members])
    quantity = Fitted(AdaptiveKriging().fit(Samples(xy[sampled], values[sampled])), rng, quiet)
    sums = Sums(zones, [threshold])
    list(sums.tiles(quantity, Grid.covering(zones.polygons[-1].extent, size), quiet))
    rows = []
    for zone, (cells, nodes) in enumerate(zip(members, node_counts(sums, count))):
        found = zone_totals(sums, zone, drawn_in(quantity, zones, zone, nodes, [threshold], quiet), 0.95)
        own = values[cells]
        truths = size**2 * np.array([own.sum(), np.sum(own > threshold), np.maximum(own - threshold, 0).sum()])
        rows.append([[truth, *np.ravel(getattr(found, name))] for truth, name in zip(truths, FIGURES)])
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*", default=[*SHAPES, *(PUBLIC if "ISOPLETH_TEST_DATA" in os.environ else ())])
    parser.add_argument("--surveys", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    print("| Field | Zone | Total | Area above | Excess |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for kind in options.kinds:
            jobs = [(kind, options.first + number) for number in range(options.surveys)]
            truth, value, lower, upper = np.array(list(pool.map(survey, jobs))).transpose(3, 1, 2, 0)
            # A zone with nothing above the threshold has a truth of exactly 0.
            slack = 1e-4 * truth.mean(axis=2, keepdims=True)
            bias, held = value.sum(axis=2) / truth.sum(axis=2) - 1, (lower - slack <= truth) & (truth <= upper + slack)
            for zone, name in enumerate(("small", "whole")):
                cells = (f"{off:+.1%}, {share:.0%}" for off, share in zip(bias[zone], held[zone].mean(axis=1)))
                print("|", " | ".join([kind, name, *cells]), "|", flush=True)
