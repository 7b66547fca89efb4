"""What a writer needs to know about where its outputs go."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from osgeo import gdal

from .loading import Appearance
from .vectors import Table


class Destinations(Protocol):
    """Outputs by name. In a Processing run, a name that was not declared is an error, never just unwanted."""

    def wanted(self, *names: str) -> bool:
        """Whether any of these was asked for."""

    def path(self, name: str) -> Path:
        """Where to write a raster or a report."""

    def driver(self, name: str) -> gdal.Driver:
        """The format of a raster that is wanted."""

    def scratch(self, file_name: str) -> Path:
        """A path for a working file, which is removed at the end."""

    def write(self, name: str, table: Table, appearance: Appearance) -> None:
        """Write features."""

    def omit(self, name: str) -> None:
        """Leave unwritten an output that was asked for, but that this run has nothing for."""

    def present(self, name: str, appearance: Appearance) -> None:
        """Say how a raster should look if QGIS loads it."""
