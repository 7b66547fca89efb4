"""The workbench's widgets under the mouse and the keys. They need only Qt, so test_pyqt6.py runs these too."""

import threading

import numpy as np
import pytest
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPalette

from isopleth.core import Samples, leave_one_out, parse_variogram
from isopleth.core.workbench.setup import Setup
from isopleth.core.workbench.survey import Survey
from isopleth.gui.widgets.jobs import Job
from isopleth.gui.widgets.panel import Panel

from support import hands
from support.data import scattered

XY, FIELD = scattered(70)
MODEL = parse_variogram("0.1 Nug + 0.7 Sph(250)")


def load(panel, values=FIELD, model=MODEL):
    panel.session.load(lambda _: Survey(Samples(XY, values), "z", "m", str, XY), Setup(model))
    hands.settle(panel.session)


@pytest.fixture
def panel(qgis_app):
    panel = Panel()
    panel.resize(1300, 660)
    panel.show()
    load(panel)
    yield panel
    assert not panel.grab().isNull()
    panel.session.stop()
    panel.close()


def handle(panel, number):
    found = panel.variogram.handles()[number]
    return panel.variogram.to_point(found.distance, found.height)


def test_a_drag_moves_the_model_and_the_scores_and_is_one_step_to_undo(panel):
    session, automatic = panel.session, panel.scores.automatic[0].text()
    hands.drag(panel.variogram, handle(panel, 1), panel.variogram.to_point(350, 0.5))
    hands.settle(session)
    assert (session.model.practical_range, session.model.sill) == pytest.approx((350, 0.5), rel=0.03)
    assert panel.editor.notation.text() == str(session.model)
    rmse = leave_one_out(Setup().predictor(session.model).fit(Samples(XY, FIELD))).rmse
    assert float(panel.scores.own[1].text()) == pytest.approx(rmse, rel=1e-3)
    stated = np.sqrt(np.nanmean(session.own.result.std_error**2))
    assert stated <= float(panel.scores.own[0].text()) < 1.2 * stated
    assert panel.scores.automatic[0].text() == automatic != "–"
    dragged = session.model
    hands.click(panel.undo)
    assert session.model == MODEL
    hands.click(panel.redo)
    assert session.model == dragged
    hands.click(panel.editor.automatic)
    assert session.model == session.automatic.result


def test_the_curve_follows_before_the_release_and_escape_takes_it_back(panel):
    hands.press(panel.variogram, handle(panel, 0))
    hands.move(panel.variogram, point := panel.variogram.to_point(0, 0.4))
    assert panel.session.model.nugget == pytest.approx(0.4, abs=0.01)
    hands.key(panel.variogram, Qt.Key.Key_Escape)
    hands.release(panel.variogram, point)
    assert (panel.session.model, panel.session.history) == (MODEL, [])
    hands.key(panel.variogram, Qt.Key.Key_Up)
    assert panel.session.model.nugget > 0.1


def test_values_are_typed_held_and_refitted(panel):
    editor, session = panel.editor, panel.session
    hands.enter(editor.values["nugget"], "0,3")
    hands.click(editor.locks["nugget"])
    hands.click(editor.refit)
    hands.settle(session)
    assert session.model.nugget == 0.3
    assert session.model.terms[1].range != 250
    hands.click(editor.add)
    assert len(session.model.structures) == 2
    hands.settle(session)
    hands.click(editor.removers[1])
    assert len(session.model.structures) == 1


@pytest.mark.slow
def test_the_ellipse_turns_the_anisotropy(panel):
    plot = panel.variogram_map
    hands.drag(plot, plot.ends()[1], plot.to_point(0.2 * plot.extent[2], -0.2 * plot.extent[2]))
    term = panel.session.model.terms[1]
    assert (term.angle, term.ratio) == pytest.approx((45, 0.2 * 2**0.5 / 0.8), rel=0.12)


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("nugget", "<b>", "'<b>' is not one"),
        ("range 0", "-5", "range must be above zero"),
        ("notation", "1 Foo(3)", "no family 'Foo'"),
    ],
)
@pytest.mark.slow
def test_a_slip_is_explained_and_changes_nothing(panel, name, text, says):
    hands.enter(panel.editor.values.get(name, panel.editor.notation), text)
    assert says in panel.verdict.toPlainText()
    assert panel.session.model == MODEL


@pytest.mark.slow
def test_bad_data_give_a_message_and_there_is_a_way_back(panel):
    hands.choose(panel.options.controls["transform"], "Logarithm")
    hands.settle(panel.session)
    assert "values are negative" in panel.verdict.toPlainText()
    assert panel.session.final_setup() is None
    hands.click(panel.undo)
    hands.settle(panel.session)
    assert "typical error" in panel.verdict.toPlainText()
    load(panel, np.ones(70), None)
    assert "do not vary" in panel.verdict.toPlainText()


def test_a_box_selects_the_samples_in_it(panel):
    chosen, plot = [], panel.validation
    panel.selected.connect(chosen.append)
    ordered = np.sort(FIELD)
    gap = np.diff(ordered[10:-10]).argmax() + 10
    level = ordered[gap : gap + 2].mean()
    hands.drag(plot, plot.to_point(plot.extent[0], level), plot.area().topRight() + QPointF(3, -3))
    np.testing.assert_array_equal(chosen[-1], panel.session.survey.result.samples.values > level)


def test_a_click_on_the_map_shows_its_neighbours(panel):
    hands.enter(panel.options.controls["max_points"], "8")
    hands.settle(panel.session)
    hands.click(panel.prediction, panel.prediction.to_point(500, 500))
    hands.settle(panel.session)
    found = panel.prediction.probe
    nearest = XY[np.argsort(np.hypot(*(XY - found.place).T))[:8]]
    assert sorted(found.neighbours.tolist()) == sorted(nearest.tolist())
    assert "from 8 samples" in panel.verdict.toPlainText()


def test_the_plots_follow_a_dark_palette(panel):
    panel.setPalette(QPalette(QColor("#303030")))
    assert panel.variogram.grab().toImage().pixelColor(6, 100).lightness() < 60


def test_only_the_latest_request_is_worked_on():
    job, started, go = Job({}), [], threading.Event()

    def work(number, feedback):
        started.append(number)
        go.wait(10)
        feedback.check()
        return number

    for number in range(5):
        job.request(number, lambda feedback, number=number: work(number, feedback))
    go.set()
    while job.busy:
        job.wait(10)
        job.poll()
        assert job.result in (None, 4)
    assert (started, job.current) == ([0, 4], 4)
