"""Generated data for the benchmarks, in a 10 km square."""

import numpy as np

SIDE = 10_000.0
MODEL = "0.1 Nug + 1 Exp(1500)"


def places(rng, count, layout="uniform"):
    xy = rng.uniform(0, SIDE, (count, 2))
    if layout == "clusters":
        centres = rng.uniform(0.05 * SIDE, 0.95 * SIDE, (40, 2))
        xy = (centres[rng.integers(0, 40, count)] + rng.normal(0, SIDE / 60, (count, 2))) % SIDE
    elif layout == "tracks":
        track = rng.integers(0, 40, count)
        xy[:, 1] = (track + 0.5) * SIDE / 40 + 40 * np.sin(xy[:, 0] / 700 + track)
    return xy


def field(rng, xy, reach=1500.0, nugget=0.1, smoothness=0.5, waves=500):
    """A Matérn field of unit sill as a sum of random waves, plus noise."""
    frequencies = rng.normal(size=(waves, 2)) / np.sqrt(rng.chisquare(2 * smoothness, (waves, 1))) / reach
    phases = rng.uniform(0, 2 * np.pi, waves)
    parts = np.array_split(xy, 1 + len(xy) // 2000)
    signal = np.concatenate([np.cos((part @ frequencies.T + phases).astype("f4")).sum(axis=1) for part in parts])
    return signal * np.sqrt(2 / waves) + rng.normal(0, np.sqrt(nugget), len(xy))


def write_table(path, xy, values):
    np.savetxt(path, np.column_stack([xy, values]), "%.10g", ",", header="x,y,z", comments="")
