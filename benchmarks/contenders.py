"""Runs one contender on one job in this process: contenders.py NAME JOB FOLDER

Each contender prepares itself, then returns two functions: the work that is timed, and one that gives the answer.
"""

import importlib
import json
import os
import re
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from fields import MODEL, SIDE
from jobs import ALL_JOBS

CRS = "EPSG:25830"
EXTENT = f"0,{SIDE},0,{SIDE} [{CRS}]"
PUBLIC = os.environ.get("ISOPLETH_TEST_DATA")
RADIUS = 150
JOINT_MODEL = "[0.1 0.08; 0.08 0.1] Nug + [1 0.8; 0.8 1] Exp(1500)"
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


def lake_and_fault():
    """The whole square less a long peninsula, and a fault that ends inside it."""
    shapes = {
        "MASK": "POLYGON((0 0,.49 0,.5 .7,.51 0,1 0,1 1,0 1,0 0))",
        "BARRIERS": "LINESTRING(1 .3,.8 .5,.7 .9)",
    }
    for name, text in shapes.items():
        scaled = re.sub(r"[0-9.]+", lambda number: str(float(number[0]) * SIDE), text)
        Path(f"{name}.csv").write_text(f'id,WKT\n1,"{scaled}"\n')
    return {name: str(Path(f"{name}.csv").resolve()) for name in shapes}


def fifty_zones():
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    rings = ((corners + cell) * (SIDE / 10, SIDE / 5) for cell in np.ndindex(10, 5))
    rows = ('1,"POLYGON((' + ",".join(f"{x} {y}" for x, y in ring) + '))"\n' for ring in rings)
    Path("zones.csv").write_text("id,WKT\n" + "".join(rows))
    return str(Path("zones.csv").resolve())


def isopleth(job):
    processing = start_qgis()
    here = Path.cwd()
    source = {"INPUT": str(here / ("points.gpkg" if job.geopackage else "points.csv")), "SOURCE_CRS": CRS}
    samples = {**source, "FIELD": "z"}
    grid = {"EXTENT": EXTENT, "PIXEL_SIZE": SIDE / (job.cells or 1), "OUTPUT": str(here / "map.tif")}
    search = {"MAX_POINTS": job.neighbours or job.points, "SECTORS": job.sectors}
    kriging = {**samples, **grid, **search, "VARIOGRAM": job.model, "OUTPUT_STD_ERROR": str(here / "error.tif")}
    lags = {"CUTOFF": 4500, "LAG_WIDTH": 300, "MODEL": 2, "FIT": 2, "OUTPUT_LAGS": "memory:"}
    joint = {
        "SECONDARY": str(here / "secondary.csv"),
        "SECONDARY_FIELDS": [f"s{n}" for n in range(len(job.secondaries))],
    }
    results, shores = {}, lake_and_fault() if job.task == "barriers" else {}

    def field(output, name):
        return lambda: [feature[name] for feature in results[output].getFeatures()]

    def scores():
        truth, value, lower, upper = (
            np.array(field("OUTPUT_TARGETS", name)()) for name in ("temperature", "prediction", "lower", "upper")
        )
        residual = np.abs(truth - value)
        return [np.sqrt(np.mean(residual**2)), residual.mean(), np.mean((lower <= truth) & (truth <= upper))]

    algorithm, parameters, answer = {
        "kriging": ("ordinarykriging", kriging, lambda: rasters("map.tif", "error.tif")),
        "default-search": ("ordinarykriging", {**kriging, "MAX_POINTS": None}, list),
        "validation": (
            "ordinarykriging",
            {**samples, "VARIOGRAM": MODEL, "OUTPUT_VALIDATION": "memory:"},
            field("OUTPUT_VALIDATION", "prediction"),
        ),
        "idw": ("idw", {**samples, **grid, **search}, lambda: rasters("map.tif")),
        "intensity": (
            "kernelintensity",
            {**source, **grid, "BANDWIDTH": RADIUS, "KERNEL": job.kernel},
            lambda: interior(rasters("map.tif") / 1e6),
        ),
        "bandwidth": ("kernelintensity", {**source, **grid}, lambda: rasters("map.tif")),
        "universal": ("universalkriging", kriging, lambda: rasters("map.tif")),
        "simulation": (
            "simulation",
            {**samples, **grid, "VARIOGRAM": MODEL, "REALISATIONS": 20},
            lambda: rasters("map.tif"),
        ),
        "automatic": ("ordinarykriging", {**samples, **grid, "OUTPUT_STD_ERROR": str(here / "error.tif")}, list),
        "cokriging": (
            "cokriging",
            {**kriging, **joint, "VARIOGRAM": JOINT_MODEL, "MAX_POINTS": job.neighbours or None},
            lambda: rasters("map.tif", "error.tif"),
        ),
        "cokriging-fit": ("cokriging", {**kriging, **joint, "VARIOGRAM": None, "MAX_POINTS": None}, list),
        "series": (
            "serieskriging",
            {**samples, **grid, "OUTPUT": str(here / job.output), "OUTPUT_STD_ERROR": str(here / "error.tif")}
            | ({"PERIOD": 3, "AGGREGATE": 1} if job.hourly else {}),
            list,
        ),
        "barriers": (
            "barrierkriging",
            {**samples, **grid, **shores, "OUTPUT_STD_ERROR": str(here / "error.tif")},
            list,
        ),
        "totals": (
            "totals",
            {**samples, "ZONES": fifty_zones(), "THRESHOLDS": "0.5; 1; 2; 3; 5", "OUTPUT_MAP": grid["OUTPUT"]}
            | {"OUTPUT": "memory:", "OUTPUT_CLASSES": "memory:"},
            list,
        ),
        "design": ("samplingdesign", {**samples, "COUNT": 100, "OUTPUT": "memory:"}, list),
        "robust": ("robustkriging", {**samples, **grid}, list),
        "qn": ("fitvariogram", {**samples, "ESTIMATOR": 4}, list),
        "nonparametric": ("nonparametrickriging", {**samples, **grid}, list),
        "compare": ("comparemethods", {"INPUT": f"{PUBLIC}/data/meuse.csv", "FIELD": "zinc"}, list),
        "satellite": (
            "ordinarykriging",
            {**source, "FIELD": "temperature", "TARGETS": str(here / "targets.gpkg"), "OUTPUT_TARGETS": "memory:"},
            scores,
        ),
        "variogram": ("fitvariogram", {**samples, **lags}, field("OUTPUT_LAGS", "semivariance")),
    }[job.task]
    algorithm = "adaptivekriging" if job.adaptive else algorithm
    return lambda: results.update(processing.run(f"isopleth:{algorithm}", parameters)), answer


