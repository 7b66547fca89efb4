"""Mouse and key events, sent through a widget's window as the system's are. It needs Qt alone."""

import time

from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def wait_until(done, seconds=120):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline, "waited in vain"
        QApplication.processEvents()
        time.sleep(0.003)


def pause(seconds):
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end)


def settle(session):
    QApplication.processEvents()
    wait_until(lambda: not session.busy)
    QApplication.processEvents()


def _at(widget, point):
    point = widget.rect().center() if point is None else QPointF(point).toPoint()
    return widget.window().windowHandle(), widget.mapTo(widget.window(), point)


def press(widget, point):
    window, place = _at(widget, point)
    QTest.mouseMove(window, place)
    QTest.mousePress(window, LEFT, PLAIN, place)


def move(widget, point):
    QTest.mouseMove(*_at(widget, point))


def release(widget, point):
    window, place = _at(widget, point)
    QTest.mouseRelease(window, LEFT, PLAIN, place)


def click(widget, point=None):
    press(widget, point)
    release(widget, point)


def drag(widget, start, end):
    press(widget, start)
    for step in range(1, 5):
        move(widget, start + (end - start) * (step / 4))
    release(widget, end)


def key(widget, code):
    QTest.keyClick(widget, code)


def enter(field, text):
    field.selectAll()
    QTest.keyClicks(field, text)
    key(field, Qt.Key.Key_Return)


def choose(box, text):
    """By the arrow keys, so every option on the way is chosen in turn."""
    steps = box.findText(text) - box.currentIndex()
    for _ in range(abs(steps)):
        key(box, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
