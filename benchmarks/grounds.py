"""Generated surveys of hard ground, each with its truth, in a 10 km square."""

import numpy as np
from fields import SIDE, field

# Each ground takes a random generator, and gives the places of the samples and a function that gives the values.


def scattered(rng, count=100):
    return rng.uniform(0, SIDE, (count, 2))


def lattice(side=10):
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) * SIDE / side


def lines(rng):
    along = np.tile(np.linspace(0, SIDE, 50), 5)
    return np.column_stack([along, (np.arange(5).repeat(50) + 0.5) * SIDE / 5 + rng.normal(0, 15, 250)])


def clusters(rng, count=8, size=20, spread=120):
    return (0.1 * SIDE + 0.8 * scattered(rng, count)).repeat(size, axis=0) + rng.normal(0, spread, (count * size, 2))


def town(rng):
    return np.vstack([rng.uniform(0.3, 0.7, 2) * SIDE + rng.normal(0, 300, (120, 2)), scattered(rng, 12)])


def gaussian(rng, **settings):
    """One field of unit variance, with fresh noise at every call."""
    seed, nugget = rng.integers(1 << 30), settings.pop("nugget", 0.03)
    settings = {"reach": 2500, "nugget": 0, **settings}
    return lambda xy: field(np.random.default_rng(seed), xy, **settings) + rng.normal(0, nugget**0.5, len(xy))


def bump(xy, centre, width):
    return np.exp(-np.sum((xy - centre) ** 2, axis=1) / (2 * width**2))


def symmetric(layout, **settings):
    def ground(rng):
        unit = gaussian(rng, **settings)
        return layout(rng), lambda xy: 50 + 8 * unit(xy)

    return ground


def shaped(shape, layout=scattered, **settings):
    def ground(rng):
        unit = gaussian(rng, **settings)
        return layout(rng), lambda xy: shape(unit(xy), xy)

    return ground


def hot_spots(rng):
    """A soil grid with a background of 30, and three spots of 400 to 900 that each lie near a sample."""
    xy, unit = lattice(), gaussian(rng)
    centres, heights = xy[rng.choice(100, 3, replace=False)] + rng.uniform(-300, 300, (3, 2)), rng.uniform(400, 900, 3)
    return xy, lambda at: 30 * np.exp(0.15 * unit(at)) + sum(h * bump(at, c, 350) for c, h in zip(centres, heights))


def plume(rng):
    """A well at the source, and a narrow tail to the east."""
    source, unit = rng.uniform(0.2, 0.5, 2) * SIDE, gaussian(rng)

    def truth(xy):
        east, north = (xy - source).T
        tail = np.exp(
            -np.maximum(east, 0) / 900 - np.minimum(east, 0) ** 2 / 1e5 - north**2 / (1e5 + 60 * np.abs(east))
        )
        return 10 * np.exp(0.3 * unit(xy)) + 950 * tail

    return np.vstack([source, scattered(rng, 80)]), truth


def pumping_well(rng):
    well, unit = rng.uniform(0.3, 0.7, 2) * SIDE, gaussian(rng, smoothness=1.5, nugget=0.001)

    def truth(xy):
        drawdown = 4 * np.log(np.maximum(3000 / np.maximum(np.hypot(*(xy - well).T), 10), 1))
        return 120 - xy[:, 0] / 1000 + unit(xy) - drawdown

    return np.vstack([well, scattered(rng, 60)]), truth


def preferential(rng):
    """Sampled in proportion to a lognormal value."""
    unit, candidates = gaussian(rng), scattered(rng, 4000)
    chance = np.exp(unit(candidates))
    return candidates[rng.choice(4000, 120, replace=False, p=chance / chance.sum())], lambda xy: 20 * np.exp(unit(xy))


def revisits(rng):
    return clusters(rng, 50, 3, 2)


def one_side(rng):
    return np.vstack([scattered(rng, 100) * (0.45, 1), scattered(rng, 3)])


def ring(rng):
    """Around a lake that nobody sampled."""
    turn, radius = rng.uniform(0, 2 * np.pi, 120), rng.uniform(0.4, 0.5, 120) * SIDE
    return SIDE / 2 + radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


LAYOUTS = {
    "plain": symmetric(scattered),
    "plain, smooth": symmetric(scattered, smoothness=1.5, reach=1200),
    "regular grid": symmetric(lambda rng: lattice()),
    "lines": symmetric(lines),
    "clusters": symmetric(clusters),
    "town": symmetric(town),
    "revisits": symmetric(revisits),
    "one side": symmetric(one_side),
    "ring": symmetric(ring),
    "few samples": symmetric(lambda rng: scattered(rng, 15)),
}
FEATURES = {
    "hot spots": hot_spots,
    "plume": plume,
    "pumping well": pumping_well,
    "preferential": preferential,
    "step": shaped(lambda unit, xy: 10 + unit + 12 * (xy[:, 0] + 0.3 * xy[:, 1] > 0.6 * SIDE)),
    "ridge": shaped(lambda unit, xy: 5 + 0.2 * unit + 10 * np.exp(-(((xy[:, 0] - xy[:, 1]) / 700) ** 2))),
    "lognormal": shaped(lambda unit, xy: 20 * np.exp(unit)),
    "mostly zeros": shaped(lambda unit, xy: 10 * np.maximum(unit - 0.4, 0) ** 1.5),
    "rough half": shaped(lambda unit, xy: 50 + unit * np.where(xy[:, 0] > SIDE / 2, 9, 3)),
    "skewed lines": shaped(lambda unit, xy: 20 * np.exp(0.7 * unit), lines),
}
GROUNDS = {**LAYOUTS, **FEATURES}
