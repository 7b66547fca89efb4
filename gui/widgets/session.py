"""The workbench's state: its setup, the way back to earlier ones, and the work that keeps the views in step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.variogram.axes import axes_of
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram
from ...core.workbench.preview import Canvas, Preview, Probe, make_preview, probe, sharpened, with_search_decided
from ...core.workbench.refit import refit
from ...core.workbench.setup import Setup
from ...core.workbench.survey import PairViews, Scale, Survey
from .jobs import Job, Work

_POLL_MILLISECONDS = 10
# Core notices a cancel within about a second.
_SECONDS_TO_STOP = 3.0


class Session(QObject):
    """`changed` follows every step and result. `moved` precedes a new setup, and `edited` follows the user's."""

    changed = pyqtSignal()
    moved = pyqtSignal()
    edited = pyqtSignal()

    def __init__(self, labels: Mapping[str, str], parent: QObject | None = None) -> None:
        """`labels` are the window's names for the parameters that core's messages mention."""
        super().__init__(parent)
        self.survey: Job[Survey] = Job(labels)
        self.canvas: Job[Canvas] = Job(labels)
        self.scale: Job[Scale] = Job(labels)
        self.pairs: Job[PairViews] = Job(labels)
        self.lags: Job[Lags] = Job(labels)
        self.automatic: Job[Variogram] = Job(labels)
        self.refitted: Job[Variogram] = Job(labels)
        self.baseline: Job[Preview] = Job(labels)
        self.own: Job[Preview] = Job(labels)
        self._sharp: Job[Preview] = Job(labels)
        self.probe: Job[Probe] = Job(labels)
        self._on_scale: list[Job[Any]] = [
            self.pairs,
            self.lags,
            self.automatic,
            self.refitted,
            self.baseline,
            self.own,
            self._sharp,
            self.probe,
        ]
        self._jobs: list[Job[Any]] = [self.survey, self.canvas, self.scale, *self._on_scale]
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)
        self.setup = self._settled = Setup()
        self.undone: list[Setup] = []
        self.history: list[Setup] = []
        self._place: tuple[float, float] | None = None
        self._scale_shown: Scale | None = None

    @property
    def model(self) -> Variogram | None:
        return self.setup.model or self.automatic.result

    @property
    def preview(self) -> Job[Preview]:
        """The job whose map is shown. The baseline's stays until the first of the user's own arrives."""
        return self.own if self.setup.model and (self.own.result or self.own.error) else self.baseline

    @property
    def maps(self) -> Preview | None:
        """The `preview`, in all its cells once they are known."""
        shown, sharp = self.preview.result, self._sharp.result
        return sharp if shown and sharp and sharp.surface is shown.surface else shown

    @property
    def busy(self) -> bool:
        return any(job.busy for job in self._jobs)

    @property
    def errors(self) -> list[str]:
        jobs = self._reporting(self.survey, self.scale, self.canvas, self.refitted, self.preview, self.lags, self.probe)
        return [job.error for job in jobs if job.error]

    @property
    def warnings(self) -> list[str]:
        jobs = self._reporting(self.preview, self.survey, self.scale, self.lags)
        return list(dict.fromkeys(text for job in jobs for text in job.warnings))

    def final_setup(self) -> Setup | None:
        """With the model and the neighbourhood that the preview has. None until they are known."""
        model = self.setup.model or self.automatic.current
        if model is None or self.scale.current is None:
            return None
        setup, baseline = replace(self.setup, model=model), self.baseline.current
        return with_search_decided(setup, baseline) if baseline else setup

    def load(self, read: Work[Survey] | None, setup: Setup | None = None) -> None:
        """Other samples, or none. Without a `setup`, the present one and its history stay."""
        for job in self._jobs:
            job.clear()
        if setup is not None:
            self.setup, self._settled, self.history, self.undone, self._place = setup, setup, [], [], None
        self.moved.emit()
        if read:
            self.survey.request(object(), read)
        self._update()

    def change(self, **changes: Any) -> None:
        self.setup = self.setup.changed(**changes)
        self.settle()

    def drag(self, model: Variogram) -> None:
        """One of many steps, which `settle` turns into a single change."""
        self.setup = replace(self.setup, model=model)
        self.refitted.clear()
        self._update(interrupt=False)

    def abandon_drag(self) -> None:
        self._move_to(self._settled)

    def settle(self) -> None:
        if self.setup != self._settled:
            self.history.append(self._settled)
            self.undone.clear()
        self._move_to(self.setup)

    def undo(self) -> None:
        if self.history:
            self.undone.append(self._settled)
            self._move_to(self.history.pop())

    def redo(self) -> None:
        if self.undone:
            self.history.append(self._settled)
            self._move_to(self.undone.pop())

    def refit(self) -> None:
        scale, model = self.scale.current, self.model
        if scale and model:
            self.refitted.request(object(), partial(refit, scale, self.setup, model))
            self._update()

    def inspect(self, place: tuple[float, float] | None) -> None:
        self._place = place
        self.probe.clear()
        self._update()

    def stop(self) -> None:
        """Drop all work, and wait for it to let go of the layers."""
        self.load(None)
        for job in self._jobs:
            job.wait(_SECONDS_TO_STOP)
            job.poll()
        self._timer.stop()

    def _reporting(self, *jobs: Job[Any]) -> tuple[Job[Any], ...]:
        """These jobs, and the automatic fit while its model is the one in use."""
        return jobs if self.setup.model else (*jobs, self.automatic)

    def _move_to(self, setup: Setup) -> None:
        different, self.setup, self._settled = setup != self._settled, setup, setup
        self.refitted.clear()
        self.moved.emit()
        self._update()
        if different:
            self.edited.emit()

    def _poll(self) -> None:
        if sum(job.poll() for job in self._jobs):
            if self.refitted.current:
                self.change(model=self.refitted.current)
            else:
                self._update(interrupt=self.setup == self._settled)
        if not self.busy:
            self._timer.stop()

    def _update(self, interrupt: bool = True) -> None:
        survey, setup = self.survey.current, self.setup
        if survey:
            resistant = setup.estimator != "matheron" and bool(setup.trend or survey.drift is not None)
            key = survey, setup.transform, setup.power, setup.trend, resistant
            self.scale.request(key, partial(Scale.of, survey, setup))
            self.canvas.request((survey, setup.clip), lambda _: Canvas(survey, setup.clip))
        scale = self.scale.current
        if scale is not self._scale_shown:
            self._scale_shown = scale
            for job in self._on_scale:
                job.clear()
        if survey and scale:
            self._request_views(scale, interrupt)
            self._request_maps(survey, interrupt)
        if self.busy and not self._timer.isActive():
            self._timer.start()
        self.changed.emit()

    def _request_views(self, scale: Scale, interrupt: bool) -> None:
        setup, model = self.setup, self.model
        self.automatic.request(setup.estimator, partial(scale.automatic_model, setup))
        self.pairs.request((setup.cutoff,), partial(PairViews, scale, setup.cutoff))
        axes = axes_of(model) if model and setup.directions == "axes" else ()
        key = setup.estimator, setup.cutoff, setup.width, setup.directions == "four", axes
        self.lags.request(key, partial(scale.lags, setup, model), interrupt)

    def _request_maps(self, survey: Survey, interrupt: bool) -> None:
        canvas = self.canvas.current
        if canvas is None:
            return

        def request(job: Job[Preview], setup: Setup, model: Variogram) -> None:
            kriging = setup.kriging_only()
            job.request((canvas, kriging, model), partial(make_preview, survey, canvas, kriging, model), interrupt)

        if self.automatic.current:
            request(self.baseline, self.setup, self.automatic.current)
        final = self.final_setup()
        if not self.setup.model:
            self.own.clear()
        elif final and final.model:
            request(self.own, final, final.model)
        shown = self.preview.result
        if shown and shown.is_draft and not self.preview.busy and not self.own.busy:
            self._sharp.request(shown, partial(sharpened, shown))
        elif self._sharp.busy:
            self._sharp.clear()
        if shown and self._place:
            self.probe.request((shown, self._place), partial(probe, survey, shown.surface, *self._place), interrupt)
