"""Makes the checkout importable as `isopleth`, whatever its folder is called."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

_plugins = Path(tempfile.mkdtemp(prefix="isopleth-tests-"))
atexit.register(shutil.rmtree, _plugins)
(_plugins / "isopleth").symlink_to(Path(__file__).resolve().parents[1])
sys.path.insert(0, str(_plugins))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_plugins), os.environ.get("PYTHONPATH")]))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
