"""Test error of ordinary kriging with no settings, beside gstat's automatic route."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from fields import field, places, write_table

from isopleth.core import OrdinaryKriging, Samples

REPEATS = 20


def simulated(count, layout="uniform", stretch=1.0, skew=0.0, **model):
    def make(rng):
        xy = np.vstack([places(rng, count, layout), places(rng, 400)])
        values = field(rng, xy @ np.array([[1, stretch], [1, -stretch]]) / np.sqrt(2), **model)
        return xy, np.exp(skew * values) if skew else values, count

    return make


def public(name):
    return np.genfromtxt(Path(os.environ["ISOPLETH_TEST_DATA"]) / "data" / name, delimiter=",", names=True)


def split(name, column):
    def make(rng):
        table = rng.permutation(public(name))
        table = table[np.isfinite(table[column])]
        return np.column_stack([table["x"], table["y"]]), table[column], int(0.7 * len(table))

    return make


def swiss(_):
    table = np.r_[public("sic97_train.csv"), public("sic97_test.csv")]
    return np.column_stack([table["x"], table["y"]]), table["rainfall"], 100


CASES = {
    "Exponential, 15 points": simulated(15),
    "Exponential, 50": simulated(50),
    "Exponential, 150": simulated(150),
    "Exponential, no nugget, 400": simulated(400, nugget=0),
    "Noisy, 150": simulated(150, nugget=1),
    "Smooth, 150": simulated(150, smoothness=2.5, reach=700, nugget=0.01),
    "Anisotropic, 150": simulated(150, stretch=3, reach=3000),
    "Anisotropic 10:1, 150": simulated(150, stretch=10, reach=8000),
    "Clustered, 200": simulated(200, "clusters"),
    "Lognormal, 150": simulated(150, skew=1.0),
    "Lognormal, log deviation 1.5, 100": simulated(100, skew=1.5 / 1.1**0.5),
}
if os.environ.get("ISOPLETH_TEST_DATA"):
    CASES["sic97"] = swiss
    CASES.update({f"meuse {name}, 70/30": split("meuse.csv", name) for name in ("log_zinc", "zinc", "cadmium", "om")})
    CASES["coalash, 70/30"] = split("coalash.csv", "coalash")
else:
    print("ISOPLETH_TEST_DATA is not set, so the public data sets are skipped.\n")

print("| Data | RMSE | gstat's | Median ratio | gstat failed | 95% coverage |\n|---|---|---|---|---|---|")
for title, make in CASES.items():
    draws = [make(np.random.default_rng(seed)) for seed in range(1 if make is swiss else REPEATS)]
    with tempfile.TemporaryDirectory() as folder:
        for number, (xy, values, count) in enumerate(draws):
            write_table(f"{folder}/{number}.train.csv", xy[:count], values[:count])
            write_table(f"{folder}/{number}.test.csv", xy[count:], values[count:])
        subprocess.run(["Rscript", Path(__file__).with_name("automatic.R"), folder], check=True, capture_output=True)
        answers = [np.fromfile(f"{folder}/{number}.f8") for number in range(len(draws))]
    rows = []
    for (xy, values, count), theirs in zip(draws, answers):
        ours, truth = OrdinaryKriging().fit(Samples(xy[:count], values[:count])).predict(xy[count:]), values[count:]
        errors = [np.sqrt(np.mean((prediction - truth) ** 2)) for prediction in (ours.value, theirs)]
        rows.append([*errors, np.mean((ours.lower <= truth) & (truth <= ours.upper))])
    ours, theirs, coverage = np.transpose(rows)
    both = np.isfinite(theirs)
    print(
        f"| {title} | {np.median(ours[both]):.4g} | {np.median(theirs[both]):.4g} | {np.nanmedian(ours / theirs):.3f} "
        f"| {(~both).sum()} of {len(both)} | {coverage.mean():.1%} |",
        flush=True,
    )
