"""An HTML page built from plain text, tables and plots. Everything given to it is escaped."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Callable, Union

from ...core.support.feedback import REMARK
from ...core.support.findings import Log
from ...core.support.large_stack import on_large_stack
from ...core.support.messages import format_number, format_p, format_value, tr
from ..support.page_style import STYLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Draws one plot. matplotlib may be missing, so it is imported only where a figure is made.
Panel = Callable[["Axes"], None]
TableCell = Union[str, float, None]


def plain(text: str) -> str:
    """Users' text for a plot, where matplotlib would read $…$ as a formula."""
    return text.replace("$", r"\$")


class PValue(float):
    """A cell that is written as a p-value."""


def format_cell(value: TableCell) -> str:
    """Counts are grouped in thousands, and measured values are not."""
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return "–"
    if isinstance(value, PValue):
        return format_p(value)
    return format_value(value, ",") if isinstance(value, Integral) else format_number(value)


class Report:
    """The `lead` comes first, or else the log's warnings. What the log says besides comes last."""

    def __init__(self, title: str, log: Log, lead: str = "") -> None:
        self._title, self.log, self._lead = title, log, lead
        self._parts: list[str] = []
        self._lacks_plots = ""

    def heading(self, text: str) -> None:
        self._parts.append(_heading(text))

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def items(self, texts: Iterable[str]) -> None:
        self._parts.append(_items(texts))

    def facts(self, facts: Mapping[str, TableCell]) -> None:
        rows = (f"<tr><th>{escape(label)}</th><td>{escape(format_cell(v))}</td></tr>" for label, v in facts.items())
        self._parts.append(f"<table>{''.join(rows)}</table>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[TableCell]]) -> None:
        rows = list(rows)
        kinds = ["" if isinstance(cell, str) else ' class="number"' for cell in (rows[0] if rows else header)]

        def line(tag: str, cells: Sequence[TableCell]) -> str:
            return (
                "<tr>" + "".join(f"<{tag}{k}>{escape(format_cell(c))}</{tag}>" for k, c in zip(kinds, cells)) + "</tr>"
            )

        self._parts.append("<table>" + "\n".join([line("th", header), *(line("td", row) for row in rows)]) + "</table>")

    def figure(self, caption: str, *panels: Panel, height: float = 3.6, wide: bool = False) -> None:
        """Panels side by side; each draws on the matplotlib axes that it is given."""
        self.log.check()
        try:
            # Never pyplot: it belongs to the main thread.
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure
        except Exception as error:  # a build for another numpy raises other errors than ImportError
            self._lacks_plots = f"{type(error).__name__}: {error}"
            return
        picture = io.BytesIO()

        def render() -> None:
            figure = Figure(figsize=(9.6 if wide or len(panels) > 1 else 7.6, height), dpi=100, constrained_layout=True)
            for draw, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0]):
                axes.tick_params(labelsize=8)
                draw(axes)
            FigureCanvasAgg(figure).print_png(picture, metadata={"Software": None})

        # matplotlib inverts its transforms.
        on_large_stack(render)
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'
        )

    def html(self) -> str:
        if self._lacks_plots:
            self.log.record(
                tr(
                    "The report has no plots, because this QGIS cannot load the Python package matplotlib ({error}).",
                    error=self._lacks_plots,
                ),
                REMARK,
            )
        warnings = [f'<p class="warning">{escape(each)}</p>' for each in self.log.warnings if each not in self._lead]
        lines = [
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">',
            f"<title>{escape(self._title)}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escape(self._title)}</h1>",
            *([f'<p class="lead">{escape(self._lead)}</p>'] if self._lead else warnings),
            *self._parts,
            *([_heading(tr("Warnings in full")), *warnings] if self._lead and warnings else []),
            *([_heading(tr("Notes")), _items(self.log.notes)] if self.log.notes else []),
            "</body></html>\n",
        ]
        return "\n".join(lines)

    def save(self, path: Path) -> None:
        path.write_text(self.html(), encoding="utf-8", errors="replace")


def _heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def _items(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"
