"""Ordinary kriging with no settings on the league's twelve variables, as a ratio to gstat's recorded scores."""

import csv
import os
import sys
from pathlib import Path

import numpy as np

from isopleth.core import OrdinaryKriging, Prediction, Samples

SCHEMES = ("fold", "block")
CONFIDENCE = 0.9


def scores(table, scheme):
    """RMSE and the interval score, pooled over the splits. Split −1 is never tested, and a blank is never used."""
    xy, split = np.column_stack([table["x"], table["y"]]), table[scheme]
    parts, truth = [], []
    for number in range(int(np.nanmax(split)) + 1):
        fitted, tested = np.isfinite(split) & (split != number), split == number
        surface = OrdinaryKriging(confidence=CONFIDENCE).fit(Samples(xy[fitted], table["z"][fitted]))
        parts.append(surface.predict(xy[tested]))
        truth.append(table["z"][tested])
    found, truth = Prediction.join(parts), np.concatenate(truth)
    miss = np.maximum(found.lower - truth, 0) + np.maximum(truth - found.upper, 0)
    return np.sqrt(np.mean((found.value - truth) ** 2)), np.mean(
        found.upper - found.lower + 2 / (1 - CONFIDENCE) * miss
    )


if not os.environ.get("ISOPLETH_TEST_DATA"):
    sys.exit("ISOPLETH_TEST_DATA must name the folder that holds league/ and reference/league_gstat.csv.")
folder = Path(os.environ["ISOPLETH_TEST_DATA"])
with open(folder / "reference" / "league_gstat.csv") as file:
    gstat = {(r["set"], r["scheme"]): (float(r["rmse"]), float(r["interval_score"])) for r in csv.DictReader(file)}

print("| Set | RMSE, folds | RMSE, blocks | Interval score, folds | Interval score, blocks |\n|---|---|---|---|---|")
rows = []
for name in sys.argv[1:] or dict.fromkeys(name for name, _ in gstat):
    table = np.genfromtxt(folder / "league" / f"{name}.csv", delimiter=",", names=True)
    rows.append(np.transpose([np.divide(scores(table, scheme), gstat[name, scheme]) for scheme in SCHEMES]).ravel())
    print(f"| `{name}` |", *(f"{ratio:.3f} |" for ratio in rows[-1]), flush=True)
print("| Geometric mean |", *(f"**{ratio:.3f}** |" for ratio in np.exp(np.log(rows).mean(axis=0))))
