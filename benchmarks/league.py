"""Kriging with no settings on real variables, as a ratio to gstat's scores.

Usage: league.py [--adaptive] [--second] [SET...]. The first league has twelve variables, and the second eight.
"""

import csv
import os
import sys
from pathlib import Path

import numpy as np

from isopleth.core import AdaptiveKriging, OrdinaryKriging, Prediction, Samples

SCHEMES = ("fold", "block")
CONFIDENCE = 0.9
SECOND = "--second" in sys.argv
METHOD = AdaptiveKriging if "--adaptive" in sys.argv else OrdinaryKriging


def scores(table, scheme):
    """RMSE, interval score and coverage, pooled over the splits. Split −1 is never tested, and a blank never used."""
    xy, split = np.column_stack([table["x"], table["y"]]), table[scheme]
    parts, truth = [], []
    for number in range(int(np.nanmax(split)) + 1):
        fitted, tested = np.isfinite(split) & (split != number), split == number
        surface = METHOD(confidence=CONFIDENCE).fit(Samples(xy[fitted], table["z"][fitted]))
        parts.append(surface.predict(xy[tested]))
        truth.append(table["z"][tested])
    found, truth = Prediction.join(parts), np.concatenate(truth)
    miss = np.maximum(found.lower - truth, 0) + np.maximum(truth - found.upper, 0)
    interval_score = np.mean(found.upper - found.lower + 2 / (1 - CONFIDENCE) * miss)
    return np.sqrt(np.mean((found.value - truth) ** 2)), interval_score, np.mean(miss == 0)


if not os.environ.get("ISOPLETH_TEST_DATA"):
    sys.exit("ISOPLETH_TEST_DATA must name the folder that holds league/ and reference/league_gstat.csv.")
folder = Path(os.environ["ISOPLETH_TEST_DATA"])
with open(folder / "reference" / ("league_second_gstat.csv" if SECOND else "league_gstat.csv")) as file:
    gstat = {(r["set"], r["scheme"]): (float(r["rmse"]), float(r["interval_score"]), 1) for r in csv.DictReader(file)}

columns = [f"{score}, {scheme}s" for score in ("RMSE", "Interval score", "Coverage") for scheme in SCHEMES]
print("| Set |", *(f"{column} |" for column in columns), "\n|---|" + "---|" * len(columns))
rows = []
for name in [word for word in sys.argv[1:] if not word.startswith("--")] or dict.fromkeys(name for name, _ in gstat):
    table = np.genfromtxt(folder / ("league/second" if SECOND else "league") / f"{name}.csv", delimiter=",", names=True)
    rows.append(np.transpose([np.divide(scores(table, scheme), gstat[name, scheme]) for scheme in SCHEMES]).ravel())
    print(f"| `{name}` |", *(f"{ratio:.3f} |" for ratio in rows[-1]), flush=True)
print("| Geometric mean |", *(f"**{ratio:.3f}** |" for ratio in np.exp(np.log(rows).mean(axis=0))))
