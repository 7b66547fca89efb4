"""Times Isopleth beside its peers, checks that the answers agree, and prints a table of median ratios."""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from fields import field, places, write_table
from jobs import ALL_JOBS, JOBS

HERE = Path(__file__).resolve().parent
# The quick form leaves these out, and gives gstat fewer cells.
SLOW_RIVALS, QUICK_STRIDE = ("saga", "qgis_idw"), 7


def prepare(job, folder):
    rng = np.random.default_rng(1)
    xy = places(rng, max([job.points, *job.secondaries]), job.layout)
    values = field(rng, xy)
    if job.hourly:
        write_hourly(folder / "points.csv", xy, job.dates, rng)
        return
    if job.dates:
        # A twentieth of the values are missing at random, so that hardly two dates have the same stations.
        rows = np.vstack(
            [np.column_stack([xy, field(rng, xy, waves=100), np.full(len(xy), day)]) for day in range(job.dates)]
        )
        np.savetxt(
            folder / "points.csv",
            rows[rng.uniform(size=len(rows)) > 0.05],
            "%.10g",
            ",",
            header="x,y,z,day",
            comments="",
        )
        return
    if job.secondaries:
        others = [0.8 * values + 0.6 * field(rng, xy, 400) for _ in job.secondaries]
        header = ",".join(["x", "y", *(f"s{number}" for number in range(len(others)))])
        np.savetxt(folder / "secondary.csv", np.column_stack([xy, *others]), "%.10g", ",", header=header, comments="")
        xy, values = xy[: job.points], values[: job.points]
    write_table(folder / "points.csv", xy, np.exp(values) if job.skewed else values)
    if job.geopackage:
        to_geopackage(folder / "points.csv", folder / "points.gpkg", "z")


def write_hourly(path, xy, count, rng):
    """As a network exports it, with a fiftieth of the values blank."""
    times = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(count) * 60).tolist()
    levels = np.repeat([field(rng, xy, waves=100) for _ in range(count // 500 + 1)], 500, axis=0)[:count]
    with open(path, "w") as file:
        file.write("station,x,y,date,time,parameter,z,unit\n")
        for number, (x, y) in enumerate(xy):
            values = np.where(rng.uniform(size=count) < 0.02, np.nan, rng.gamma(2, np.exp(levels[:, number] / 3)))
            start = f"S{number:03},{x:.1f},{y:.1f}"
            rows = (
                f"{start},{time[:10]},{time[11:]},rain,{value:.2f},mm\n" for time, value in zip(times, values.tolist())
            )
            file.write("".join(rows).replace("nan", ""))


def to_geopackage(table, package, column):
    options = ["-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y", "-oo", "AUTODETECT_TYPE=YES"]
    subprocess.run(["ogr2ogr", "-a_srs", "EPSG:25830", "-select", column, *options, package, table], check=True)


def measure(name, key, folder, stride=1):
    """One run in a fresh process: seconds, peak megabytes and the answer."""
    job = ALL_JOBS[key]
    if name in ("gstat", "spatstat"):
        model = re.search(r"(\w+)\((\d+)\)", job.model).groups()
        command = ["Rscript", HERE / "peers.R", job.task, folder, job.cells, job.neighbours, stride, *model]
    else:
        command = [sys.executable, HERE / "contenders.py", name, key, folder]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{name} failed on {key}:\n{done.stdout}{done.stderr}")
    figures = json.loads(done.stdout.splitlines()[-1])
    return figures["seconds"], figures["megabytes"], np.fromfile(folder / "answer.f8")


def difference(ours, theirs):
    """As a share of the largest value, leaving out one cell in 10,000: peers break near-ties differently."""
    return float(np.nanquantile(np.abs(ours - theirs), 0.9999) / np.nanmax(np.abs(theirs)))


def run_job(key, repeats, quick):
    job = JOBS[key]
    rivals = {name: wanted for name, wanted in job.rivals.items() if not (quick and name in SLOW_RIVALS)}
    stride = max(job.stride, QUICK_STRIDE if quick and job.task == "kriging" else 1)
    with tempfile.TemporaryDirectory() as folder:
        prepare(job, Path(folder))
        # Contenders take turns, so that a slow spell of the machine falls on all alike.
        rounds = [
            {name: measure(name, key, Path(folder), stride) for name in (job.ours, *rivals)} for _ in range(repeats)
        ]

    def cost(name):
        seconds = statistics.median(each[name][0] for each in rounds)
        return f"{seconds:.3g} s, {max(each[name][1] for each in rounds):,.0f} MB"

    agreed = True
    for number, (name, (target, tolerance)) in enumerate(rivals.items()):
        ratio = statistics.median(each[name][0] / each[job.ours][0] for each in rounds)
        ours = rounds[0][job.ours][2]
        if name == "gstat" and stride > 1:
            ours = ours.reshape(2, -1)[:, ::stride].ravel()
        gap = difference(ours, rounds[0][name][2]) if tolerance else None
        agreed &= gap is None or gap <= tolerance
        verdict = "" if target is None else f"{target:.3g}" + ("" if ratio >= target else " (missed)")
        agreement = "" if gap is None else f"{gap:.0e}" + ("" if gap <= tolerance else " (disagrees)")
        lead = f"{job.title} | {cost(job.ours)}" if number == 0 else "|"
        print(f"| {lead} | {name}: {cost(name)} | {ratio:.3g} | {verdict} | {agreement} |", flush=True)
    return agreed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; by default all")
    parser.add_argument("--repeats", type=int, help="by default 3, or 1 with --quick")
    parser.add_argument("--quick", action="store_true", help="the main jobs and rivals, in about two minutes")
    arguments = parser.parse_args()
    if set(arguments.jobs) - set(JOBS):
        parser.error(f"the jobs are {', '.join(JOBS)}")
    print("| Job | Isopleth | Rival | Times as fast | Target | Difference |\n|---|---|---|---|---|---|")
    keys = arguments.jobs or [key for key, job in JOBS.items() if job.quick or not arguments.quick]
    agreements = [run_job(key, arguments.repeats or (1 if arguments.quick else 3), arguments.quick) for key in keys]
    sys.exit(0 if all(agreements) else "Some answers disagree.")
