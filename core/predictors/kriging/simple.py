"""Simple kriging."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.samples import Samples
from ...support.feedback import SILENT, Feedback
from .base import KrigingSurface, LinearKriging


@dataclass(frozen=True)
class SimpleKriging(LinearKriging):
    """Kriging with a known `mean`; None takes the samples' mean."""

    mean: float | None = None

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        mean = float(samples.values.mean()) if self.mean is None else self.mean
        return KrigingSurface(self, samples, self._solver(samples, mean, feedback, true_sill=True))
