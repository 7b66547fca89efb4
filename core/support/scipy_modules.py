"""scipy, imported on first use: QGIS starts faster, and the plugin loads on builds that lack it."""

from __future__ import annotations

import importlib
import threading
from typing import Any, Literal, Protocol, overload

from .arrays import Array, Indices
from .errors import IsoplethError
from .messages import tr

# Two threads importing scipy's interlinked packages at once can deadlock on the module locks.
_importing = threading.RLock()


def require_scipy(name: str = "scipy") -> Any:
    try:
        with _importing:
            return importlib.import_module(name)
    except Exception as error:  # a build for another numpy or system raises other errors than ImportError
        if isinstance(error, ModuleNotFoundError) and error.name == "scipy":
            cause = tr("Isopleth needs the Python package scipy, which this QGIS lacks.")
        else:
            cause = tr(
                "Isopleth needs the Python package scipy. This QGIS has it, but {module} fails to load ({error}).",
                module=name,
                error=f"{type(error).__name__}: {error}",
            )
        remedy = tr(
            "Install python3-scipy with your package manager (Linux) or the OSGeo4W installer (Windows). On macOS, "
            "install another release of QGIS, or the one from conda-forge with scipy. Then restart QGIS."
        )
        raise IsoplethError(f"{cause} {remedy}") from error


class KDTree(Protocol):
    """What we use of `scipy.spatial.cKDTree`, which cannot be named without importing scipy."""

    n: int
    data: Array

    def query(
        self, x: Array, k: int | list[int] = ..., *, distance_upper_bound: float = ...
    ) -> tuple[Array, Indices]: ...

    def query_pairs(self, r: float, *, output_type: Literal["ndarray"]) -> Indices: ...

    @overload
    def query_ball_point(self, x: Array, r: float, *, return_length: Literal[True]) -> Indices: ...

    @overload
    def query_ball_point(self, x: Array, r: float, *, return_sorted: bool = ...) -> list[int]: ...


# A `scipy.sparse.csr_matrix`. The name is for the reader: the type checker does not see into scipy.
SparseMatrix = Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        value = getattr(require_scipy(self._name), attribute)
        setattr(self, attribute, value)
        return value


csgraph = _Module("scipy.sparse.csgraph")
distance = _Module("scipy.spatial.distance")
linalg = _Module("scipy.linalg")
optimize = _Module("scipy.optimize")
sparse = _Module("scipy.sparse")
spatial = _Module("scipy.spatial")
special = _Module("scipy.special")
fft = _Module("scipy.fft")
ndimage = _Module("scipy.ndimage")