def ordinary(job):
    return isopleth(replace(job, task="kriging"))


def nearest(job):
    return isopleth(replace(job, task="kriging", neighbours=48))


def no_sectors(job):
    return isopleth(replace(job, sectors=0))


def quartic(job):
    return isopleth(replace(job, kernel=0))


def core(job):
    from osgeo import gdal

    from isopleth.core import Grid, InverseDistance, KernelIntensity, Pattern, Polygon, Samples, Search, predict_grid

    data, grid, results = table(), Grid.covering((0, 0, SIDE, SIDE), SIDE / job.cells), []

    def intensity():
        pattern = Pattern(data[:, :2], Polygon.rectangle(grid.extent))
        results.append(KernelIntensity("gaussian", RADIUS).estimate(pattern, grid).values)

    def idw():
        rows = table()
        surface = InverseDistance(search=Search(job.points)).fit(Samples(rows[:, :2], rows[:, 2]))
        results.append(predict_grid(surface, grid).value)
        gdal.GetDriverByName("GTiff").Create("map.tif", job.cells, job.cells, 1, gdal.GDT_Float32).WriteArray(
            results[0]
        )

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


def gdal_grid(job):
    from osgeo import gdal

    # The radius only has to hold the nearest points everywhere; a tight one is to GDAL's advantage.
    method = f"invdistnn:power=2:max_points={job.neighbours}:radius=600" if job.neighbours else "invdist:power=2"
    options = {
        "width": job.cells,
        "height": job.cells,
        "outputBounds": (0, SIDE, SIDE, 0),
        "outputType": gdal.GDT_Float32,
    }
    return lambda: gdal.Grid("gdal.tif", "points.gpkg", algorithm=method, zfield="z", **options), lambda: rasters(
        "gdal.tif"
    )


def saga(job):
    from osgeo import gdal

    source = gdal.OpenEx(
        "points.csv", gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    )
    gdal.VectorTranslate("points.shp", source)
    cell = SIDE / job.cells
    options = {
        **{"POINTS": "points.shp", "FIELD": "z", "VAR_MODEL": "0.1 + 1 - exp(-x / 1500)", "TQUALITY": 0},
        **{"TARGET_USER_SIZE": cell, "TARGET_USER_XMIN": cell / 2, "TARGET_USER_XMAX": SIDE - cell / 2},
        **{"TARGET_USER_YMIN": cell / 2, "TARGET_USER_YMAX": SIDE - cell / 2, "SEARCH_RANGE": 1},
        **{"SEARCH_POINTS_ALL": int(not job.neighbours), "PREDICTION": "saga.sdat", "VARIANCE": "saga_error.sdat"},
        **({"SEARCH_POINTS_MAX": job.neighbours} if job.neighbours else {}),
    }
    command = ["saga_cmd", "statistics_kriging", "0", *(f"-{name}={value}" for name, value in options.items())]
    return lambda: subprocess.run(command, check=True, capture_output=True), lambda: rasters(
        "saga.sdat", "saga_error.sdat"
    )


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
    work, answer = globals()[name](ALL_JOBS[key])
    idle = megabytes("VmRSS")
    # Loading libraries is left out of every contender's time.
    for module in ("linalg", "optimize", "spatial", "special", "fft"):
        importlib.import_module(f"scipy.{module}")
    start = time.perf_counter()
    work()
    figures = {"seconds": time.perf_counter() - start, "megabytes": megabytes("VmHWM") - idle}
    if name == "saga":
        figures["megabytes"] = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    np.asarray(answer(), dtype=float).tofile("answer.f8")
    print(json.dumps(figures), flush=True)
    os._exit(0)
