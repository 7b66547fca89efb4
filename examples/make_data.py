"""Generates the example data. Every station, value and earthquake is made up.

Usage: python3 make_data.py FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np

CENTRE = np.array([440_000, 4_480_000])


def smooth_field(rng, scale):
    """A random surface of unit variance that varies over about `scale`, as a function of place."""
    waves, phases = rng.standard_t(4, (300, 2)) / scale, rng.uniform(0, 2 * np.pi, 300)
    return lambda xy: np.cos(xy @ waves.T + phases).sum(axis=1) * np.sqrt(2 / 300)


def write_geojson(path, features):
    crs = {"type": "name", "properties": {"name": "EPSG:25830"}}
    listed = [{"type": "Feature", "geometry": shape, "properties": fields} for shape, fields in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": listed}))


def rainfall(folder):
    """180 gauges (mm a year) in a basin, and its altitude (m). `rain_typed` has two slipped decimal points."""
    rng = np.random.default_rng(7)
    relief, weather = smooth_field(rng, 11_000), smooth_field(rng, 25_000)

    def border(angle):
        radius = 42_000 * (1 + 0.16 * np.sin(3 * angle + 1) + 0.08 * np.cos(5 * angle))
        return np.column_stack([1.25 * radius * np.cos(angle), 0.9 * radius * np.sin(angle)])

    xy = border(rng.uniform(0, 2 * np.pi, 180)) * np.sqrt(rng.uniform(0, 0.95, (180, 1)))
    rain = (720 + 100 * relief(xy) + 110 * weather(xy) + rng.normal(0, 12, 180)).round(1)
    typed = rain.copy()
    typed[[20, 75]] *= 10, 0.1
    gauges = zip((xy + CENTRE).round().tolist(), rain.tolist(), typed.round(1).tolist())
    write_geojson(
        folder / "gauges.geojson",
        [({"type": "Point", "coordinates": at}, {"rain": a, "rain_typed": b}) for at, a, b in gauges],
    )
    ring = (border(np.linspace(0, 2 * np.pi, 121)[:-1]) + CENTRE).round().tolist()
    write_geojson(
        folder / "basin.geojson", [({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}, {"name": "Generated"})]
    )
    along = np.arange(-69_750, 70_000, 500)
    altitude = [1100 + 300 * relief(np.column_stack([along, np.full(len(along), y)])) for y in along[::-1]]
    header = f"ncols 280\nnrows 280\nxllcorner {CENTRE[0] - 70_000}\nyllcorner {CENTRE[1] - 70_000}\ncellsize 500"
    np.savetxt(folder / "altitude.asc", altitude, "%.0f", header=header, comments="")


def daily_rain(folder):
    """60 days (mm) at 50 of the gauges, with dry days and gaps. Gauge 7 reads double."""
    rng = np.random.default_rng(11)
    gauges = json.loads((folder / "gauges.geojson").read_text())["features"][:50]
    xy, lines = np.array([each["geometry"]["coordinates"] for each in gauges]), ["gauge,x,y,date,rain"]
    for day in range(60):
        wetness = (rng.normal(0.2, 1.3) if day else 1.5) + 0.6 * smooth_field(rng, 30_000)(xy) + rng.normal(0, 0.08, 50)
        rain = 6 * np.maximum(wetness, 0) ** 1.4 * np.where(np.arange(1, 51) == 7, 2, 1)
        date = np.datetime64("2024-10-01") + day
        for number in np.flatnonzero(rng.uniform(size=50) > 0.06):
            lines.append(f"{number + 1},{xy[number, 0]:.0f},{xy[number, 1]:.0f},{date},{rain[number]:.1f}")
    (folder / "daily_rain.csv").write_text("\n".join(lines) + "\n")


def earthquakes(folder):
    """1,200 epicentres in degrees, along an arc that crosses the antimeridian."""
    rng = np.random.default_rng(3)
    along = np.r_[rng.uniform(0, 1, 700), rng.uniform(0.1, 0.9, 5).repeat(80) + rng.normal(0, 0.012, 400)]
    arc = np.column_stack([171 + 16 * along, -30 + 14 * along**2]) + rng.normal(0, 0.35, (1100, 2))
    lon, lat = np.vstack([arc, rng.uniform((169, -33), (189, -14), (100, 2))]).T
    table = np.column_stack([(lon + 180) % 360 - 180, lat])
    np.savetxt(folder / "earthquakes.csv", table, "%.3f", ",", header="lon,lat", comments="")


def soil(folder):
    """A laboratory's sheet of lead (mg/kg) at 120 places in a former works, with limits that differ by batch."""
    rng = np.random.default_rng(5)
    corners = np.array([(0, 0), (420, 0), (420, 170), (260, 300), (0, 300), (0, 0)])
    xy = rng.uniform(0, (420, 300), (400, 2))
    xy = xy[xy[:, 1] < 170 + (420 - xy[:, 0]) * 130 / 160][:120]
    stack = 2.6 * np.exp(-(((xy - (150, 130)) / (110, 70)) ** 2).sum(axis=1))
    lead, limit = (
        25 * np.exp(stack + 0.7 * smooth_field(rng, 60)(xy) + rng.normal(0, 0.2, 120)),
        rng.choice([10, 20, 50], 120),
    )
    results = [f"<{least}" if value < least else f"{value:.0f}" for value, least in zip(lead, limit)]
    rows = [f"S{n + 1},{x:.1f},{y:.1f},{result},mg/kg" for n, ((x, y), result) in enumerate(zip(xy + CENTRE, results))]
    (folder / "soil.csv").write_text("\n".join(["sample,x,y,lead,units", *rows]) + "\n")
    site = {"type": "Polygon", "coordinates": [(corners + CENTRE).tolist()]}
    write_geojson(folder / "site.geojson", [(site, {"name": "Generated"})])


