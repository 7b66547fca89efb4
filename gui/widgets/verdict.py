"""The scores beside the automatic fit's, and the verdict with any messages."""

from __future__ import annotations

import math
from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFontMetrics
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QTextBrowser, QWidget

from ...core.support.messages import format_number, tr
from ...core.workbench.preview import Preview, Probe
from .plot import RIGHT
from .session import Session
from .theme import Theme


class Scores(QWidget):
    """`own` and `automatic` are the two columns."""

    def __init__(self) -> None:
        super().__init__()
        rows = {
            tr("Error of the map"): tr("The expected root mean squared error over the cells that are shown."),
            tr("At the samples"): tr("The root mean squared error, with each sample predicted from the others."),
            tr("Gain on the mean"): tr("How much smaller that error is than with the mean everywhere."),
            tr("In the 95% interval"): tr("The share of the samples inside their interval. About 95% is honest."),
            tr("Mean z²"): tr("The real squared errors over the stated ones. About 1 is honest."),
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(2, 6, 2, 0)
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(12)
        grid.setColumnStretch(0, 1)
        for row, (label, hint) in enumerate(rows.items(), start=1):
            grid.addWidget(name := QLabel(label), row, 0)
            name.setToolTip(hint)
        self.own, self.automatic = ([QLabel() for _ in rows] for _ in range(2))
        for column, (title, cells) in enumerate(((tr("Yours"), self.own), (tr("Automatic"), self.automatic)), start=1):
            grid.setColumnMinimumWidth(column, 60)
            for row, cell in enumerate([QLabel(f"<b>{escape(title)}</b>"), *cells]):
                cell.setAlignment(RIGHT)
                grid.addWidget(cell, row, column)

    def present(self, session: Session) -> None:
        for cells, job in ((self.own, session.own), (self.automatic, session.baseline)):
            for cell, text in zip(cells, _scores(job.result)):
                cell.setText(text)
                cell.setEnabled(job.settled)


def _scores(preview: Preview | None) -> list[str]:
    if preview is None or math.isnan(preview.verdict.gain):
        return ["–"] * 5
    found = preview.verdict.scores
    z_squared = format_number(found.mean_squared_z_score, 3).replace("nan", "–")
    return [
        format_number(preview.verdict.map_rmse, 4),
        format_number(found.rmse, 4),
        f"{preview.verdict.gain:.1%}",
        f"{found.coverage:.1%}",
        z_squared,
    ]


class VerdictView(QTextBrowser):
    """The clicked place, any errors, the verdict, the warnings, and what was said in reading the layer."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Verdict"))
        self.setOpenLinks(False)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFixedHeight(5 * QFontMetrics(self.font()).lineSpacing() + 20)
        self._html = ""

    def present(self, session: Session, refusal: str, if_empty: str) -> None:
        theme, preview = Theme(self.palette()), session.preview.result
        lines = [_line(theme.accent, "✖", text) for text in dict.fromkeys(filter(None, [refusal, *session.errors]))]
        if preview:
            sound = not preview.verdict.level
            lines.append(_line(theme.good if sound else theme.warning, "✔" if sound else "▲", preview.verdict.text))
        lines += [_line(theme.warning, "▲", text) for text in session.warnings if not _quoted(text, preview)]
        if preview and session.probe.result:
            lines.insert(0, _line(theme.ink, "✚", _describe(session.probe.result)))
        if preview and not session.setup.model:
            why = tr(
                "The automatic curve is fitted to the samples themselves, to predict them well, so it may sit off the "
                "lags, above all the long ones. “Refit” follows the lags instead."
            )
            lines.append(_line(theme.ink, "•", why))
        if session.survey.result and session.survey.result.notes and lines:
            lines.append(_line(theme.ink, "•", " ".join(session.survey.result.notes)))
        html = "".join(lines) or escape(tr("Working…") if session.busy else if_empty)
        if html != self._html:
            self._html = html
            self.setHtml(html)


def _quoted(warning: str, preview: Preview | None) -> bool:
    return preview is not None and warning in preview.verdict.text


def _line(colour: QColor, mark: str, text: str) -> str:
    return f'<p style="margin: 0 0 3px 0"><b style="color: {colour.name()}">{mark}</b>&nbsp; {escape(text)}</p>'


def _describe(probe: Probe) -> str:
    found = probe.prediction
    if not len(probe.weights) or found.std_error is None or math.isnan(found.value[0]):
        return tr("The search finds too few samples at this place, so it gets no value.")
    text = tr(
        "Here the prediction is {value:.4g}, with a standard error of {error:.3g}, from {count:,} samples. The largest "
        "weights are {weights}.",
        value=found.value[0],
        error=found.std_error[0],
        count=len(probe.weights),
        weights="; ".join(f"{weight:.0%}" for weight in probe.weights[:5]),
    )
    return f"{text} {tr('The dashed ellipse is the range.')}" if probe.uses_all and len(probe.outline) else text
