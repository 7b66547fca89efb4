"""How time and memory grow with the data, and the jobs that no peer can run. Usage: size.py [JOB...]"""

import gzip
import os
import sys
import tempfile
from pathlib import Path

from jobs import SIZE_JOBS
from speed import measure, prepare, to_geopackage

PUBLIC = os.environ.get("ISOPLETH_TEST_DATA")


def unpack_satellite(folder):
    for part, name in (("train", "points.csv"), ("test", "targets.csv")):
        (folder / name).write_bytes(gzip.decompress(Path(f"{PUBLIC}/data/satellite_{part}.csv.gz").read_bytes()))
    to_geopackage(folder / "targets.csv", folder / "targets.gpkg", "temperature")


times = {}
print("| Job | Seconds | MB | Result |\n|---|---|---|---|")
for key in sys.argv[1:] or SIZE_JOBS:
    job = SIZE_JOBS[key]
    if not (job.points or PUBLIC):
        print(f"| {job.title} | | | skipped: ISOPLETH_TEST_DATA is not set |")
        continue
    with tempfile.TemporaryDirectory() as folder:
        if job.points:
            prepare(job, Path(folder))
        elif job.task == "satellite":
            unpack_satellite(Path(folder))
        times[key], megabytes, answer = measure(job.ours, key, Path(folder))
    result = "RMSE {:.3f}, MAE {:.3f}, 95% coverage {:.3f}".format(*answer) if job.task == "satellite" else ""
    if job.baseline in times:
        result = f"{times[key] / times[job.baseline]:.2f} × the time of `{job.baseline}`; {result}".strip("; ")
    print(f"| `{key}`: {job.title} | {times[key]:.3g} | {megabytes:,.0f} | {result} |", flush=True)
