"""Generated surveys of hard ground, each with its truth, in a 10 km square."""

import numpy as np
from fields import SIDE, field

# Each ground takes a random generator, and gives the places of the samples and a function that gives the values.
# It may add a dict: a `drift` function, or the rings of a `mask`.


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


def half_the_limit(rng):
    """Of 400 lognormal values, those below the detection limit are entered as half of it."""
    xy, truth = shaped(lambda unit, xy: 20 * np.exp(1.2 * unit), lambda rng: scattered(rng, 400), nugget=0.15)(rng)
    limit = np.quantile(truth(xy), 0.3)
    return xy, lambda at: np.where((values := truth(at)) < limit, limit / 2, values)


def valley_stations(rng):
    """All above freezing, below a mountain that is not."""
    unit, candidates = gaussian(rng), scattered(rng, 400)

    def altitude(xy):
        return 500 + xy[:, 0] / 25 + 2000 * bump(xy, np.full(2, SIDE / 2), 1200)

    xy = candidates[altitude(candidates) < 1200][:70]
    return xy, lambda at: 11 - 0.0065 * altitude(at) + 0.4 * unit(at), {"drift": altitude}


def land_use(rng):
    """Six classes in patches, of which one has no sample."""
    centres, unit, effects, candidates = scattered(rng, 24), gaussian(rng), rng.normal(0, 6, 6), scattered(rng, 140)

    def kind(xy):
        # On the cells of the raster that will hold it.
        cells = (xy // (SIDE / 50) + 0.5) * SIDE / 50
        return np.linalg.norm(cells[:, None] - centres, axis=2).argmin(axis=1) % 6

    return candidates[kind(candidates) != 2], lambda at: 40 + effects[kind(at)] + 1.5 * unit(at), {"drift": kind}


def box(west, east):
    return [(west, 0), (east, 0), (east, SIDE), (west, SIDE), (west, 0)]


def map_sheets(rng):
    """A mask of two polygons, a millimetre apart."""
    return *symmetric(scattered)(rng), {"mask": [box(0, SIDE / 2), box(SIDE / 2 + 0.001, SIDE)]}


def lake_corner(rng):
    """Soundings along tracks in the north, where the lake is deepest."""
    unit, deepest = gaussian(rng, smoothness=1.5, nugget=0.001), rng.uniform((0.3, 0.8), (0.7, 0.9)) * SIDE
    xy = lines(rng) * (0.8, 0.25) + (0.1 * SIDE, 0.68 * SIDE)
    return xy, lambda at: 1.5 * np.exp(0.2 * unit(at)) + 8 * bump(at, deepest, 1500), {"mask": [box(0, SIDE)]}


def showers(rng):
    """The same gauges on every date."""
    size, dryness = rng.gamma(2, 3), rng.normal(0.3, 0.6)
    return shaped(lambda unit, xy: np.round(size * np.maximum(unit - dryness, 0) ** 1.6, 1), smoothness=1)(rng)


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
    "narrow ridge": shaped(
        lambda unit, xy: 0.02 * unit + np.exp(-(((xy[:, 0] - 0.4 * xy[:, 1] - 3000) / 400) ** 2)),
        lambda rng: scattered(rng, 150),
    ),
    "half the limit": half_the_limit,
    "percentages": shaped(lambda unit, xy: 100 / (1 + np.exp(-1.5 - 1.5 * unit))),
    "negative depths": shaped(lambda unit, xy: -4 * np.exp(0.8 * unit)),
}
# Each of these has its own methods.
SPECIAL = {
    "valley stations": (valley_stations, ("adaptivekriging", "universalkriging")),
    "land use": (land_use, ("adaptivekriging", "universalkriging", "serieskriging")),
    "map sheets": (map_sheets, ("barrierkriging",)),
    "lake corner": (lake_corner, ("adaptivekriging", "ordinarykriging", "barrierkriging")),
    "showers": (showers, ("serieskriging",)),
}
GROUNDS = {**LAYOUTS, **FEATURES, **{name: ground for name, (ground, _) in SPECIAL.items()}}
