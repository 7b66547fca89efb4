"""Feedback that remembers what was said, so that a report can repeat it."""

from __future__ import annotations

from collections.abc import Mapping

from ...core.support.feedback import SILENT, Feedback


class Log(Feedback):
    """Passes each note and warning on to `listener`, once."""

    def __init__(self, listener: Feedback = SILENT) -> None:
        self._listener = listener
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._listener.info(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._listener.warn(message)

    def facts(self, facts: Mapping[str, str]) -> None:
        """Lines that are not kept as notes, because reports show them as tables."""
        for label, value in facts.items():
            self._listener.info(f"{label}: {value}")

    def progress(self, fraction: float) -> None:
        self._listener.progress(fraction)

    def cancelled(self) -> bool:
        return self._listener.cancelled()
