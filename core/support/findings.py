"""What reading, fitting and mapping noticed, kept for the verdict and the report."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from .feedback import CAUTION, SILENT, Feedback


class Finding(NamedTuple):
    """The verdict quotes its `text`. The log and the report add the `advice`."""

    severity: int
    text: str
    advice: str = ""

    @classmethod
    def of(cls, message: str, severity: int) -> Finding:
        """From a warning, whose first sentence says what was found."""
        return cls(severity, *re.split(r"(?<=[.?]) (?![a-z0-9])", message, maxsplit=1))

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


class Log(Feedback):
    """Passes each note and warning on to `listener`, once, and keeps them."""

    def __init__(self, listener: Feedback = SILENT) -> None:
        self._listener = listener
        self.notes: list[str] = []
        self.findings: list[Finding] = []

    @property
    def warnings(self) -> list[str]:
        """Worst first."""
        return [str(finding) for finding in sorted(self.findings, key=lambda finding: -finding.severity)]

    def info(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._listener.info(message)

    def warn(self, message: str) -> None:
        self.record(message, CAUTION)

    def record(self, message: str, severity: int) -> None:
        self.add(Finding.of(message, severity))

    def add(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)
            self._listener.record(str(finding), finding.severity)

    def facts(self, facts: Mapping[str, str]) -> None:
        """Lines that are not kept as notes, because reports show them as tables."""
        for label, value in facts.items():
            self._listener.info(f"{label}: {value}")

    def progress(self, fraction: float) -> None:
        self._listener.progress(fraction)

    def cancelled(self) -> bool:
        return self._listener.cancelled()
