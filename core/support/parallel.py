"""Ordered, bounded mapping over threads. (Processes would start more copies of QGIS.)"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

import numpy as np

from .feedback import SILENT, Feedback

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_NAME = "isopleth-worker"
# More threads than this mostly wait for Python's interpreter lock, each holding its buffers.
_MOST_THREADS = 8

# glibc keeps freed memory only in pieces up to the largest yet freed. Until then each working array is fetched from
# the kernel anew, which takes a quarter of the time. This one is never touched, so it costs nothing.
np.empty(16_000_000, dtype=np.uint8)


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def map_threaded(
    function: Callable[[Item], Result], items: Iterable[Item], feedback: Feedback = SILENT
) -> Iterator[Result]:
    """`function` of each item, in order. Inside a worker it runs in place, so pools never nest.

    Unlike `Executor.map`, it draws items only as results are taken, which bounds the memory.
    """
    if threading.current_thread().name.startswith(_THREAD_NAME):
        for item in items:
            feedback.check()
            yield function(item)
        return
    threads = thread_count()
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads, _THREAD_NAME) as pool:
        try:
            for item in items:
                feedback.check()
                pending.append(pool.submit(function, item))
                if len(pending) >= 2 * threads:
                    yield pending.popleft().result()
            while pending:
                feedback.check()
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def collect_threaded(function: Callable[[Item], Result], items: Iterable[Item], feedback: Feedback) -> list[Result]:
    """All the results of `map_threaded`, with progress as they arrive."""
    listed, results = list(items), []
    for result in map_threaded(function, listed, feedback):
        results.append(result)
        feedback.step(len(results), len(listed))
    return results
