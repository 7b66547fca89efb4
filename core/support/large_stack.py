"""Calls that need more stack than QGIS's task threads have on macOS, which is 512 KB.

Threaded OpenBLAS overflows that in an LU factorisation of any size (numpy issue 11551), and takes QGIS down with it. So
numpy's `inv`, `solve` and `slogdet` are called only from here.
"""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, TypeVar

import numpy as np

from .arrays import Array

Result = TypeVar("Result")

_THREAD_NAME, _STACK_BYTES = "isopleth-stack", 16 << 20
_starting = threading.Lock()


def on_large_stack(function: Callable[[], Result]) -> Result:
    current = threading.current_thread()
    if current is threading.main_thread() or current.name.startswith(_THREAD_NAME):
        return function()
    with ThreadPoolExecutor(1, _THREAD_NAME) as pool:
        # The size is a setting of the whole process, so it is put back as soon as the thread has started.
        with _starting:
            before = threading.stack_size(_STACK_BYTES)
            try:
                future = pool.submit(function)
            finally:
                threading.stack_size(before)
        return future.result()


def inverted(matrices: Array) -> Array:
    return on_large_stack(lambda: np.linalg.inv(matrices))


def solution(matrices: Array, right: Array) -> Array:
    return on_large_stack(lambda: np.linalg.solve(matrices, right))


def log_determinant_of(matrices: Array) -> Array:
    return on_large_stack(lambda: np.linalg.slogdet(matrices)[1])
