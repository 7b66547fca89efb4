"""Public data sets and peers' answers (from ISOPLETH_TEST_DATA), and simulated fields."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import Feedback

ROOT = Path(__file__).resolve().parents[2]
MEUSE_MODEL = "0.05 Nug + 0.59 Sph(900)"


def public_path(name):
    folder = os.environ.get("ISOPLETH_TEST_DATA")
    if not folder:
        pytest.skip("ISOPLETH_TEST_DATA does not name the folder of public data and reference answers")
    return str(Path(folder) / name)


def public(name):
    return np.genfromtxt(public_path(name), delimiter=",", names=True)


def coordinates(table):
    return np.column_stack([table["x"], table["y"]])


def gaussian_field(rng, xy, covariance=lambda h: np.exp(-h / 200), nugget=0.0):
    matrix = covariance(cdist(xy, xy)) + (nugget + 1e-10) * np.eye(len(xy))
    return np.linalg.cholesky(matrix) @ rng.standard_normal(len(xy))


def scattered(count, seed=0, nugget=0.05, reach=200):
    """An exponential field of unit sill at random places in a 1 km square."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return xy, gaussian_field(rng, xy, lambda h: np.exp(-h / reach), nugget)


def surveys(count, draws, targets=200, covariance=lambda h: np.exp(-h / 200), nugget=0.05):
    """For each seed: the samples' places and values, then those of the targets, from one Gaussian field."""
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 1000, (count + targets, 2))
        values = gaussian_field(rng, xy, covariance, nugget)
        yield xy[:count], values[:count], xy[count:], values[count:]


def matern(reach):
    return lambda h: (1 + h / reach) * np.exp(-h / reach)


def rmse(a, b):
    return float(np.sqrt(np.mean((a - b) ** 2)))


class Recorder(Feedback):
    def __init__(self):
        self.notes, self.warnings = "", ""

    def info(self, message):
        self.notes += message + "\n"

    def warn(self, message):
        self.warnings += message + "\n"


def source_files():
    """The Python files that ship."""
    return [
        *ROOT.glob("*.py"),
        *(path for part in ("core", "algorithms", "gui") for path in (ROOT / part).rglob("*.py")),
    ]
