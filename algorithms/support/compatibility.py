"""What differs between QGIS 3.22 and 4, and between GDAL's two ways of reporting errors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal
from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core.support.errors import IsoplethError


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, QVariant) and value.isNull())


def make_field(name: str, kind: type) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, str: QMetaType.Type.QString}
    else:
        types = {float: QVariant.Double, int: QVariant.LongLong, str: QVariant.String}
    return QgsField(name, types[kind])


@contextmanager
def gdal_errors(message: str) -> Iterator[None]:
    """Raise `message` and GDAL's reason on a failure, whether or not GDAL's exceptions are switched on.

    That switch is process-wide, so it is not ours to touch.
    """
    reasons: list[str] = []

    def collect(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            reasons.append(text)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        reasons.append(str(error))
    except (AttributeError, TypeError, ValueError):
        # Without exceptions a failed call gives None, and the next use of it lands here.
        if not reasons:
            raise
    finally:
        gdal.PopErrorHandler()
    if reasons:
        raise IsoplethError(f"{message} ({reasons[0].strip()})")


def memory_vectors() -> gdal.Dataset:
    # GDAL 3.11 folded the "Memory" driver into "MEM".
    name = "MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory"
    return gdal.GetDriverByName(name).Create("", 0, 0, 0, gdal.GDT_Unknown)
