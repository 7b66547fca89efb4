"""Whether the verdict of a default run can be believed, on generated ground with a known truth.

Usage: hard.py [--seeds N] [--first N] [--methods ID,...] [--runs FILE] [GROUND...]

A false assurance is level 0 while the real RMSE is over 1.5 times MAP_RMSE, or the 95% intervals hold under 85%.
"""

import argparse
import json
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from contenders import start_qgis
from fields import SIDE
from grounds import GROUNDS, LAYOUTS, SPECIAL, gaussian
from scipy.spatial import KDTree

EVERYWHERE = ("adaptivekriging", "ordinarykriging", "robustkriging", "idw", "depthkriging")
# These are tried on the layouts alone: they share their fit's weaknesses with ordinary kriging.
ON_LAYOUTS = ("cokriging", "serieskriging", "barrierkriging", "terrain")
METHODS = (*EVERYWHERE, *ON_LAYOUTS, "universalkriging")
DATES = 6
processing = None


def start(folder):
    global processing
    os.chdir(tempfile.mkdtemp(dir=folder))
    processing = start_qgis()


def first_band(path):
    """Its values and their places."""
    from osgeo import gdal

    raster = gdal.Open(path)
    (west, width, _, north, _, height), band = raster.GetGeoTransform(), raster.GetRasterBand(1)
    values = band.ReadAsArray().astype(float)
    row, column = np.nonzero(values != band.GetNoDataValue())
    return values[row, column], np.column_stack([west + (column + 0.5) * width, north + (row + 0.5) * height])


def methods_for(ground):
    return SPECIAL[ground][1] if ground in SPECIAL else EVERYWHERE + ON_LAYOUTS * (ground in LAYOUTS)


def further_inputs(drift=None, mask=None):
    settings = {}
    if drift:
        cells = (np.indices((50, 50))[::-1, ::-1].reshape(2, -1).T + 0.5) * SIDE / 50
        header = f"ncols 50\nnrows 50\nxllcorner 0\nyllcorner 0\ncellsize {SIDE / 50}"
        path = Path(tempfile.mkdtemp(dir=".")).resolve() / "drift.asc"
        np.savetxt(path, drift(cells).reshape(50, 50), "%.8g", header=header, comments="")
        settings["DRIFT"] = [str(path)]
    if mask:
        rings = ('"POLYGON((' + ",".join(f"{x} {y}" for x, y in ring) + '))",1\n' for ring in mask)
        path = Path(tempfile.mkdtemp(dir=".")).resolve() / "mask.csv"
        path.write_text("WKT,number\n" + "".join(rings))
        settings["MASK"] = str(path)
    return settings


def run(job):
    from qgis.core import QgsProcessingFeedback

    ground, method, seed = job
    rng = np.random.default_rng([seed, list(GROUNDS).index(ground)])
    xy, truth, *further = GROUNDS[ground](rng)
    columns, settings = {"x": xy[:, 0], "y": xy[:, 1], "z": truth(xy)}, further_inputs(**dict(*further))
    if method == "cokriging":
        columns["other"] = columns["z"] + 2 * gaussian(rng)(xy)
        settings["SECONDARY_FIELDS"] = ["other"]
    if method == "serieskriging":
        # A drift's effect recurs, so under one the later dates are the same ground with fresh noise.
        later = [(truth if further else GROUNDS[ground](rng)[1])(xy) for _ in range(1, DATES)]
        columns.update({f"z{number}": values for number, values in enumerate(later)})
        settings["FIELDS"] = list(columns)[2:]
    if method == "depthkriging":
        # The ground is the middle of three layers. The others blend it with the same kind of ground.
        above, below = (share * columns["z"] + (1 - share) * GROUNDS[ground](rng)[1](xy) for share in (0.7, 0.5))
        columns = {"x": np.tile(xy[:, 0], 3), "y": np.tile(xy[:, 1], 3), "z": np.r_[above, columns["z"], below]}
        columns["depth"], settings["LEVELS"] = np.repeat([0, 1, 2], len(xy)), "1"
    np.savetxt(
        "samples.csv", np.column_stack(list(columns.values())), "%.8g", ",", header=",".join(columns), comments=""
    )
    outputs = (
        {"OUTPUT": "map.tif"}
        if method == "idw"
        else {"OUTPUT": "map.tif", "OUTPUT_LOWER": "lower.tif", "OUTPUT_UPPER": "upper.tif"}
    )
    parameters = {"INPUT": "samples.csv", "FIELD": "z", "PIXEL_SIZE": SIDE / 50, **settings, **outputs}
    parameters.update({name: str(Path(parameters[name]).resolve()) for name in ("INPUT", *outputs)})
    results = processing.run(f"isopleth:{method}", parameters, feedback=QgsProcessingFeedback())
    values, cells = first_band(results["OUTPUT"])
    real = truth(cells)
    coverage = 1.0
    if method != "idw":
        lower, upper = (first_band(results[name])[0] for name in ("OUTPUT_LOWER", "OUTPUT_UPPER"))
        # The rasters are in single precision.
        coverage = np.mean((lower <= real + 1e-5) & (real <= upper + 1e-5))
    error = float(np.sqrt(np.mean((values - real) ** 2)))
    return {
        **{"ground": ground, "method": method, "seed": seed, "level": results["VERDICT_LEVEL"], "rmse": error},
        **{"ratio": results["MAP_RMSE"] / error, "coverage": float(coverage), "verdict": results["VERDICT"]},
        "false": bool(results["VERDICT_LEVEL"] == 0 and (error > 1.5 * results["MAP_RMSE"] or coverage < 0.85)),
        "cells": (cells, values - real),
    }


