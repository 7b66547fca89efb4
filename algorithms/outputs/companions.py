"""Which files make up a data set, and which of its namesakes belong to another.

GDAL's `GetFileList` cannot say what to remove: it omits the files that it did not need to read, and includes those
that a data set only refers to. So it is used only to spare files.
"""

from __future__ import annotations

import os
from collections.abc import Sequence

from osgeo import gdal

from . import files

# Added to the whole name, as in map.tif.ovr, so they can have no other owner.
_ENDINGS = (
    *(".aux", ".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".msk.aux.xml", ".vat.dbf", ".vat.cpg"),
    *("-wal", "-shm", "-journal"),
)
# These take the place of the extension.
_VECTOR_PARTS = {
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt", ".prj"),
}
_RASTER_PARTS = {
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), (".hdr", ".stx", ".clr")),
    ".img": (".ige", ".rde"),
    ".sdat": (".sgrd", ".mgrd"),
    ".rst": (".rdc", ".ref", ".smp"),
    ".ers": ("",),
}


def data_set_files(path: str, raster: bool) -> list[str]:
    """The existing files that, by their names, are part of the data set at `path`. Another may share some."""
    stem, extension = os.path.splitext(os.path.basename(path).lower())
    found = files.namesakes(path)
    parts = _VECTOR_PARTS.get(extension, ())
    if raster:
        world_files = (".wld", extension + "w", extension[:2] + extension[-1:] + "w")
        # Where there is no raster, such a file may be anything.
        parts = (".prj", *world_files, *_RASTER_PARTS.get(extension, ())) if files.exists(path) else ()
    elif extension == ".csv" and any(each.lower().endswith(stem + ".shp") for each in found):
        parts = (".csvt",)  # the .prj is the shapefile's
    names = {stem + extension + ending for ending in _ENDINGS} | {stem + part for part in parts}
    return [
        each
        for each in found
        if os.path.normcase(each) == os.path.normcase(path)
        or os.path.basename(each).lower() in names
        or (raster and _is_pyramid_of(each, path))
    ]


def files_of_others(path: str, replaced: Sequence[str]) -> list[str]:
    """The files of the data sets that share a stem with `path`, except for those data sets that are `replaced`."""
    stem, found = os.path.normcase(os.path.splitext(path)[0]), []
    for other in files.namesakes(path):
        other_stem, extension = os.path.splitext(other)
        if os.path.normcase(other_stem) != stem or other in replaced:
            continue
        if extension.lower() in _VECTOR_PARTS:
            found += data_set_files(other, raster=False)
        elif not _is_pyramid_of(other, path) and (dataset := files.try_open(other, gdal.OF_RASTER)):
            listed = dataset.GetFileList() or []
            # One that lists ours, as a VRT may, is only a view of it.
            if not any(files.is_same(each, path) for each in listed):
                found += listed
    return found


def old_files(path: str, raster: bool) -> list[str]:
    """What goes when the data set at `path` is replaced."""
    own = data_set_files(path, raster)
    spared = files_of_others(path, own)
    return [each for each in own if each == path or not any(files.is_same(each, other) for other in spared)]


def _is_pyramid_of(candidate: str, path: str) -> bool:
    """Erdas pyramids, such as map.aux, record which raster they were built for."""
    dataset = files.try_open(candidate, gdal.OF_RASTER) if candidate.lower().endswith((".aux", ".rrd")) else None
    if dataset is None:
        return False
    owner = files.beside(path, dataset.GetMetadataItem("HFA_DEPENDENT_FILE", "HFA") or os.path.basename(path))
    # GDAL also uses one whose raster is gone, taking it to have been renamed.
    orphan = not files.exists(owner) and os.path.splitext(candidate)[0] == os.path.splitext(path)[0]
    return orphan or files.is_same(owner, path)
