"""Work on a thread of its own, of which only the latest request counts."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Hashable, Mapping
from typing import Callable, Generic, TypeVar

from ...core.support.errors import Cancelled, IsoplethError
from ...core.support.feedback import Feedback
from ...core.support.messages import parameter_labels, tr
from ...core.support.scipy_modules import require_scipy

Result = TypeVar("Result")
Work = Callable[[Feedback], Result]


class _Run(Feedback, Generic[Result]):
    """The thread touches nothing else, least of all Qt, so the window may go while it runs."""

    def __init__(self, key: Hashable, work: Work[Result], labels: Mapping[str, str]) -> None:
        self.key, self.stopped, self.error = key, False, ""
        self.result: Result | None = None
        self.warnings: list[str] = []
        self._work, self._labels = work, labels
        self.thread = threading.Thread(target=self._run, name="isopleth-workbench", daemon=True)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def cancelled(self) -> bool:
        return self.stopped

    def _run(self) -> None:
        try:
            with parameter_labels(self._labels):
                require_scipy()
                self.result = self._work(self)
        except Cancelled:
            self.stopped = True
        except IsoplethError as error:
            self.error = str(error)
        except MemoryError:
            self.error = tr("There is not enough memory. Use fewer of the nearest samples, or close other programs.")
        except Exception as error:
            self.error = tr(
                "This could not be computed ({error}). Undo the last change, and please report it.",
                error=traceback.format_exception_only(type(error), error)[-1].strip(),
            )


class Job(Generic[Result]):
    """`result`, `error` and `warnings` are those of the last run to finish. Use it on one thread, and `poll` it."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = labels
        self._running: _Run[Result] | None = None
        self.clear()

    def clear(self) -> None:
        self.result: Result | None = None
        self.error = ""
        self.warnings: list[str] = []
        self._wanted: Hashable = None
        self._finished: Hashable = None
        self._waiting: _Run[Result] | None = None
        if self._running:
            self._running.stopped = True

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def settled(self) -> bool:
        """Whether the latest request has been answered, by a result or an error."""
        return self._wanted is not None and self._finished == self._wanted

    @property
    def current(self) -> Result | None:
        return self.result if self.settled else None

    def request(self, key: Hashable, work: Work[Result], interrupt: bool = True) -> None:
        """`key` stands for all that the work depends on. Without `interrupt`, a stale run may finish and be shown."""
        running = self._running
        if running and interrupt and running.key != key:
            running.stopped = True
        if key == self._wanted:
            return
        self._wanted, self._waiting = key, None
        if running and not running.stopped and running.key == key:
            return
        if key != self._finished or (running and not running.stopped):
            self._waiting = _Run(key, work, self._labels)
            self._start()

    def poll(self) -> bool:
        """Whether a run has ended."""
        run = self._running
        if run is None or run.thread.is_alive():
            return False
        if not run.stopped:
            self.result, self.error, self.warnings, self._finished = run.result, run.error, run.warnings, run.key
        self._running = None
        self._start()
        return True

    def wait(self, seconds: float) -> None:
        if self._running:
            self._running.thread.join(seconds)

    def _start(self) -> None:
        if self._waiting and not self._running:
            self._running, self._waiting = self._waiting, None
            self._running.thread.start()