def valley(folder):
    """Contours (m) of a hill; and a lake with an island, sounded along a zigzag (depths in m)."""
    rng = np.random.default_rng(2)
    angle, features = np.linspace(0, 2 * np.pi, 241), []
    around = np.column_stack([np.cos(angle), np.sin(angle)])

    def ring(centre, radius):
        xy = (CENTRE + centre + radius[:, None] * around).round(1)
        return [*xy[:-1].tolist(), xy[0].tolist()]

    for level in range(10, 130, 10):
        spurs = 1 + (0.17 * np.sin(5 * angle + level / 90) + 0.07 * np.sin(9 * angle - level / 40)) * (
            1.1 - level / 200
        )
        radius = 420 * np.sqrt(np.log(127 / level)) * spurs * (1 + 0.2 * np.cos(2 * angle))
        features.append(
            ({"type": "LineString", "coordinates": ring((-1900 + level, 0), radius)}, {"height": 600 + level})
        )
    write_geojson(folder / "contours.geojson", features)

    def reach(angle):
        return 520 * (1 + 0.22 * np.cos(2 * angle) + 0.12 * np.sin(3 * angle + 1) + 0.05 * np.sin(7 * angle))

    lake = {
        "type": "Polygon",
        "coordinates": [ring((0, 0), reach(angle)), ring((240, 90), 55 + 12 * np.sin(3 * angle))],
    }
    write_geojson(folder / "lake.geojson", [(lake, {"name": "Generated"})])
    along = np.linspace(0, 1, 420)
    xy = np.column_stack([1400 * along - 700, 1200 * np.abs(7 * along % 1 - 0.5) * 2 - 600])
    inland = 1 - np.hypot(*xy.T) / reach(np.arctan2(xy[:, 1], xy[:, 0]))
    off_island = np.hypot(*(xy - (240, 90)).T) - 67
    xy, inland, off_island = (each[(inland > 0.05) & (off_island > 10)] for each in (xy, inland, off_island))
    depth = 13 * inland * (2 - inland) * -np.expm1(-off_island / 90) * np.exp(0.15 * smooth_field(rng, 250)(xy))
    soundings = zip((xy + CENTRE).round(1).tolist(), (depth + rng.normal(0, 0.08, len(xy))).round(2).tolist())
    write_geojson(
        folder / "soundings.geojson",
        [({"type": "Point", "coordinates": at}, {"depth": each}) for at, each in soundings],
    )


def boreholes(folder):
    """Chloride (mg/l) in 45 boreholes, in screens 4 m long. A plume sinks as it moves east."""
    rng = np.random.default_rng(7)
    collars = (np.indices((9, 5)).reshape(2, -1).T + rng.uniform(0.1, 0.9, (45, 2))) * (70, 60)
    lines, across, down = ["hole,x,y,top,bottom,chloride,units"], smooth_field(rng, 150), smooth_field(rng, 60)
    for number, (x, y) in enumerate(collars, start=1):
        tops = np.arange(2, rng.uniform(30, 44), 4)
        off_axis = ((y - 150) / (55 + x / 12)) ** 2 + ((tops + 2 - 8 - x / 30) / (6 + x / 150)) ** 2
        texture = 0.2 * across(np.array([(x, y)])) + 0.15 * down(np.column_stack([x + y + 0 * tops, 9 * tops]))
        chloride = 25 * np.exp(3.2 * np.exp(-off_axis - x / 900) + tops / 80 + texture + rng.normal(0, 0.06, len(tops)))
        place = f"{CENTRE[0] + x:.1f},{CENTRE[1] + y:.1f}"
        lines += [f"BH{number},{place},{top:g},{top + 4:g},{value:.0f},mg/l" for top, value in zip(tops, chloride)]
    (folder / "boreholes.csv").write_text("\n".join(lines) + "\n")
    line = {"type": "LineString", "coordinates": (CENTRE + np.array([(10, 150), (620, 150)])).tolist()}
    write_geojson(folder / "section.geojson", [(line, {"name": "Generated"})])


def generate(folder):
    folder.mkdir(parents=True, exist_ok=True)
    rainfall(folder)
    daily_rain(folder)
    earthquakes(folder)
    soil(folder)
    valley(folder)
    boreholes(folder)
    (folder / "GENERATED.txt").write_text("These example data are generated. They measure nothing real.\n")


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
