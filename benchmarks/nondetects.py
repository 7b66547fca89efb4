"""Non-detects as bounds, beside half the limit and the uncensored values. Usage: nondetects.py [SECTION...]"""

import os
import sys
import time

import numpy as np
from fields import field, places
from scipy.stats import norm

from isopleth.core import AdaptiveKriging, Grid, Samples, TransformedKriging, leave_one_out

METHODS = {"Adaptive": AdaptiveKriging(), "Logarithm": TransformedKriging()}
LIMITS = {"0.5, 1 or 5": (0.5, 1, 5), "0.25": (0.25,)}


def survey(seed, count, limits, targets=1500):
    """The samples uncensored, at half the limit and as bounds; then some targets and their true values."""
    rng = np.random.default_rng(seed)
    xy = places(rng, count + targets)
    values, limit = np.exp(1.3 * field(rng, xy, smoothness=0.5 + seed % 2)), rng.choice(limits, count)
    below, reported = -1 * (values[:count] < limit), np.maximum(values[:count], limit)
    kinds = [Samples(xy[:count], reported, censored=below, nondetects=rule) for rule in ("half", "auto")]
    return [Samples(xy[:count], values[:count]), *kinds], xy[count:], values[count:]


def accuracy():
    print(
        "| Limits | Censored | Method | Error of the logarithm | Mean | Mean with half | 95% coverage |\n"
        + "|---" * 7
        + "|"
    )
    for title, limits in LIMITS.items():
        for name, method in METHODS.items():
            rows = []
            for seed in range(100, 112):
                kinds, xy, truth = survey(seed, 200, limits)
                whole, half, found = (method.fit(samples).predict(xy) for samples in kinds)
                errors = [np.linalg.norm(np.log(each.value.clip(1e-3) / truth)) for each in (found, half)]
                means = [each.value.mean() / whole.value.mean() for each in (found, half)]
                covered = np.mean((found.lower <= truth) & (truth <= found.upper))
                share = np.mean(kinds[2].bounds.censored) if kinds[2].bounds else 0
                rows.append([share, errors[0] / errors[1], *means, covered])
            print(
                "| {} | {:.0%} | {name} | {:.2f} | {:.2f} | {:.2f} | {:.1%} |".format(
                    title, *np.mean(rows, 0), name=name
                )
            )


def cost():
    print("| Samples | Method | Time over that of the uncensored values |\n|---|---|---|")
    cells = Grid.covering((0, 0, 10_000, 10_000), 100).centres()
    for count in (200, 5000):
        kinds = survey(100, count, (0.5, 1, 5))[0]
        for name, method in METHODS.items():
            seconds = []
            for samples in kinds[::2]:
                start = time.perf_counter()
                method.fit(samples).predict(cells)
                seconds.append(time.perf_counter() - start)
            print(f"| {count:,} | {name} | {seconds[1] / seconds[0]:.1f} |", flush=True)


def missouri():
    """The forecast is taken as the lognormal distribution that has its 95% interval."""
    if not (public := os.environ.get("ISOPLETH_TEST_DATA")):
        return
    table = np.genfromtxt(f"{public}/data/missouri.csv", delimiter=",", names=True)
    samples = Samples(np.column_stack([table["x"] / 100, table["y"]]), table["tcdd"], censored=-table["nondetect"])
    for name, method in METHODS.items():
        found = leave_one_out(method.fit(samples))
        low, high = np.log(found.prediction.lower.clip(1e-6)), np.log(found.prediction.upper)
        law, seen = norm((low + high) / 2, (high - low) / 3.92), np.log(found.observed)
        print(f"`missouri`, {name}: {-np.where(found.censored, law.logcdf(seen), law.logpdf(seen)).mean():.3f}")


for section in (accuracy, cost, missouri):
    if len(sys.argv) == 1 or section.__name__ in sys.argv:
        section()
