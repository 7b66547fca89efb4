"""Kriging in depth beside gstat: 5,000 samples to 200 × 200 × 20 with errors; and the public data by their folds.

Usage: depth.py [speed] [accuracy]. The second needs ISOPLETH_TEST_DATA.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from contenders import CRS, megabytes, start_qgis
from fields import SIDE, field
from osgeo import gdal

# Depths are stretched beforehand, because gstat searches by plain distance.
NEIGHBOURS, CELLS, LEVELS = 32, 200, 100.0 + 200 * np.arange(20)
GSTAT = f"""
suppressMessages({{library(sp); library(gstat)}})
start <- Sys.time(); samples <- read.csv("holes.csv"); coordinates(samples) <- ~x + y + depth
centres <- (1:{CELLS} - 0.5) * {SIDE / CELLS}
cells <- expand.grid(x = centres, y = rev(centres), depth = c({", ".join(map(str, LEVELS))}))
coordinates(cells) <- ~x + y + depth
found <- krige(z ~ 1, samples, cells, vgm(1, "Exp", 1500, 0.1), nmax = {NEIGHBOURS}, debug.level = 0)
writeBin(c(found$var1.pred, sqrt(found$var1.var)), "gstat.bin"); cat(as.numeric(Sys.time() - start, units = "secs"))
"""


def run_one(given):
    processing = start_qgis()
    settings = {
        **{"INPUT": "holes.csv", "FIELD": "z", "DEPTH_FIELD": "depth", "SOURCE_CRS": CRS},
        **{"LEVELS": ";".join(map(str, LEVELS)), "EXTENT": f"0,{SIDE},0,{SIDE} [{CRS}]", "PIXEL_SIZE": SIDE / CELLS},
        **{"OUTPUT": "./map.tif", "OUTPUT_STD_ERROR": "./error.tif"},
        **({"VARIOGRAM": "0.1 Nug + 1 Exp(1500)", "MAX_POINTS": NEIGHBOURS} if given else {}),
    }
    idle, start = megabytes("VmRSS"), time.perf_counter()
    processing.run("isopleth:depthkriging", settings)
    print(json.dumps([time.perf_counter() - start, megabytes("VmHWM") - idle]), flush=True)
    os._exit(0)


def speed(script):
    rng = np.random.default_rng(0)
    xy, depth = rng.uniform(0, SIDE, (500, 2)).repeat(10, axis=0), rng.uniform(0, 4000, 5000)
    values = field(rng, xy + depth[:, None] * (0.8, -0.6))
    np.savetxt("holes.csv", np.column_stack([xy, depth, values]), "%.10g", ",", header="x,y,depth,z", comments="")
    peer = float(subprocess.run(["Rscript", "-e", GSTAT], capture_output=True, text=True, check=True).stdout)
    print("| Model | Seconds | MB | Times as fast as gstat | Difference |\n|---|---|---|---|---|")
    for kind in ("given", "fitted"):
        done = subprocess.run([sys.executable, script, kind], stdout=subprocess.PIPE, text=True, check=True)
        seconds, memory = json.loads(done.stdout.splitlines()[-1])
        ours = np.ravel([gdal.Open(name).ReadAsArray() for name in ("map.tif", "error.tif")])
        gap = f"{np.quantile(np.abs(ours - np.fromfile('gstat.bin')), 0.9999):.1e}" if kind == "given" else "–"
        print(f"| {kind} | {seconds:.3g} | {memory:,.0f} | {peer / seconds:.1f} | {gap} |", flush=True)


def accuracy():
    from isopleth.core import Feedback
    from isopleth.core.depth.predictor import DepthKriging
    from isopleth.core.depth.profiles import Profiles

    print("| Data | RMSE by fold | Inside the 95% interval |\n|---|---|---|")
    for name, variable in (("cookfarm", "ph"), ("cookfarm", "bulk_density"), ("babbitt", "cu")):
        path = f"{os.environ['ISOPLETH_TEST_DATA']}/data/{name}.csv"
        table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
        table = table[np.isfinite(table[variable])]
        xy, values, holes = (
            np.column_stack([table["x"], table["y"]]),
            table[variable],
            np.unique(table["hole"], return_inverse=True)[1],
        )
        spans = np.column_stack([table["top"], table["bottom"]] if name == "cookfarm" else [-table["elevation"]] * 2)
        value, lower, upper = np.empty((3, len(values)))
        for held in table["fold"] == np.unique(table["fold"])[:, None]:
            surface = DepthKriging().fit(Profiles(xy[~held], spans[~held], values[~held], holes[~held]))
            found = surface.predict_spans(xy[held], spans[held], Feedback())
            value[held], lower[held], upper[held] = found.value, found.lower, found.upper
        error, covered = np.sqrt(np.mean((value - values) ** 2)), np.mean((lower <= values) & (values <= upper))
        print(f"| `{name}` {variable} | {error:.4f} | {covered:.1%} |", flush=True)


if __name__ == "__main__":
    asked, here = (
        sys.argv[1:] or ["speed", *["accuracy"] * ("ISOPLETH_TEST_DATA" in os.environ)],
        Path(__file__).resolve(),
    )
    if asked[0] in ("given", "fitted"):
        run_one(asked[0] == "given")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if "speed" in asked:
            speed(here)
        if "accuracy" in asked:
            accuracy()
