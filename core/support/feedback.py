"""How long computations report progress, speak to the user and learn of a cancel."""

from __future__ import annotations

from .errors import Cancelled
from .messages import tr


class Feedback:
    """Discards everything. Subclass it and override the first four methods to listen."""

    def info(self, message: str) -> None:
        """Something that was chosen or counted."""

    def warn(self, message: str) -> None:
        """Something that may make the result misleading."""

    def progress(self, fraction: float) -> None:
        """How much is done, from 0 to 1."""

    def cancelled(self) -> bool:
        """Whether to stop. Called from worker threads too."""
        return False

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.cancelled():
            raise Cancelled(tr("Cancelled. Nothing was written."))

    def step(self, done: float, total: float) -> None:
        self.check()
        self.progress(done / total if total else 1.0)

    def part(self, start: float, end: float) -> Feedback:
        """The feedback of a stage that takes this stretch of the progress bar."""
        return _Part(self, (start, end), speaks=True)

    def muted(self) -> Feedback:
        """The feedback of inner work: it can be cancelled and says nothing."""
        return _Part(self, None, speaks=False)


class _Part(Feedback):
    def __init__(self, whole: Feedback, stretch: tuple[float, float] | None, speaks: bool) -> None:
        self._whole, self._stretch, self._speaks = whole, stretch, speaks

    def info(self, message: str) -> None:
        if self._speaks:
            self._whole.info(message)

    def warn(self, message: str) -> None:
        if self._speaks:
            self._whole.warn(message)

    def progress(self, fraction: float) -> None:
        if self._stretch:
            start, end = self._stretch
            self._whole.progress(start + fraction * (end - start))

    def cancelled(self) -> bool:
        return self._whole.cancelled()


SILENT = Feedback()
