"""Which samples a prediction may use."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..support.checks import check_choice, check_positive
from ..support.errors import SettingsError
from ..support.messages import tr

SECTOR_COUNTS = (1, 4, 8)
# Up to this many samples, using all of them is affordable and leaves no seams in the map.
SMALL_DATA = 1000
# A customary neighbourhood: the nearest samples screen the farther ones, and kriging's cost grows with the cube.
USUAL_NEIGHBOURS = 32


@dataclass(frozen=True)
class Search:
    """The neighbourhood: which samples a prediction may use.

    Kriging measures nearness in the ellipse of its variogram's dominant structure.

    Parameters
    ----------
    max_points : int, optional
        Use at most this many of the nearest samples. By default the method chooses: most use all the samples up to
        1,000 of them (kriging up to 3,000), and a few dozen beyond that or with sectors.
    min_points : int, default 1
        Where fewer samples than this are found, the prediction is NaN.
    radius : float, optional
        Use no sample farther than this, in the units of the coordinates (metres for longitude and latitude).
        By default there is no limit.
    sectors : {1, 4, 8}, default 1
        Share `max_points` evenly among quadrants or octants, so that a cluster on one side cannot take them all.

    Examples
    --------
    >>> samples = Samples([(0, 0), (10, 0), (100, 0)], [1, 3, 50])
    >>> MovingAverage(Search(radius=20)).fit(samples).predict([(5, 0), (50, 0)]).value.tolist()
    [2.0, nan]
    """

    max_points: int | None = None
    min_points: int = 1
    radius: float | None = None
    sectors: int = 1

    def __post_init__(self) -> None:
        check_positive(max_points=self.max_points, min_points=self.min_points, radius=self.radius)
        check_choice("sectors", self.sectors, SECTOR_COUNTS)
        if self.max_points is not None and self.min_points > self.max_points:
            raise SettingsError(
                tr(
                    "MIN_POINTS ({least}) exceeds MAX_POINTS ({most}), so nothing could be predicted. Lower it.",
                    least=self.min_points,
                    most=self.max_points,
                )
            )


def resolve(search: Search, count: int, usual: int = USUAL_NEIGHBOURS, small: int = SMALL_DATA) -> Search:
    """The search for `count` samples with `max_points` decided: all up to `small`, else `usual`."""
    if search.min_points > count:
        raise SettingsError(
            tr(
                "MIN_POINTS is {least} but there are only {count} samples. Lower it.",
                least=search.min_points,
                count=count,
            )
        )
    most = search.max_points
    if most is None:
        most = count if count <= small and search.sectors == 1 else max(usual, search.min_points)
    if most >= count:
        return replace(search, max_points=count, sectors=1)
    return replace(search, max_points=most)


def uses_all(search: Search, count: int) -> bool:
    return search.radius is None and search.max_points == count


def describe(search: Search, count: int) -> dict[str, str]:
    if search.max_points == count:
        parts = [tr("all samples")]
    else:
        parts = [tr("the {count} nearest samples", count=search.max_points)]
    if search.radius is not None:
        parts.append(tr("within {radius:g}", radius=search.radius))
    if search.sectors > 1:
        parts.append(tr("shared among {count} sectors", count=search.sectors))
    if search.min_points > 1:
        parts.append(tr("at least {count}", count=search.min_points))
    return {tr("Neighbourhood"): ", ".join(parts)}
