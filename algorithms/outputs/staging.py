"""Files are written beside their destination and moved into place together, so a failure changes nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ...core.support.errors import SettingsError
from ...core.support.messages import tr

# Companions of an old file that would mislead readers of the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm")
_STALE_SHAPEFILE_SUFFIXES = (".prj", ".qix", ".qpj", ".sbn", ".sbx")


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._scratch: Path | None = None

    def stage(self, destination: str) -> Path:
        """Where to write instead. Fails at once if the destination cannot be written."""
        final = Path(os.path.realpath(destination))
        if final in self._folders:
            raise SettingsError(tr("Two outputs are both sent to {path}. Give each its own file.", path=destination))
        try:
            if final.exists() and not (final.is_file() and os.access(final, os.W_OK)):
                raise OSError(0, tr("it is read-only, or not a file"))
            self._folders[final] = Path(tempfile.mkdtemp(prefix=".isopleth-", dir=final.parent))
        except OSError as error:
            raise SettingsError(
                tr(
                    "Cannot write {path}: {reason}. Choose a folder that exists and that you may write to.",
                    path=destination,
                    reason=error.strerror,
                )
            ) from None
        return self._folders[final] / final.name

    def scratch(self, name: str) -> Path:
        """A path for a working file, removed at the end."""
        self._scratch = self._scratch or Path(tempfile.mkdtemp(prefix="isopleth-"))
        return self._scratch / name

    def commit(self) -> None:
        """Move every file into place or, if one move fails, undo them all."""
        done: list[tuple[Path, Path]] = []
        try:
            for final, folder in self._folders.items():
                for source, target in _moves(folder, final):
                    os.replace(source, target)
                    done.append((source, target))
        except OSError as error:
            for source, target in reversed(done):
                os.replace(target, source)
            raise SettingsError(
                tr(
                    "Cannot replace {path}: {reason}. Close it wherever it is open, or choose another name.",
                    path=final,
                    reason=error.strerror,
                )
            ) from None

    def clean(self) -> None:
        for folder in filter(None, (*self._folders.values(), self._scratch)):
            shutil.rmtree(folder, ignore_errors=True)


def _moves(folder: Path, final: Path) -> list[tuple[Path, Path]]:
    """Sources and targets: first the old files are set aside, then those written in `folder` take their place."""
    written = sorted(folder.iterdir())
    if not written:
        return []
    old_names = {path.name for path in written} | {final.name + ending for ending in _STALE_ENDINGS}
    if final.suffix.lower() == ".shp":
        old_names |= {final.stem + suffix for suffix in _STALE_SHAPEFILE_SUFFIXES}
    aside = Path(tempfile.mkdtemp(dir=folder))
    setting_aside = [(final.parent / name, aside / name) for name in old_names if (final.parent / name).is_file()]
    return setting_aside + [(path, final.parent / path.name) for path in written]
