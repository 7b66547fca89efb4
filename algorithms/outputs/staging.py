"""Results are written beside their destination and put in place together, so a failure changes nothing."""

from __future__ import annotations

import filecmp
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from osgeo import osr

from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.messages import tr
from . import files
from .companions import data_set_files, files_of_others, old_files
from .databases import NewTable, adding_tables, check_unlocked, create_database


@dataclass
class _Destination:
    """A file as the user `named` it, and its `final` path once links are followed.

    What is written in `folder` replaces it, unless it has tables to keep: then `tables` are added in place.
    """

    named: str
    final: str
    folder: str
    raster: bool
    keep_others: bool
    tables: list[NewTable] = field(default_factory=list)

    @property
    def staged(self) -> str:
        return os.path.join(self.folder, os.path.basename(self.final))

    def in_place(self) -> bool:
        return self.keep_others and _has_content(self.final)

    def written(self) -> list[str]:
        # A File Geodatabase is a folder.
        return sorted(
            str(path)
            for path in Path(self.folder).iterdir()
            if not path.name.startswith(files.WORKING_PREFIX) or path.is_file()
        )

    def old_files(self) -> list[str]:
        # Readers look for companions beside a link too.
        linked = old_files(self.named, self.raster) if os.path.islink(self.named) else []
        return old_files(self.final, self.raster) + [each for each in linked if not os.path.islink(each)]


