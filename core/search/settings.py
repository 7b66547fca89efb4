"""Which samples a prediction may use."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..support.checks import check_choice, check_positive
from ..support.errors import SettingsError
from ..support.messages import tr

SECTOR_COUNTS = (1, 4, 8)
SMALL_DATA = 1000
USUAL_NEIGHBOURS = 32


@dataclass(frozen=True)
class Search:
    """The `max_points` nearest samples within `radius`, shared evenly among 1, 4 or 8 `sectors`.

    With fewer than `min_points` there is no prediction. `max_points=None` lets the method choose.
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
