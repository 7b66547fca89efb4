"""Runs one contender on one job in this process: contenders.py NAME JOB FOLDER

Each contender prepares itself, then returns two functions: the work that is timed, and one that gives the answer.
"""

import importlib
import json
import os
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from fields import MODEL, SIDE
from jobs import JOBS

CRS = "EPSG:25830"
EXTENT = f"0,{SIDE},0,{SIDE} [{CRS}]"
RADIUS = 150
keep_alive = []


def start_qgis():
    from qgis.core import QgsApplication

    application = QgsApplication([], False, str(Path("profile").resolve()))
    application.initQgis()
    sys.path.append(application.pkgDataPath() + "/python/plugins")
    import processing
    from processing.core.Processing import Processing

    import isopleth

    Processing.initialize()
    keep_alive.extend([application, isopleth.classFactory(None)])
    keep_alive[-1].initProcessing()
    return processing


def rasters(*names):
    from osgeo import gdal

    return np.concatenate([gdal.Open(name).ReadAsArray().ravel() for name in names])


def interior(cells):
    """The part of a square raster that edge correction does not reach."""
    side = round(cells.size**0.5)
    return cells.reshape(side, side)[side // 20 : -side // 20, side // 20 : -side // 20]


def table():
    return np.loadtxt("points.csv", delimiter=",", skiprows=1)


def isopleth(job):
    processing = start_qgis()
    here = Path.cwd()
    source = {"INPUT": str(here / ("points.gpkg" if job.geopackage else "points.csv")), "SOURCE_CRS": CRS}
    samples = {**source, "FIELD": "z"}
    grid = {"EXTENT": EXTENT, "PIXEL_SIZE": SIDE / (job.cells or 1), "OUTPUT": str(here / "map.tif")}
    search = {"MAX_POINTS": job.neighbours or job.points}
    kriging = {**samples, **grid, **search, "VARIOGRAM": MODEL, "OUTPUT_STD_ERROR": str(here / "error.tif")}
    lags = {"CUTOFF": 4500, "LAG_WIDTH": 300, "MODEL": 2, "FIT": 2, "OUTPUT_LAGS": "memory:"}
    results = {}

    def field(output, name):
        return lambda: [feature[name] for feature in results[output].getFeatures()]

    algorithm, parameters, answer = {
        "kriging": ("ordinarykriging", kriging, lambda: rasters("map.tif", "error.tif")),
        "validation": (
            "ordinarykriging",
            {**samples, "VARIOGRAM": MODEL, "OUTPUT_VALIDATION": "memory:"},
            field("OUTPUT_VALIDATION", "prediction"),
        ),
        "idw": ("idw", {**samples, **grid, **search}, lambda: rasters("map.tif")),
        "intensity": (
            "kernelintensity",
            {**source, **grid, "BANDWIDTH": RADIUS},
            lambda: interior(rasters("map.tif") / 1e6),
        ),
        "bandwidth": ("kernelintensity", {**source, **grid}, lambda: rasters("map.tif")),
        "universal": ("universalkriging", kriging, lambda: rasters("map.tif")),
        "simulation": (
            "simulation",
            {**samples, **grid, "VARIOGRAM": MODEL, "REALISATIONS": 20},
            lambda: rasters("map.tif"),
        ),
        "variogram": ("fitvariogram", {**samples, **lags}, field("OUTPUT_LAGS", "semivariance")),
    }[job.task]
    return lambda: results.update(processing.run(f"isopleth:{algorithm}", parameters)), answer


def ordinary(job):
    return isopleth(replace(job, task="kriging"))


def core(job):
    from isopleth.core import Grid, InverseDistance, KernelIntensity, Pattern, Polygon, Samples, Search, predict_grid

    data, grid, results = table(), Grid.covering((0, 0, SIDE, SIDE), SIDE / job.cells), []

    def intensity():
        pattern = Pattern(data[:, :2], Polygon.rectangle(grid.extent))
        results.append(KernelIntensity("gaussian", RADIUS).estimate(pattern, grid).values)

    def idw():
        surface = InverseDistance(search=Search(job.points)).fit(Samples(data[:, :2], data[:, 2]))
        results.append(predict_grid(surface, grid).value)

    return {"intensity": intensity, "idw": idw}[job.task], results.pop


def qgis_heatmap(job):
    from osgeo import gdal

    processing = start_qgis()
    parameters = {"INPUT": str(Path("points.gpkg").resolve()), "RADIUS": RADIUS, "PIXEL_SIZE": SIDE / job.cells}

    def answer():
        # Its grid is offset from ours, and its raw quartic kernel has a peak of 1.
        cells = gdal.Warp(
            "",
            "heat.tif",
            format="MEM",
            outputBounds=(0, 0, SIDE, SIDE),
            width=job.cells,
            height=job.cells,
            resampleAlg="cubic",
        )
        return interior(cells.ReadAsArray() * 3 / (np.pi * RADIUS**2))

    parameters["OUTPUT"] = str(Path("heat.tif").resolve())
    return lambda: processing.run("qgis:heatmapkerneldensityestimation", parameters), answer


def qgis_idw(job):
    processing = start_qgis()
    parameters = {
        "INTERPOLATION_DATA": f"{Path('points.gpkg').resolve()}::~::0::~::1::~::0",
        "EXTENT": EXTENT,
        "PIXEL_SIZE": SIDE / job.cells,
        "OUTPUT": str(Path("qgis.asc").resolve()),
    }
    return lambda: processing.run("qgis:idwinterpolation", parameters), lambda: rasters("qgis.asc")


def pykrige(job):
    from pykrige.ok import OrdinaryKriging

    def work():
        along = (np.arange(job.cells) + 0.5) * SIDE / job.cells
        # PyKrige's sill is the total, and its range the practical one.
        kriging = OrdinaryKriging(*table().T, "exponential", {"sill": 1.1, "range": 4500, "nugget": 0.1})
        value, variance = kriging.execute("grid", along, along[::-1])
        np.save("map.npy", np.ravel([value.data, np.sqrt(variance.data)]))

    return work, lambda: np.load("map.npy")


def megabytes(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


if __name__ == "__main__":
    name, key, folder = sys.argv[1:]
    os.chdir(folder)
    work, answer = globals()[name](JOBS[key])
    idle = megabytes("VmRSS")
    # Loading libraries is left out of every contender's time.
    for module in ("linalg", "optimize", "spatial", "special", "fft"):
        importlib.import_module(f"scipy.{module}")
    start = time.perf_counter()
    work()
    figures = {"seconds": time.perf_counter() - start, "megabytes": megabytes("VmHWM") - idle}
    np.asarray(answer(), dtype=float).tofile("answer.f8")
    print(json.dumps(figures), flush=True)
    os._exit(0)
