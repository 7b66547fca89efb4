"""Operations on files, whether on disk or in one of GDAL's virtual file systems such as /vsimem/.

Paths are text, because `Path` would rewrite the slashes of a virtual one.
"""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from osgeo import gdal

WORKING_PREFIX = ".isopleth-"
_CHUNK = 1 << 24


def is_virtual(path: str) -> bool:
    return path.startswith("/vsi")


def resolved(path: str) -> str:
    return path if is_virtual(path) else os.path.realpath(path)


def exists(path: str) -> bool:
    return gdal.VSIStatL(path) is not None if is_virtual(path) else os.path.exists(path)


def is_same(first: str, second: str) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    with suppress(OSError, ValueError):
        one, other = os.stat(first), os.stat(second)
        # Some network drives give every file the inode 0.
        if one.st_ino and other.st_ino:
            return os.path.samestat(one, other)
    return os.path.normcase(resolved(first)) == os.path.normcase(resolved(second))


def beside(path: str, name: str) -> str:
    return path[: len(path) - len(os.path.basename(path))] + name


def namesakes(path: str) -> list[str]:
    """The files in the same folder whose names begin with the same stem."""
    stem = os.path.normcase(os.path.splitext(os.path.basename(path))[0])
    names = gdal.ReadDir(os.path.dirname(path) or ".") or []
    found = [beside(path, name) for name in names if (os.path.normcase(name) + ".").startswith(stem + ".")]
    return sorted(each for each in found if not os.path.isdir(each))


def new_folder(parent: str) -> str:
    # Not `mkdtemp`: on Windows its files stay private to their creator, and it spins in an unwritable folder.
    folder = os.path.join(parent, WORKING_PREFIX + secrets.token_hex(6))
    os.mkdir(folder)
    return folder


def move(source: str, target: str) -> None:
    if not (is_virtual(source) or is_virtual(target)):
        os.replace(source, target)
        return
    copy(source, target)
    with suppress(RuntimeError):
        gdal.Unlink(source)


def copy(source: str, target: str) -> None:
    with _opened(source, "rb") as reader, _opened(target, "wb") as writer:
        while chunk := gdal.VSIFReadL(1, _CHUNK, reader):
            if gdal.VSIFWriteL(bytes(chunk), 1, len(chunk), writer) < len(chunk):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), target)


@contextmanager
def _opened(path: str, mode: str) -> Iterator[object]:
    handle = None
    with suppress(RuntimeError):
        handle = gdal.VSIFOpenL(path, mode)
    if handle is None:
        raise OSError(errno.EIO, os.strerror(errno.EIO), path)
    try:
        yield handle
    finally:
        # A remote file is sent only as it is closed.
        failed = gdal.VSIFCloseL(handle)
    if failed:
        raise OSError(errno.EIO, os.strerror(errno.EIO), path)


def try_open(name: str, kind: int) -> gdal.Dataset | None:
    """A data set for reading or, with no complaint, None. `kind` is `gdal.OF_RASTER` or `gdal.OF_VECTOR`."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return gdal.OpenEx(name, kind)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()
