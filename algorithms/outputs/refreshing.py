"""Makes layers that are already loaded show what a run has written over them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ...core.support.text_dates import Dates
from ..support.antimeridian import suit_to_canvas
from . import files
from .locations import Location, server_table, source_locations
from .styles import raster_ramp
from .time_axis import follow_new_dates


def refresh_layers(changed: Sequence[Location], context: QgsProcessingContext, dates: Dates | None = None) -> None:
    """Call this before QGIS loads the results. `dates` are those of a series."""
    if not changed:
        return
    _refresh(context.temporaryLayerStore().mapLayers().values(), changed, dates)
    project = context.project()
    if project is None:
        return
    if project.thread() == QThread.currentThread():
        _refresh(project.mapLayers().values(), changed, dates)
    else:
        # A model may finish its steps on its own thread.
        _QueuedRefresh(project, changed, dates).due.emit()


def _refresh(layers: Iterable[QgsMapLayer], changed: Sequence[Location], dates: Dates | None) -> None:
    # All the layers of a file are reloaded, since they share a connection that knows only the old tables.
    neighbours = [layer for layer in layers if _may_show(layer, changed)]
    stale = [layer for layer in neighbours if _shows(layer, changed)]
    with _statistics_kept(changed):
        for layer in neighbours:
            layer.reload()
    for layer in stale:
        # Reloading alone keeps the old size, extent, fields and CRS; but opening afresh would end an edit session.
        if not layer.isEditable():
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        suit_to_canvas(layer, layer.project())
        if isinstance(layer, QgsRasterLayer) and layer.isValid():
            _stretch_again(layer)
        follow_new_dates(layer, dates)
        layer.triggerRepaint()


def _stretch_again(layer: QgsRasterLayer) -> None:
    """A legend is the user's to keep, unless most of the new values would fall off its ends."""
    renderer = layer.renderer()
    if isinstance(renderer, QgsSingleBandPseudoColorRenderer):
        low, high = renderer.classificationMin(), renderer.classificationMax()
    elif isinstance(renderer, QgsSingleBandGrayRenderer) and renderer.contrastEnhancement():
        low, high = renderer.contrastEnhancement().minimumValue(), renderer.contrastEnhancement().maximumValue()
    else:
        return
    if renderer.usesBands() != [1]:
        return
    new = layer.dataProvider().bandStatistics(1, sampleSize=250_000)
    if min(high, new.maximumValue) - max(low, new.minimumValue) < (new.maximumValue - new.minimumValue) / 2:
        raster_ramp(new.minimumValue, new.maximumValue)(layer)


@contextmanager
def _statistics_kept(changed: Sequence[Location]) -> Iterator[None]:
    """As GDAL closes an old raster it saves the statistics, which would then pass for those of the new one."""
    paths = [Path(each.path + ".aux.xml") for each in changed]
    before = {path: path.read_bytes() if os.path.isfile(path) else None for path in paths}
    yield
    for path, content in before.items():
        with suppress(OSError):
            if content is None:
                path.unlink()
            else:
                path.write_bytes(content)


def _may_show(layer: QgsMapLayer, changed: Sequence[Location]) -> bool:
    """Judged by the source's text alone, to spare opening every file of a large project."""
    provider, source = layer.providerType(), layer.source()
    path = QgsProviderRegistry.instance().decodeUri(provider, source).get("path")
    if not path:
        return server_table(provider, source) in changed
    # GDAL's subdata sets quote their file, as in NETCDF:"map.nc":Band1.
    return any(files.is_same(part, each.path) for part in str(path).split('"') if part for each in changed)


def _shows(layer: QgsMapLayer, changed: Sequence[Location]) -> bool:
    locations = source_locations(layer.providerType(), layer.source())
    return any(each.overlaps(read) for read in locations for each in changed)


class _QueuedRefresh(QObject):
    """Refreshes a project's layers on the project's thread."""

    due = pyqtSignal()

    def __init__(self, project: QgsProject, changed: Sequence[Location], dates: Dates | None) -> None:
        super().__init__()
        self._project, self._changed, self._dates = project, changed, dates
        self.moveToThread(project.thread())
        self.due.connect(self._run, Qt.ConnectionType.QueuedConnection)
        _pending.add(self)

    @pyqtSlot()
    def _run(self) -> None:
        _pending.discard(self)
        _refresh(self._project.mapLayers().values(), self._changed, self._dates)


# Without a Python reference, a queued refresh would be collected before it runs.
_pending: set[_QueuedRefresh] = set()