class Staging:
    def __init__(self, temporary_folder: str) -> None:
        self._temporary_folder = temporary_folder
        self._destinations: dict[str, _Destination] = {}
        self._folders: list[str] = []
        self._scratch = ""

    def stage(self, path: str, raster: bool) -> Path:
        """Where to write a whole data set instead. Fails at once if `path` cannot be replaced."""
        return Path(self._destination(path, raster, keep_others=False).staged)

    def stage_table(self, path: str, table: str, raster: bool, keep_others: bool) -> Path:
        """Where to write what is to become one table of a database file."""
        destination = self._destination(path, raster, keep_others)
        name = "table.gpkg" if path.lower().endswith(".gpkg") else "table.sqlite"
        source = os.path.join(files.new_folder(destination.folder), name)
        destination.tables.append(NewTable(source, table, raster))
        return Path(source)

    def scratch(self, name: str) -> Path:
        """A path for a working file, removed at the end."""
        self._scratch = self._scratch or self._new_folder(self._temporary_folder)
        return Path(self._scratch, name)

    def commit(self) -> None:
        """Put every result in place or, if one cannot be, change nothing and keep them all under other names."""
        destinations = list(self._destinations.values())
        # Decided only now, since another run may have made the file meanwhile.
        replacing = [each for each in destinations if not each.in_place()]
        for each in replacing:
            create_database(each.staged, _written_tables(each))
        try:
            with ExitStack() as undoable:
                for source, target, destination in _moves(replacing):
                    undoable.enter_context(self._moved(source, target, destination))
                for each in destinations:
                    if each not in replacing:
                        undoable.enter_context(adding_tables(each.final, _written_tables(each), each.staged))
        except IsoplethError as error:
            kept = ", ".join(path for each in destinations if (path := self._keep(each)))
            raise SettingsError(f"{error} {tr('The results were kept as {paths}', paths=kept)}") from None

    def clean(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _new_folder(self, parent: str) -> str:
        self._folders.append(files.new_folder(parent))
        return self._folders[-1]

    def _exempt_from_cleaning(self, destination: _Destination) -> None:
        """Leave a folder behind, because it holds the only copy of something."""
        self._folders = [folder for folder in self._folders if folder != destination.folder]

    def _destination(self, path: str, raster: bool, keep_others: bool) -> _Destination:
        final = files.resolved(path)
        for known in self._destinations.values():
            if files.is_same(known.final, final):
                return known
        try:
            if os.path.exists(final) and not (os.path.isfile(final) and os.access(final, os.W_OK)):
                raise OSError(0, tr("it is read-only, or not a file"))
            folder = self._new_folder(self._temporary_folder if files.is_virtual(final) else os.path.dirname(final))
        except OSError as error:
            raise SettingsError(
                tr(
                    "Cannot write {path}: {reason}. Choose a folder that exists and that you may write to.",
                    path=path,
                    reason=error.strerror,
                )
            ) from None
        destination = self._destinations[final] = _Destination(path, final, folder, raster, keep_others)
        if destination.in_place():
            check_unlocked(final)
        elif not files.is_virtual(final):
            for old in destination.old_files():
                try:
                    # This changes nothing, but Windows refuses it if the file is open.
                    os.replace(old, old)
                except OSError as error:
                    raise _cannot_replace(old, error) from None
        return destination

    @contextmanager
    def _moved(self, source: str, target: str, destination: _Destination) -> Iterator[None]:
        try:
            files.move(source, target)
        except OSError as error:
            raise _cannot_replace(destination.named, error) from None
        try:
            yield
        except BaseException as cause:
            try:
                files.move(target, source)
            except OSError:
                self._exempt_from_cleaning(destination)
                stranded = tr("{path} could not be moved back from {place}.", path=source, place=target)
                raise SettingsError(f"{cause} {stranded}") from None
            raise

    def _keep(self, destination: _Destination) -> str:
        """Give a result a name that is free, and say where it is."""
        if not destination.written():
            try:
                create_database(destination.staged, _written_tables(destination))
            except IsoplethError:
                self._exempt_from_cleaning(destination)
                return destination.folder
        written = destination.written()
        if not written:
            return ""
        stem, extension = os.path.splitext(destination.final)
        stems = (f"{stem}-new{number if number > 1 else ''}" for number in itertools.count(1))
        free = next(each for each in stems if not files.namesakes(each + extension))
        main = str(written_file(Path(destination.staged)))
        kept = {path: free + os.path.basename(path)[len(os.path.basename(stem)) :] for path in written}
        try:
            with ExitStack() as undoable:
                for source, target in kept.items():
                    undoable.enter_context(self._moved(source, target, destination))
        except IsoplethError:
            self._exempt_from_cleaning(destination)
            return main
        return kept.get(main, free + extension)


def written_file(path: Path) -> Path:
    """A shapefile's extension is written in lower case, and a table without geometry becomes its .dbf alone."""
    choices = (path, path.with_suffix(".shp"), path.with_suffix(".dbf"))
    return next((each for each in choices if each.exists()), path)


def _has_content(path: str) -> bool:
    return files.exists(path) and (files.is_virtual(path) or os.path.getsize(path) > 0)


def _written_tables(destination: _Destination) -> list[NewTable]:
    return [table for table in destination.tables if os.path.exists(table.source)]


def _cannot_replace(path: str, error: OSError) -> SettingsError:
    return SettingsError(
        tr(
            "Cannot replace {path}: {reason}. Close it wherever it is open, or choose another name.",
            path=path,
            reason=error.strerror or error,
        )
    )


def _moves(destinations: list[_Destination]) -> list[tuple[str, str, _Destination]]:
    """Sources and targets: first the old files are set aside, then the new ones take their place."""
    destinations = [each for each in destinations if each.written()]
    replaced = [path for each in destinations for path in data_set_files(each.final, each.raster)]
    leaving: dict[str, _Destination] = {}
    arriving: dict[str, tuple[str, _Destination]] = {}
    for each in destinations:
        leaving.update(dict.fromkeys(each.old_files(), each))
        foreign = files_of_others(each.final, replaced)
        for source in each.written():
            target = files.beside(each.final, os.path.basename(source))
            if target in arriving:
                _check_shareable(source, arriving[target][0], target)
            elif any(files.is_same(target, other) for other in foreign):
                _check_shareable(source, target, target)
            else:
                arriving[target] = source, each
                if files.exists(target):
                    if os.path.isdir(target):
                        raise _cannot_replace(target, OSError(0, tr("it is read-only, or not a file")))
                    leaving[target] = each
    try:
        aside = [
            (path, os.path.join(files.new_folder(each.folder), os.path.basename(path)), each)
            for path, each in leaving.items()
        ]
    except OSError as error:
        raise _cannot_replace(destinations[0].named, error) from None
    return aside + [(source, target, each) for target, (source, each) in arriving.items()]


def _check_shareable(new: str, other: str, name: str) -> None:
    """Two data sets of one stem, such as map.asc and map.shp, can share a file only if they agree on it."""
    with suppress(OSError, RuntimeError):
        if filecmp.cmp(new, other, shallow=False):
            return
        if name.lower().endswith(".prj"):
            first, second = osr.SpatialReference(), osr.SpatialReference()
            for reference, path in ((first, new), (second, other)):
                reference.ImportFromESRI(Path(path).read_text(encoding="latin-1").splitlines())
            if first.IsSame(second):
                return
    raise SettingsError(tr("{path} is part of another data set. Give the output another name.", path=name))
