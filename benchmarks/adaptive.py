"""Adaptive kriging with covariates, gross errors and uneven roughness. Usage: adaptive.py [SECTION...]"""

import os
import sys

import numpy as np
from fields import SIDE, field, places

from isopleth.core import AdaptiveKriging, Samples, leave_one_out
from isopleth.core.data.drift import SampleDrift

PUBLIC = os.environ.get("ISOPLETH_TEST_DATA")
FIELDS, TARGETS = 8, 1000


def rmse(surface, xy, truth):
    return np.sqrt(np.mean((surface.predict(xy).value - truth) ** 2))


def with_covariates(xy, table):
    return AdaptiveKriging(drift=SampleDrift(xy, table, [f"c{number}" for number in range(table.shape[1])]))


def surveys(count, **settings):
    for seed in range(FIELDS):
        rng = np.random.default_rng(seed)
        xy = places(rng, count + TARGETS)
        yield rng, xy, field(rng, xy, **settings)


def summary(ratios):
    return f"{np.mean(ratios):.3f}; worst {np.max(ratios):.3f}"


def berne():
    if not PUBLIC:
        return
    table = np.genfromtxt(f"{PUBLIC}/data/berne_ph.csv.gz", delimiter=",", skip_header=1)
    xy, tested, ph = table[:, :2], table[:, 2] == 1, table[:, 3]
    noise = np.random.default_rng(0).normal(size=(len(xy), 20))
    methods = {"no covariates": AdaptiveKriging(), "209 covariates": with_covariates(xy, table[:, 4:])}
    for name, method in {**methods, "20 covariates of noise": with_covariates(xy, noise)}.items():
        yield (
            f"`berne_ph`, {name}: RMSE",
            f"{rmse(method.fit(Samples(xy[~tested], ph[~tested])), xy[tested], ph[tested]):.3f}",
        )


def useless():
    ratios, flattery = [], []
    for rng, xy, z in surveys(150):
        # Half are white noise and half are fields of their own, which look like a trend.
        table = np.column_stack([rng.normal(size=(len(xy), 10)), *(field(rng, xy, waves=50) for _ in range(10))])
        samples = Samples(xy[:150], z[:150])
        plain, given = AdaptiveKriging().fit(samples), with_covariates(xy, table).fit(samples)
        ratios.append(rmse(given, xy[150:], z[150:]) / rmse(plain, xy[150:], z[150:]))
        flattery.append(leave_one_out(given).rmse / leave_one_out(plain).rmse)
    yield "20 useless covariates: RMSE over that with none", summary(ratios)
    yield "The same for the validation's RMSE", f"{np.mean(flattery):.3f}; least {np.min(flattery):.3f}"


def errors():
    spoilers = {"+10 deviations": lambda z, spread: z + 10 * spread, "×10": lambda z, spread: 10 * z}
    for kind, shape in {"Gaussian": lambda z: 10 + z, "lognormal": lambda z: np.exp(0.7 * z)}.items():
        ratios = {name: [] for name in spoilers}
        for rng, xy, gaussian in surveys(200):
            z, wrong = shape(gaussian), rng.choice(200, 10, replace=False)
            clean = rmse(AdaptiveKriging().fit(Samples(xy[:200], z[:200])), xy[200:], z[200:])
            for name, spoil in spoilers.items():
                given = z[:200].copy()
                given[wrong] = spoil(given[wrong], given.std())
                ratios[name].append(
                    rmse(AdaptiveKriging(outliers="screen").fit(Samples(xy[:200], given)), xy[200:], z[200:]) / clean
                )
        for name, values in ratios.items():
            yield f"5% errors of {name}, {kind}, screened: RMSE over that on clean data", summary(values)


def halves():
    for count in (200, 500):
        covered = []
        for _, xy, unit in surveys(count):
            rough = xy[:, 0] > SIDE / 2
            z = unit * np.where(rough, 3, 1)
            found = AdaptiveKriging(confidence=0.9).fit(Samples(xy[:count], z[:count])).predict(xy[count:])
            inside = (found.lower <= z[count:]) & (z[count:] <= found.upper)
            covered.append([inside[~rough[count:]].mean(), inside[rough[count:]].mean()])
        yield (
            f"Threefold deviation, {count} samples: 90% coverage, calm and rough",
            "{:.1%}, {:.1%}".format(*np.mean(covered, axis=0)),
        )


print("| Case | Result |\n|---|---|")
for section in sys.argv[1:] or ("berne", "useless", "errors", "halves"):
    for case, result in globals()[section]():
        print(f"| {case} | {result} |", flush=True)
