"""How soon the workbench follows a change, and the longest that its window stands still. Usage: workbench.py [N...]"""

import sys
import time

import numpy as np
from fields import field, places
from qgis.PyQt.QtWidgets import QApplication

from isopleth.core import Samples, parse_variogram
from isopleth.core.workbench.setup import Setup
from isopleth.core.workbench.survey import Survey
from isopleth.gui.widgets.panel import Panel

SHAPES = ("Sph(3000)", "Exp(1500)", "Gau(1000)", "Mat(700, nu=1.3)")


def wait(done):
    """The seconds until then, and the longest pause between two turns of the event loop."""
    start = last = time.perf_counter()
    longest = 0.0
    while not done():
        application.processEvents()
        time.sleep(0.002)
        longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
    return last - start, longest


def measure(count):
    rng = np.random.default_rng(0)
    xy = places(rng, count)
    values, session = field(rng, xy), panel.session
    session.load(lambda _: Survey(Samples(xy, values), "z", "m", str, xy), Setup())
    opening, pause = wait(lambda: not session.busy)
    curves, maps = [], []
    for shape in SHAPES:
        start = time.perf_counter()
        session.drag(parse_variogram(f"0.1 Nug + 1 {shape}"))
        panel.variogram.repaint()
        curves.append(time.perf_counter() - start)
        seconds, still = wait(lambda: session.own.settled)
        maps.append(curves[-1] + seconds)
        session.settle()
        pause = max(pause, still, wait(lambda: not session.busy)[1])
    return f"| {count:,} | {opening:.2g} | {max(curves):.2g} | {min(maps):.2g} to {max(maps):.2g} | {pause:.2g} |"


application = QApplication([])
panel = Panel()
panel.resize(1340, 700)
panel.show()
print("| Samples | Automatic fit and map | Curve | Preview and scores | Longest pause |\n|---|---|---|---|---|")
for size in sys.argv[1:] or (1000, 100_000):
    print(measure(int(size)), flush=True)
