"""The manual's commands and examples work, and its links and lists are whole."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from isopleth import core

from support.data import ROOT
from support.gis import as_layer, column, read_raster

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


def follow(tutorial, folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    script = f'qgis_process() {{ "{ROOT}/scripts/qgis-process" "$@"; }}\n' + blocks(ROOT / "docs" / tutorial, "bash")
    environment = {**os.environ, "PATH": "/usr/bin:/bin", "PYTHONPATH": ""}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, capture_output=True, text=True, env=environment, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "tutorial", done.stdout


def test_only_the_tutorials_have_shell_blocks():
    assert [page.name for page in PAGES if blocks(page, "bash")] == [
        page.name for page in PAGES if "tutorial" in page.name
    ]


@pytest.mark.slow
def test_the_rainfall_tutorial(tmp_path):
    folder, log = follow("tutorial-rainfall.md", tmp_path)
    assert "disagree with their neighbours: 2," in log
    clean = read_raster(folder / "rain.tif").values
    assert np.nanmean(np.abs(read_raster(folder / "robust.tif").values - clean)) < 5
    assert np.flatnonzero(column(folder / "outliers.gpkg", "status") == "rejected").tolist() == [20, 75]
    _, ordinary, _, drift, *_ = map(float, re.findall(r"CV_RMSE:\s(\S+)", log))
    assert drift < ordinary
    assert column(folder / "basin_mean.gpkg", "prediction") == pytest.approx([np.nanmean(clean)], rel=1e-3)
    assert column(folder / "model.gpkg", "level").max() < np.nanmax(read_raster(folder / "model.tif").values) < 1500


@pytest.mark.slow
def test_the_daily_rain_tutorial(tmp_path):
    folder, _ = follow("tutorial-daily-rain.md", tmp_path)
    means = np.nanmean(read_raster(folder / "daily.nc").bands, axis=(1, 2))
    assert column(folder / "basin_daily.csv", "prediction").astype(float) == pytest.approx(means, abs=0.05, rel=0.03)
    assert (means.min(), len(column(folder / "filled.gpkg", "filled"))) == (0, 50 * 60)
    gauge = next(line for line in (folder / "daily_rain.csv").read_text().split() if line.startswith("7,"))
    assert ", ".join(gauge.split(",")[1:3]) in (folder / "daily.html").read_text()


@pytest.mark.slow
def test_the_earthquake_tutorial(tmp_path):
    folder, log = follow("tutorial-earthquakes.md", tmp_path)
    assert "The events are clustered" in log
    assert log.count("adds up to: 1,200") == 3
    np.testing.assert_array_equal(
        read_raster(folder / "model.tif").values, read_raster(folder / "intensity.tif").values
    )
    assert as_layer(folder / "zones.gpkg").featureCount() > 2


@pytest.mark.slow
def test_the_terrain_tutorial(tmp_path):
    folder, log = follow("tutorial-terrain.md", tmp_path)
    assert np.nanmax(read_raster(folder / "hill.tif").values) == pytest.approx(727, abs=3)
    lake = read_raster(folder / "lake.tif")
    volume = np.nansum(lake.values) * lake.transform[1] ** 2
    assert float(re.findall(r"VOLUME:\s(\S+)", log)[-1]) == pytest.approx(volume, rel=0.01)


@pytest.mark.slow
def test_the_borehole_tutorial(tmp_path):
    folder, _ = follow("tutorial-boreholes.md", tmp_path)
    section = read_raster(folder / "section.tif")
    assert len(read_raster(folder / "chloride.tif").bands) == 3
    # The plume sinks by a metre in thirty.
    peaks = -section.centres[:: section.values.shape[1], 1][section.values.argmax(axis=0)]
    assert peaks[40] == pytest.approx(10, abs=3) and peaks[300] == pytest.approx(24, abs=4)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
@pytest.mark.slow
def test_python_examples(page, tmp_path):
    code = blocks(page, "python")
    if "distributed" in code:
        pytest.importorskip("distributed")
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_the_notation_examples_parse():
    examples = re.findall(r"^    (.* Nug .*)$", (ROOT / "docs" / "data.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert len(examples) == 4
    assert [str(core.parse_variogram(example)) for example in examples] == examples


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_api_page_lists_exactly_the_public_names():
    names = (ROOT / "docs" / "core-api.md").read_text(encoding="utf-8").split("## Names")[1]
    assert sorted(re.findall(r"`(\w+)`", names)) == sorted(core.__all__)


@pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="the benchmarks read memory from /proc")
@pytest.mark.slow
def test_the_benchmarks_still_run():
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / "size.py", "tuning"], capture_output=True, text=True, check=False
    )
    assert "`tuning`" in done.stdout, done.stderr


@pytest.mark.slow
def test_the_contaminated_ground_tutorial(tmp_path):
    folder, _ = follow("tutorial-contaminated-ground.md", tmp_path)
    hectares = [column(folder / "totals.gpkg", f"area_above{end}")[0] / 1e4 for end in ("", "_lower", "_upper")]
    assert hectares == pytest.approx([2.5, 2.1, 3.0], abs=0.1)
    assert (folder / "lead.pdf").read_bytes().startswith(b"%PDF")
