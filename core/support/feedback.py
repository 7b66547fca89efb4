"""How long computations report progress, speak to the user and learn of a cancel."""

from __future__ import annotations

from .errors import Cancelled
from .messages import tr

# What a finding means for the map: nothing, that it needs care, or that it is not to be relied on.
REMARK, CAUTION, UNRELIABLE = range(3)


class Feedback:
    """How a computation reports to its caller. This base class discards everything.

    To listen, subclass it and override any of `info`, `warn`, `record`, `progress` and `cancelled`.

    Examples
    --------
    >>> class Printer(Feedback):
    ...     def info(self, message):
    ...         print(message)
    >>> samples = Samples([(0, 0), (0, 0), (5, 5)], [1, 2, 7], feedback=Printer())
    Merged 2 coincident samples into 1, by their mean.
    """

    def info(self, message: str) -> None:
        """Hear of something that was chosen or counted.

        Parameters
        ----------
        message : str
            One or more sentences, worded for the user.
        """

    def warn(self, message: str) -> None:
        """Hear of something that may make the result misleading.

        Parameters
        ----------
        message : str
            One or more sentences, worded for the user.
        """

    def record(self, message: str, severity: int) -> None:
        """Hear a warning together with its severity. Unless this is overridden, it goes on to `warn`.

        Parameters
        ----------
        message : str
            One or more sentences, of which the first says what was found.
        severity : int
            0 if the map is as good as without it, as when a setting is not used; 1 if the map needs care, which is
            what a plain `warn` means; 2 if it is not to be relied on.
        """
        self.warn(message)

    def progress(self, fraction: float) -> None:
        """Hear how far the work has come.

        Parameters
        ----------
        fraction : float
            The share that is done, from 0 to 1.
        """

    def cancelled(self) -> bool:
        """Say whether to stop. It is called often, and from worker threads too.

        Returns
        -------
        bool
            True makes the computation raise `Cancelled` at its next check.
        """
        return False

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.cancelled():
            raise Cancelled(tr("Cancelled. Nothing was written."))

    def step(self, done: float, total: float) -> None:
        """Raise `Cancelled` if the user has asked to stop, and otherwise report progress.

        Parameters
        ----------
        done : float
            How many units of work are finished.
        total : float
            How many there are in all. A total of 0 counts as complete.
        """
        self.check()
        self.progress(done / total if total else 1.0)

    def part(self, start: float, end: float) -> Feedback:
        """The feedback for a stage that takes one stretch of the progress bar.

        Parameters
        ----------
        start, end : float
            The fractions of this feedback's progress at which the stage begins and ends.

        Returns
        -------
        Feedback
            It maps progress from 0 to 1 onto that stretch, and passes on messages and cancellation.
        """
        return _Part(self, (start, end), speaks=True)

    def muted(self) -> Feedback:
        """The feedback for inner work, whose messages would only distract.

        Returns
        -------
        Feedback
            It drops messages and progress, and passes on cancellation.
        """
        return _Part(self, None, speaks=False)

    def quiet(self) -> Feedback:
        """The feedback for long inner work.

        Returns
        -------
        Feedback
            It drops messages, and passes on progress and cancellation.
        """
        return _Part(self, (0.0, 1.0), speaks=False)


class _Part(Feedback):
    def __init__(self, whole: Feedback, stretch: tuple[float, float] | None, speaks: bool) -> None:
        self._whole, self._stretch, self._speaks = whole, stretch, speaks

    def info(self, message: str) -> None:
        if self._speaks:
            self._whole.info(message)

    def warn(self, message: str) -> None:
        if self._speaks:
            self._whole.warn(message)

    def record(self, message: str, severity: int) -> None:
        if self._speaks:
            self._whole.record(message, severity)

    def progress(self, fraction: float) -> None:
        if self._stretch:
            start, end = self._stretch
            self._whole.progress(start + fraction * (end - start))

    def cancelled(self) -> bool:
        return self._whole.cancelled()


SILENT = Feedback()
