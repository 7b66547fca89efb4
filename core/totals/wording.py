"""The figures of a zone in sentences."""

from __future__ import annotations

from typing import NamedTuple

from ..support.messages import format_number, tr
from .intervals import Estimate, ZoneTotals
from .sums import Sums

_MOST_THRESHOLDS = 3  # in one sentence each


class Wording(NamedTuple):
    """`units` are the values', and `metres` says whether the areas are in square metres."""

    units: str
    metres: bool
    confidence: float
    factor: float
    is_change: bool

    @property
    def total_units(self) -> str:
        if not (self.units and self.metres):
            return ""
        units = "m³" if self.units == "m" else f"{self.units} × m²"
        return units if self.factor == 1 else f"{units} × {self.factor:g}"

    def area_unit(self, whole: float) -> tuple[float, str]:
        """Its size and its name, to suit the `whole` area."""
        if not self.metres:
            return 1.0, tr("square units")
        return (1e6, "km²") if whole >= 1e7 else (1e4, "ha") if whole >= 1e4 else (1.0, "m²")

    def sentences(self, found: ZoneTotals, thresholds: list[float]) -> list[str]:
        size, unit = self.area_unit(found.area)
        figures = {
            "area": f"{format_number(found.area / size, 3)} {unit}",
            "mean": with_interval(found.mean, 0, self.units),
            "total": with_interval(found.total, 0, self.total_units),
        }
        if self.is_change:
            said = [tr("Over {area}, the mean change is {mean}, and the net change {total}.", **figures)]
        else:
            said = [tr("Over {area}, the mean is {mean}, and the total {total}.", **figures)]
        for number, threshold in enumerate(thresholds[:_MOST_THRESHOLDS]):
            area, limit = (
                with_interval(_rounded(found.area_above, found.area).times(1 / size), number, unit),
                self._value(threshold),
            )
            said.append(tr("The area above {threshold} is {area}.", threshold=limit, area=area))
            if self.is_change and threshold == 0:
                gain, loss = (with_interval(each, number, self.total_units) for each in (found.excess, found.deficit))
                said.append(tr("The gain (fill) is {gain}, and the loss (cut) {loss}.", gain=gain, loss=loss))
        if thresholds[_MOST_THRESHOLDS:]:
            said.append(tr("The table has the other thresholds."))
        return [*said, tr("In brackets are {confidence:.0%} intervals.", confidence=self.confidence)]

    def beside_the_map(self, sums: Sums) -> list[str]:
        """For the union of the zones, how the figures differ from those that the map would give."""
        size, unit = self.area_unit(sums.area[-1])
        return [
            tr(
                "Read off the map, the area above {threshold} would be {read} {unit} rather than {area}, and the "
                "excess {read_excess} rather than {excess}.",
                threshold=self._value(threshold),
                unit=unit,
                read=format_number(sums.map_area_above[-1, number] / size, 3),
                area=format_number(sums.area_above[-1, number] / size, 3),
                read_excess=format_number(self.factor * sums.map_excess[-1, number], 3),
                excess=format_number(self.factor * sums.excess[-1, number], 3),
            )
            for number, threshold in enumerate(sums.thresholds[:_MOST_THRESHOLDS])
        ]

    def _value(self, value: float) -> str:
        return f"{format_number(value, 6)} {self.units}".strip()


def _rounded(areas: Estimate, whole: float) -> Estimate:
    """Less than a millionth of a zone is none of it."""
    return Estimate(*(each * (each > 1e-6 * whole) for each in areas))


def with_interval(estimate: Estimate, number: int, units: str = "") -> str:
    """With three digits, or as many more as tell the ends apart."""
    figures = [float(each[number]) for each in estimate]
    width, largest = figures[2] - figures[1], max(map(abs, figures))
    digits = next((digits for digits in range(3, 8) if width > 5 * largest * 10.0 ** (1 - digits)), 3)
    value, lower, upper = (format_number(each, digits) for each in figures)
    return tr("{value} ({lower} to {upper})", value=f"{value} {units}".strip(), lower=lower, upper=upper)
