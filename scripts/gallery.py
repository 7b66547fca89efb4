"""Writes docs/gallery.md and its pictures from the example data. `write-screenshots` runs it in an empty folder."""

import base64
import os
import re
import runpy
import sys
from pathlib import Path

from contenders import start_qgis
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage

ROOT = Path(__file__).resolve().parents[1]
RAIN = {"INPUT": "gauges.geojson", "FIELD": "rain", "MASK": "basin.geojson", "UNITS": "mm"}
SOIL = {"INPUT": "soil.csv", "FIELD": "lead", "MASK": "site.geojson", "SOURCE_CRS": "EPSG:25830"}
# The job, how it is done, the algorithm with its settings, and the output that is shown.
JOBS = {
    "map": (
        "Map what was measured",
        "Choose the layer, the field and the area. The [verdict](verdict.md) says whether the map can be trusted.",
        ("adaptivekriging", RAIN, "OUTPUT"),
    ),
    "error": (
        "See where the map is weak",
        "Every run gives this layer too. The error is small beside a gauge, and grows in the gaps.",
        ("adaptivekriging", RAIN, "OUTPUT_STD_ERROR"),
    ),
    "covariates": (
        "Use the altitude, or another raster",
        "Give it under *Covariates*. It adds the hills between the gauges, and is dropped if it does not help.",
        ("adaptivekriging", {**RAIN, "DRIFT": ["altitude.asc"]}, "OUTPUT"),
    ),
    "limit": (
        "Find where a limit may be passed",
        "Type the limit as *Threshold*. This sheet has [non-detects](nondetects.md), which are read as they stand.",
        ("adaptivekriging", {**SOIL, "THRESHOLD": 100}, "OUTPUT_PROBABILITY"),
    ),
    "design": (
        "Choose where to sample next",
        "Give the samples and the number of sites. The report shows [the sites, and the error before and "
        "after](sampling.md).",
        ("samplingdesign", {**RAIN, "COUNT": 15}, "OUTPUT_REPORT"),
    ),
    "series": (
        "Make a map for every date",
        "Give the table of readings. The [daily rain tutorial](tutorial-daily-rain.md) adds a basin's mean.",
        ("serieskriging", {**RAIN, "INPUT": "daily_rain.csv", "SOURCE_CRS": "EPSG:25830"}, "OUTPUT"),
    ),
    "simulation": (
        "Show how rough the ground really is",
        "A kriged map is smoother than the truth. Each simulated one is as rough, and as plausible as the next.",
        ("simulation", {**SOIL, "NORMAL_SCORE": True, "REALISATIONS": 1, "PIXEL_SIZE": 5}, "OUTPUT"),
    ),
    "lake": (
        "Map a lake's bed, or the ground from contours",
        "Give the soundings and the shore, as in the [terrain tutorial](tutorial-terrain.md). The report has the "
        "volume.",
        ("terrain", {"INPUT": "soundings.geojson", "FIELD": "depth", "SHORE": "lake.geojson", "UNITS": "m"}, "OUTPUT"),
    ),
    "depth": (
        "Map boreholes or soil profiles, level by level",
        "Give the fields of the depths. The report has a vertical section, as in the [borehole "
        "tutorial](tutorial-boreholes.md).",
        (
            "depthkriging",
            {"INPUT": "boreholes.csv", "FIELD": "chloride", "SOURCE_CRS": "EPSG:25830", "LEVELS": "15"},
            "OUTPUT",
        ),
    ),
    "intensity": (
        "Count events per km²",
        "For earthquakes, cases or sightings, as in the [earthquake tutorial](tutorial-earthquakes.md).",
        ("kernelintensity", {"INPUT": "earthquakes.csv"}, "OUTPUT"),
    ),
}

os.chdir(sys.argv[1])
runpy.run_path(str(ROOT / "examples" / "make_data.py"))["generate"](Path())
processing = start_qgis()
from qgis.core import QgsApplication  # noqa: E402

lines = [
    "# Gallery",
    "",
    "`scripts/write-screenshots` makes each picture from generated data, by *Map figure* or a report.",
]
for name, (job, advice, (algorithm, settings, output)) in JOBS.items():
    if output == "OUTPUT_REPORT":
        processing.run(f"isopleth:{algorithm}", {**settings, output: "./report.html"})
        first = re.search('base64,([^"]+)', Path("report.html").read_text(encoding="utf-8"))[1]
        Path(f"{name}.png").write_bytes(base64.b64decode(first))
    else:
        processing.run(f"isopleth:{algorithm}", {**settings, output: f"./{name}.tif"})
        parts = {
            "INPUT": f"{name}.tif",
            "SAMPLES": settings["INPUT"],
            "OUTLINE": settings.get("MASK", settings.get("SHORE")),
        }
        processing.run("isopleth:mapfigure", {**parts, "PAGE": 2, "OUTPUT": f"./{name}.png"})
    picture = QImage(f"{name}.png").scaledToWidth(
        960 if output == "OUTPUT_REPORT" else 560, Qt.TransformationMode.SmoothTransformation
    )
    picture.save(str(ROOT / "docs" / "images" / f"gallery-{name}.png"))
    label = QgsApplication.processingRegistry().algorithmById(f"isopleth:{algorithm}").displayName()
    lines += ["", f"## {job}", "", f"*{label}*. {advice}", "", f"![{job}](images/gallery-{name}.png)"]
(ROOT / "docs" / "gallery.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
os._exit(0)
