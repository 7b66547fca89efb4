"""What the reports on point patterns share."""

from __future__ import annotations

from typing import Any

from ...core.patterns.pattern import Pattern
from ...core.support.messages import tr
from ..base.colours import INK
from .maps import Panel, frame, thinned


def conclusion(verdict: str, p_value: float) -> str:
    if verdict == "clustered":
        return tr("The events are clustered: they bunch together more than chance would give (p = {p:.2g}).", p=p_value)
    if verdict == "regular":
        return tr(
            "The events are regular: they are spaced more evenly than chance would give (p = {p:.2g}).", p=p_value
        )
    return tr("The events are consistent with a random pattern (p = {p:.2g}).", p=p_value)


def events_panel(pattern: Pattern) -> Panel:
    def draw(axes: Any) -> None:
        for part in pattern.window.parts:
            for ring in part:
                axes.plot(*ring.T, color="#555555", linewidth=0.8)
        axes.plot(*thinned(*pattern.xy.T), ".", color=INK, markersize=4 if len(pattern) < 300 else 1.5)
        frame(axes, pattern.window.extent, pattern.ellipsoid is not None)

    return draw
