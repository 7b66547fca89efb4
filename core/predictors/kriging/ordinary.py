"""Ordinary kriging."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.samples import Samples
from ...data.trend import Trend
from ...support.feedback import SILENT, Feedback
from .base import KrigingSurface, LinearKriging


@dataclass(frozen=True)
class OrdinaryKriging(LinearKriging):
    """Kriging with an unknown, constant mean."""

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        return KrigingSurface(self, samples, self._solver(samples, Trend(samples.space, samples.xy), feedback))
