"""Kriging with barriers beside ordinary kriging on the horseshoe, turned and scaled at random."""

import os
import re
import sys
from pathlib import Path

import numpy as np

from isopleth.core import BarrierKriging, OrdinaryKriging, Polygon, Samples

if not os.environ.get("ISOPLETH_TEST_DATA"):
    sys.exit("ISOPLETH_TEST_DATA must name the folder that holds data/.")
folder, rng = Path(os.environ["ISOPLETH_TEST_DATA"]) / "data", np.random.default_rng(0)
train, test = (np.loadtxt(folder / f"horseshoe_{part}.csv", delimiter=",", skiprows=1) for part in ("train", "test"))
outline = np.array(re.findall(r"(-?[\d.]+) (-?[\d.]+)", (folder / "horseshoe_outline.csv").read_text()), float)
draws = {
    "The five stored draws": [train[train[:, 0] == number, 1:] for number in range(1, 6)],
    "Twenty more": [rng.choice(test, 100, replace=False) + rng.normal(size=(100, 3)) * [0, 0, 0.1] for _ in range(20)],
}


def scores(draw):
    angle = rng.uniform(0, 2 * np.pi)
    move = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) * 10 ** rng.uniform(-2, 5)
    samples, truth = Samples(draw[:, :2] @ move, draw[:, 2]), test[:, 2]
    ours, ordinary = (
        method.fit(samples).predict(test[:, :2] @ move)
        for method in (
            BarrierKriging(Polygon([[outline @ move]]), filter_nugget=True),
            OrdinaryKriging(filter_nugget=True),
        )
    )
    errors = [np.sqrt(np.mean((found.value - truth) ** 2)) for found in (ours, ordinary)]
    return *errors, np.mean((ours.lower <= truth) & (truth <= ours.upper))


print("| Samples | RMSE | Ordinary kriging's | 95% coverage |\n|---|---|---|---|")
for name, each in draws.items():
    print("| {} | {:.3f} | {:.3f} | {:.1%} |".format(name, *np.mean([scores(draw) for draw in each], axis=0)))
