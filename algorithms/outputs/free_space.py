"""Refuses rasters that would fill a disk, before any cell is computed."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...core.support.errors import SettingsError
from ...core.support.messages import tr

# A smooth map's file over the size of its cells. Text is larger, and formats that are not listed do not compress.
_FILE_SIZES = {".tif": 0.5, ".tiff": 0.5, ".nc": 0.5, ".gpkg": 0.5, ".asc": 4, ".xyz": 10}


def check_free_space(rasters: Sequence[tuple[Path, int]]) -> None:
    """For each file to be written, its bytes before compression. A drive that does not say what is free passes."""
    needed: dict[int, float] = defaultdict(float)
    for path, size in rasters:
        with suppress(OSError):
            drive, usage = path.parent.stat().st_dev, shutil.disk_usage(path.parent)
            needed[drive] += _FILE_SIZES.get(path.suffix.lower(), 1) * size
            if usage.total and needed[drive] > usage.free:
                raise SettingsError(
                    tr(
                        "The rasters need about {needed:.3g} GB, and the drive of {folder} has {free:.3g} GB free. Use "
                        "larger pixels or fewer outputs, or make room.",
                        needed=needed[drive] / 1e9,
                        folder=path.parent.parent,
                        free=usage.free / 1e9,
                    )
                )
