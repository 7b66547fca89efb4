"""Generates the example data. Every station and value is made up.

Usage: python3 make_data.py FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np


def smooth_field(rng, xy, scale):
    """A random surface of unit variance that varies over about `scale`."""
    waves = rng.standard_t(5, (300, 2)) / scale
    return np.cos(xy @ waves.T + rng.uniform(0, 2 * np.pi, 300)).sum(axis=1) * np.sqrt(2 / 300)


def write_csv(path, header, columns, formats):
    np.savetxt(path, np.column_stack(columns), formats, ",", header=header, comments="")


def rainfall(folder):
    """180 rain gauges (mm a year) in a made-up basin, in EPSG:25830."""
    rng = np.random.default_rng(7)
    centre = np.array([440_000, 4_480_000])

    def border(angle):
        radius = 42_000 * (1 + 0.16 * np.sin(3 * angle + 1) + 0.08 * np.cos(5 * angle))
        return np.column_stack([1.25 * radius * np.cos(angle), 0.9 * radius * np.sin(angle)])

    xy = border(rng.uniform(0, 2 * np.pi, 180)) * np.sqrt(rng.uniform(0, 0.95, (180, 1)))
    rain = 720 + 150 * smooth_field(rng, xy, 16_000) + rng.normal(0, 15, 180)
    write_csv(folder / "rainfall.csv", "x,y,rain", [xy + centre, rain], ["%.0f", "%.0f", "%.1f"])
    ring = (border(np.linspace(0, 2 * np.pi, 121)[:-1]) + centre).round().tolist()
    basin = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "EPSG:25830"}},
        "features": [
            {
                "type": "Feature",
                "properties": {"name": "Generated basin"},
                "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
            }
        ],
    }
    (folder / "basin.geojson").write_text(json.dumps(basin))


if __name__ == "__main__":
    destination = Path(sys.argv[1])
    destination.mkdir(parents=True, exist_ok=True)
    rainfall(destination)
    (destination / "GENERATED.txt").write_text("These example data are generated. They measure nothing real.\n")
