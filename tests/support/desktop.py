"""Starts the QGIS desktop under a virtual screen, with a profile of its own, to run a module of steps in it."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from .data import ROOT

# The start page would fetch its news, and the run must stay off the network.
_SETTINGS = (
    "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
    "[PythonPlugins]\nprocessing=true\n[qgis]\ncheckVersion=false\n"
)
_SHIPPED = (
    "*.py",
    "*.txt",
    "*.md",
    *(f"{name}/**/*.*" for name in ("core", "algorithms", "gui", "docs", "examples", "i18n", "icons")),
)


def zip_working_tree(path):
    with zipfile.ZipFile(path, "w") as archive:
        for file in (file for pattern in _SHIPPED for file in ROOT.glob(pattern) if file.suffix != ".pyc"):
            archive.write(file, f"isopleth/{file.relative_to(ROOT)}")


def run_in_desktop(module, folder, *options, screen="1366x768"):
    """Each step's traceback, or "" if it passed. The `folder` holds isopleth.zip, and gets the screenshots."""
    (folder / "settings.ini").write_text(_SETTINGS)
    (folder / "start.py").write_text(f"import support.in_desktop, {module}\nsupport.in_desktop.start({module})\n")
    environment = {
        **{"HOME": str(folder), "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"},
        **{"ISOPLETH_DESKTOP": str(folder), "PYTHONPATH": f"{ROOT / 'tests'}:{folder}"},
    }
    program = [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, *options]
    program += ["--globalsettingsfile", folder / "settings.ini", "--code", folder / "start.py"]
    virtual = ["xvfb-run", "-a", "-s", f"-screen 0 {screen}x24", "timeout", "600"]
    done = subprocess.run([*virtual, *program], env=environment, capture_output=True, text=True, check=False)
    outcomes = json.loads((folder / "steps.json").read_text()) if (folder / "steps.json").exists() else {}
    return {**outcomes, "exit": done.stderr[-9000:] or "failed" if done.returncode else ""}


if __name__ == "__main__":
    zip_working_tree(Path(sys.argv[2]) / "isopleth.zip")
    sys.exit("".join(run_in_desktop(sys.argv[1], Path(sys.argv[2]), *sys.argv[3:]).values()) or None)
