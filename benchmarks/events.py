"""Generated point patterns for the benchmarks, in the unit square."""

import numpy as np


def poisson(rng, count):
    return rng.uniform(size=(rng.poisson(count), 2))


def thomas(rng, count, parents, spread):
    """Gaussian clusters around Poisson parents, some of which lie outside the square."""
    margin = 4 * spread
    centres = rng.uniform(-margin, 1 + margin, (rng.poisson(parents * (1 + 2 * margin) ** 2), 2))
    xy = np.repeat(centres, rng.poisson(count / parents, len(centres)), axis=0)
    xy += rng.normal(0, spread, xy.shape)
    return xy[((xy > 0) & (xy < 1)).all(axis=1)]


def log_gaussian_cox(rng, count, variance, reach, side=64):
    """The log intensity has an exponential covariance, by circulant embedding on `side` by `side` cells."""
    lags = np.minimum(np.arange(2 * side), np.arange(2 * side, 0, -1)) / side
    spectrum = np.fft.rfft2(variance * np.exp(-np.hypot(lags[:, None], lags) / reach)).real.clip(0)
    field = np.fft.irfft2(np.sqrt(spectrum) * np.fft.rfft2(rng.normal(size=(2 * side, 2 * side))))[:side, :side]
    counts = rng.poisson(count / side**2 * np.exp(field - variance / 2))
    cells = np.repeat(np.indices(counts.shape).reshape(2, -1).T, counts.ravel(), axis=0)
    return (cells + rng.uniform(size=cells.shape)) / side


def tilted(rng, xy, slope):
    """Thinned so that the log intensity rises by `slope` from west to east."""
    return xy[rng.uniform(size=len(xy)) < np.exp(slope * (xy[:, 0] - 1))]
