"""Terrain beside QGIS's TIN and SAGA's multilevel B-spline, on a generated map sheet of a million vertices.

Usage: terrain.py [CELLS]. The sheet is 2000 cells a side unless given; its vertices shrink with its area.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from contenders import CRS, megabytes, start_qgis
from osgeo import gdal, ogr, osr

CELL, VERTICES_PER_CELL, PATIENCE = 5.0, 0.25, 3600


def sheet(cells):
    """Writes the contours, and gives the true heights at the cells' centres and the number of vertices."""
    rng, waves = np.random.default_rng(0), np.hypot(*np.meshgrid(*[np.fft.fftfreq(cells)] * 2))
    spectrum = (waves**2 + 300**-2) ** -1.1 * np.exp(-((waves * 5) ** 2))
    truth = np.fft.ifft2(np.fft.fft2(rng.normal(size=waves.shape)) * spectrum).real
    truth = 500 + 100 * np.logaddexp(0, 1.5 * truth / truth.std())  # plains and hills
    interval = sum(np.abs(np.diff(truth, axis=axis)).mean() for axis in (0, 1)) / VERTICES_PER_CELL
    raster = gdal.GetDriverByName("MEM").Create("", cells, cells, 1, gdal.GDT_Float64)
    raster.SetGeoTransform((0, CELL, 0, cells * CELL, 0, -CELL))
    raster.WriteRaster(0, 0, cells, cells, truth.tobytes())
    crs = osr.SpatialReference()
    crs.SetFromUserInput(CRS)
    file = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource("contours.shp")
    layer = file.CreateLayer("contours", crs, ogr.wkbLineString)
    layer.CreateField(ogr.FieldDefn("z", ogr.OFTReal))
    gdal.ContourGenerate(raster.GetRasterBand(1), round(interval, 1), 0, [], 0, 0, layer, -1, 0)
    return truth, sum(feature.geometry().GetPointCount() for feature in layer)


def work_of(name, cells):
    side, lines, output = cells * CELL, str(Path("contours.shp").resolve()), str(Path(f"{name}.tif").resolve())
    grid = {"EXTENT": f"0,{side},0,{side} [{CRS}]", "PIXEL_SIZE": CELL, "OUTPUT": output}
    if name == "saga":
        ends = {"XMIN": CELL / 2, "YMIN": CELL / 2, "XMAX": side - CELL / 2, "YMAX": side - CELL / 2, "SIZE": CELL}
        options = [f"-TARGET_USER_{key}={value}" for key, value in ends.items()]
        command = ["saga_cmd", "grid_spline", "4", f"-SHAPES={lines}", "-FIELD=z", f"-TARGET_OUT_GRID={output}"]
        return lambda: subprocess.run([*command, *options], check=True, capture_output=True) and {}
    processing = start_qgis()
    if name == "tin":
        settings = {"INTERPOLATION_DATA": f"{lines}::~::0::~::0::~::0", **grid}
        return lambda: processing.run("qgis:tininterpolation", settings)
    return lambda: processing.run("isopleth:terrain", {"LINES": lines, "LINE_FIELD": "z", **grid})


def run_one(name, cells):
    work, idle, start = work_of(name, cells), megabytes("VmRSS"), time.perf_counter()
    results = work()
    peak = max(megabytes("VmHWM") - idle, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
    print(json.dumps([time.perf_counter() - start, peak, results.get("MAP_RMSE")]), flush=True)
    os._exit(0)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    if sys.argv[2:]:
        run_one(sys.argv[2], count)
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).resolve()
        os.chdir(folder)
        heights, vertices = sheet(count)
        print(f"{vertices:,} vertices to {count}².\n\n| Method | Seconds | MB | RMSE | Stated |\n|---|---|---|---|---|")
        for method in ("isopleth", "saga", "tin"):
            command = [sys.executable, script, str(count), method]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=PATIENCE)
            seconds, memory, stated = json.loads(done.stdout.splitlines()[-1])
            found = gdal.Open(f"{method}.tif").ReadAsArray()[:count, :count]
            error = np.sqrt(np.mean((found - heights)[found > 0] ** 2))
            print(f"| {method} | {seconds:.3g} | {memory:,.0f} | {error:.3f} | {stated or np.nan:.3f} |", flush=True)
