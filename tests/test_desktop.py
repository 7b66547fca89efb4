"""The real desktop under a virtual screen: install the ZIP, use the dialogs, save, reopen and reload."""

import json
import shutil
import subprocess
import sys

import pytest

from isopleth.algorithms.provider import ALGORITHMS

from support.data import ROOT


@pytest.mark.skipif(
    not (shutil.which("xvfb-run") and (ROOT / ".git").exists()), reason="needs xvfb-run and a git checkout"
)
def test_a_new_users_session(tmp_path):
    subprocess.run([ROOT / "scripts" / "build-zip", tmp_path / "isopleth.zip"], check=True, capture_output=True)
    subprocess.run([sys.executable, ROOT / "examples" / "make_data.py", tmp_path], check=True)
    # The start page would fetch its news, and the test must stay off the network.
    (tmp_path / "settings.ini").write_text(
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        "[PythonPlugins]\nprocessing=true\n[qgis]\ncheckVersion=false\n"
    )
    environment = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8", "ISOPLETH_DESKTOP": str(tmp_path)}
    program = [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck", "--profiles-path", tmp_path]
    options = [
        "--globalsettingsfile",
        tmp_path / "settings.ini",
        "--code",
        ROOT / "tests" / "support" / "desktop_session.py",
    ]
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1500x950x24", "timeout", "400"]
    done = subprocess.run([*screen, *program, *options], env=environment, capture_output=True, text=True, check=False)
    assert (tmp_path / "found.json").exists(), done.stderr
    found = json.loads((tmp_path / "found.json").read_text())
    assert "error" not in found, found["error"]
    assert found["algorithms"] == sorted(algorithm.ID for algorithm in ALGORITHMS)
    assert (
        found["loaded"].items()
        >= {"rain: Ordinary kriging": "singlebandpseudocolor", "rain: contours": "singleSymbol"}.items()
    )
    assert found["order"][:3] == ["rain: contours", "rain: Ordinary kriging", "rain: standard error"]
    assert found["reopened"] == found["loaded"]
    styled = {
        "rain_typed: outliers": "categorizedSymbol",
        "gauges: events per km²": "singlebandpseudocolor",
        "rain: clusters": "categorizedSymbol",
    }
    assert found["later"].items() >= styled.items()
    assert found["batch"] == ["batch-rain.tif", "batch-rain_typed.tif"]
    assert (found["reloaded"], found["left"]) == (1, [])
