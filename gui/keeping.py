"""Saves a run's layers, styles and report to a GeoPackage or a folder, and points the project at them."""

from __future__ import annotations

import itertools
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..algorithms.inputs.rasters import RasterSource
from ..algorithms.outputs.databases import table_names
from ..algorithms.outputs.runs import MASK, REPORT, SAMPLES
from ..algorithms.outputs.staging import Staging
from ..algorithms.support.compatibility import gdal_errors
from ..core.support.errors import IsoplethError, SettingsError
from ..core.support.messages import tr
from .example_data import example_folder


class _Home(NamedTuple):
    """Where a layer is kept: in a `table` of the file, or as the whole of it."""

    path: Path
    table: str = ""

    def source(self, raster: bool) -> str:
        if not self.table:
            return str(self.path)
        return f"GPKG:{self.path}:{self.table}" if raster else f"{self.path}|layername={self.table}"


def keep(group: QgsLayerTreeGroup, project: QgsProject, destination: Path) -> Path | None:
    """To a .gpkg, or else a folder. Nothing there is replaced. Gives the report's path, if there is one."""
    layers, in_package = _layers_to_keep(group, project), destination.suffix.lower() == ".gpkg"
    folder = destination.parent if in_package else destination
    folder.mkdir(parents=True, exist_ok=True)
    names = _Names(folder, destination if in_package else None)
    # A figure shows its run's raster through a layer of its own.
    first = {_data_of(layer): layer for layer in reversed(layers)}
    homes, staging = (
        {data: names.home_for(layer) for data, layer in first.items()},
        Staging(QgsProcessingUtils.tempFolder()),
    )
    report = _report_of(group, layers)
    kept_report = report and names.free_file(group.name(), ".html")
    try:
        for layer, (path, table) in zip(first.values(), homes.values()):
            is_raster = isinstance(layer, QgsRasterLayer)
            staged = (
                staging.stage_table(str(path), table, is_raster, True) if table else staging.stage(str(path), is_raster)
            )
            _write_raster(layer, staged) if is_raster else _write_features(layer, staged, project)
        if report and kept_report:
            shutil.copyfile(report, staging.stage(str(kept_report), False))
        staging.commit()
    finally:
        staging.clean()
    for layer, data in [(layer, _data_of(layer)) for layer in layers]:
        _point_at(layer, homes[data])
        if layer is first[data]:
            _save_style(layer, homes[data], names)
    group.setCustomProperty(REPORT, str(kept_report or ""))
    project.setDirty(True)
    return kept_report


def _data_of(layer: QgsMapLayer) -> str:
    return str(layer.source() if isinstance(layer, QgsRasterLayer) else layer.id())


def _layers_to_keep(group: QgsLayerTreeGroup, project: QgsProject) -> list[QgsMapLayer]:
    """With the inputs that a project could not take along: those in memory, and the example data."""
    inputs = [project.mapLayer(group.customProperty(name, "")) for name in (SAMPLES, MASK)]
    layers = [node.layer() for node in group.findLayers()]
    layers += [layer for layer in inputs if layer is not None and layer.isTemporary()]
    layers += [
        layer
        for layer in project.mapLayers().values()
        if "/".join(example_folder().parts[-2:]) in layer.source().replace("\\", "/")
    ]
    layers = list(dict.fromkeys(layer for layer in layers if isinstance(layer, (QgsRasterLayer, QgsVectorLayer))))
    for layer in layers:
        if not layer.isValid():
            raise SettingsError(
                tr("The data of '{name}' are gone. Remove that layer, or run again.", name=layer.name())
            )
        if layer.isEditable():
            raise SettingsError(tr("'{name}' is being edited. Stop editing it first.", name=layer.name()))
    return layers


def _report_of(group: QgsLayerTreeGroup, layers: list[QgsMapLayer]) -> Path | None:
    """One that was kept before has moved along with the layers."""
    path = Path(group.customProperty(REPORT, ""))
    sources = (re.sub(r"^GPKG:|\|.*", "", layer.source()) for layer in layers)
    places = [path, *(Path(os.path.dirname(source), path.name) for source in sources)]
    return next((each for each in places if os.path.isfile(each)), None)


class _Names:
    """Hands out names of files and tables that are not in use."""

    def __init__(self, folder: Path, package: Path | None) -> None:
        self._folder, self._package = folder, package
        self._files = {Path(name).stem.casefold() for name in os.listdir(folder)}
        self._tables = (
            {name.casefold() for name in table_names(str(package))} if package and package.exists() else set()
        )

    def home_for(self, layer: QgsMapLayer) -> _Home:
        is_raster = isinstance(layer, QgsRasterLayer)
        # A GeoPackage takes only rasters of one band, in single precision.
        fits = not is_raster or (layer.bandCount() == 1 and layer.dataProvider().sourceDataType(1) == gdal.GDT_Float32)
        if self._package and fits:
            return _Home(self._package, _free(layer.name(), self._tables))
        return _Home(self.free_file(layer.name(), ".tif" if is_raster else ".gpkg"))

    def free_file(self, name: str, suffix: str) -> Path:
        return self._folder / (_free(f"{self._package.stem} {name}" if self._package else name, self._files) + suffix)


def _free(title: str, taken: set[str]) -> str:
    stem = re.sub(r"^(gpkg|sqlite)_", "", re.sub(r"\W+", "_", title).strip("_")[:60]) or "layer"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    name = next(each for each in names if each.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _write_raster(layer: QgsRasterLayer, path: Path) -> None:
    with gdal_errors(tr("'{name}' could not be saved.", name=layer.name())):
        as_tiff = {"format": "GTiff", "creationOptions": ["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"]}
        gdal.Translate(
            str(path), RasterSource(layer).open(), **({"format": "GPKG"} if path.suffix == ".gpkg" else as_tiff)
        ).FlushCache()


def _write_features(layer: QgsVectorLayer, path: Path, project: QgsProject) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    # A field called fid would become the key, and a series repeats its targets.
    options.layerOptions = [f"FID={_free('fid', {name.casefold() for name in layer.fields().names()})}"]
    with _unfiltered(layer):
        error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(path), project.transformContext(), options
        )
    if error != QgsVectorFileWriter.WriterError.NoError:
        failure = tr("'{name}' could not be saved.", name=layer.name())
        raise IsoplethError(f"{failure} ({message})")


@contextmanager
def _unfiltered(layer: QgsVectorLayer) -> Iterator[None]:
    """A filter is taken off meanwhile, and then put back."""
    subset = layer.subsetString()
    if subset:
        layer.setSubsetString("")
    try:
        yield
    finally:
        if subset:
            layer.setSubsetString(subset)


def _point_at(layer: QgsMapLayer, home: _Home) -> None:
    crs, is_raster = layer.crs(), isinstance(layer, QgsRasterLayer)
    subset = "" if is_raster else layer.subsetString()
    layer.setDataSource(
        home.source(is_raster), layer.name(), "gdal" if is_raster else "ogr", QgsDataProvider.ProviderOptions()
    )
    layer.setCrs(crs)
    if subset:
        layer.setSubsetString(subset)
    layer.triggerRepaint()


def _save_style(layer: QgsMapLayer, home: _Home, names: _Names) -> None:
    """With the data, for other projects."""
    if isinstance(layer, QgsRasterLayer):
        layer.saveNamedStyle(str(names.free_file(home.table, ".qml") if home.table else home.path.with_suffix(".qml")))
    else:
        # QGIS 3.44 deprecates the first version.
        getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)(layer.name(), "", True, "")
