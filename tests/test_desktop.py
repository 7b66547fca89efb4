"""The real desktop under a virtual screen, driven by the steps of modules in support/."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest

from support.data import ROOT
from support.desktop import run_in_desktop
from support.gis import qgis_process, read_raster

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (shutil.which("xvfb-run") and (ROOT / ".git").exists()), reason="needs xvfb-run and a git checkout"
    ),
]


def steps(module):
    text = (ROOT / "tests" / "support" / f"{module}.py").read_text(encoding="utf-8")
    return [*re.findall(r"^def (step_\w+)", text, re.MULTILINE), "exit"]


def installed(folder):
    subprocess.run([ROOT / "scripts" / "build-zip", folder / "isopleth.zip"], check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = installed(tmp_path_factory.mktemp("desktop"))
    return folder, run_in_desktop("support.desktop_session", folder)


@pytest.mark.parametrize("step", steps("desktop_session"))
def test_a_new_users_session(session, step):
    failure = session[1].get(step, "not reached")
    assert not failure, failure


@pytest.mark.parametrize(("module", "options"), [("tutorials", ()), ("spanish_session", ("--lang", "es"))])
def test_further_sessions(module, options, tmp_path):
    outcomes = run_in_desktop(f"support.{module}", installed(tmp_path), *options)
    failures = [outcomes.get(step, f"{step} was not reached") for step in steps(module)]
    assert not any(failures), "\n".join(failures)


def test_the_copied_command_runs(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = qgis_process(*shlex.split((session[0] / "command.txt").read_text())[1:])
    assert done.returncode == 0, done.stderr
    assert np.nanmean(read_raster(tmp_path / "rain.tif").values) == pytest.approx(720, abs=100)