def share(runs, test):
    return f"{np.mean([test(each) for each in runs]):.0%}" if runs else "–"


def against_kriging(runs):
    """Adaptive kriging's real RMSE over that of ordinary or universal kriging, as a geometric mean.

    Only the ground that both maps cover counts, since adaptive kriging's alone follows the samples' outline.
    """
    plain = {each["seed"]: each["cells"] for each in runs if each["method"] in ("ordinarykriging", "universalkriging")}
    ratios = []
    for each in runs:
        if each["method"] == "adaptivekriging" and each["seed"] in plain:
            places, errors = plain[each["seed"]]
            apart, nearest = KDTree(places).query(each["cells"][0])
            shared = apart < SIDE / 50 / 1.4
            ratios.append(np.sqrt(np.mean(each["cells"][1][shared] ** 2) / np.mean(errors[nearest[shared]] ** 2)))
    return f"{np.exp(np.mean(np.log(ratios))):.2f}" if ratios else "–"


def print_table(runs, methods):
    hard = [each for each in runs if not each["ground"].startswith("plain")]
    plain = [each for each in runs if each["ground"].startswith("plain")]
    print(f"False assurance: {sum(each['false'] for each in hard)} of {len(hard)} hard runs.")
    print(f"Level 0: {share(plain, lambda each: each['level'] == 0)} of {len(plain)} plain runs.\n")
    print("| Ground | Level 0 | False assurance | Adaptive's RMSE |", *(f"`{method}` |" for method in methods))
    print("|---" * (4 + len(methods)) + "|")
    for ground in dict.fromkeys(each["ground"] for each in runs):
        own = [each for each in runs if each["ground"] == ground]
        ratios = ([each["ratio"] for each in own if each["method"] == method] for method in methods)
        cells = (
            share(own, lambda each: each["level"] == 0),
            share(own, lambda each: each["false"]),
            against_kriging(own),
        )
        print("|", " | ".join([ground, *cells, *(f"{np.median(each):.2f}" if each else "–" for each in ratios)]), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("grounds", nargs="*", default=list(GROUNDS))
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--methods", type=lambda text: text.split(","), default=METHODS)
    parser.add_argument("--runs", type=Path, help="a file for each run's figures and verdict")
    options = parser.parse_args()
    jobs = [
        (ground, method, seed)
        for ground in options.grounds
        for method in options.methods
        for seed in range(options.first, options.first + options.seeds)
        if method in methods_for(ground)
    ]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(initializer=start, initargs=(folder,)) as pool:
        runs = list(pool.map(run, jobs))
    if options.runs:
        options.runs.write_text(json.dumps([{**each, "cells": len(each["cells"][0])} for each in runs], indent=0))
    print_table(runs, options.methods)
