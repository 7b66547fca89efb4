"""One value for each record and period, and an account of the readings that it lacks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Array, Flags, Indices
from ..support.checks import check_choice
from ..support.errors import DataError, SettingsError
from ..support.feedback import CAUTION, REMARK, Feedback
from ..support.messages import tr
from .periods import PERIODS, Periods
from .repeats import joint_codes
from .series import one_for_each_date

STATISTICS = ("mean", "sum", "minimum", "maximum")
SUM_COVERAGE = 0.8
_REDUCTIONS: dict[str, Any] = {"mean": np.add, "sum": np.add, "minimum": np.minimum, "maximum": np.maximum}
# A gauge that is read this regularly reports the total since its last reading.
_ROUND_STEPS = np.array([1 / 6, 1 / 4, 1 / 2, 1, 3, 6, 12, 24, 7 * 24, 30.5 * 24]) * 3600
# Where so small a share of the values is affected, the maps hardly are.
_FEW = 0.05


@dataclass(frozen=True)
class Aggregation:
    """`min_coverage` is the share of a period's readings that a value needs. None: `SUM_COVERAGE`, for sums alone."""

    period: str = "given"
    statistic: str = "mean"
    min_coverage: float | None = None

    def __post_init__(self) -> None:
        check_choice("period", self.period, PERIODS)
        check_choice("statistic", self.statistic, STATISTICS)
        if self.min_coverage is not None and not 0 <= self.min_coverage <= 1:
            raise SettingsError(tr("MIN_COVERAGE is a share from 0 to 1, such as 0.8."))
        if self.period == "given" and (self.statistic != "mean" or self.min_coverage is not None):
            raise SettingsError(tr("AGGREGATE and MIN_COVERAGE need a PERIOD, such as months. Choose one."))

    @property
    def least_coverage(self) -> float:
        return SUM_COVERAGE * (self.statistic == "sum") if self.min_coverage is None else self.min_coverage

    def __call__(
        self, record: Indices, date: Indices, values: Array, steps: Array, periods: Periods, feedback: Feedback
    ) -> tuple[Indices, Indices, Array]:
        """Records, periods and values, from distinct readings in order of record and date. `steps` are the records'."""
        period = periods.dates.of_label.astype(np.int32)[date]
        starts = np.flatnonzero(np.r_[True, (np.diff(record) != 0) | (np.diff(period) != 0)])
        record, period, counts = record[starts], period[starts], np.diff(np.r_[starts, len(values)])
        found = _REDUCTIONS[self.statistic].reduceat(values, starts) / (counts if self.statistic == "mean" else 1)
        if periods.seconds is None:
            most = np.zeros(len(periods.dates.names))
            np.maximum.at(most, period, counts)
            due = most[period]
        else:
            due = np.maximum(np.round(periods.seconds[period] / steps[record]), 1)
        coverage = np.minimum(counts / due, 1)
        kept = coverage >= self.least_coverage - 1e-9
        self._account(coverage, kept, due, feedback)
        if self.statistic == "sum" and self.least_coverage:
            found /= coverage
        return record[kept], period[kept], found[kept]

    def _account(self, coverage: Array, kept: Flags, due: Array, feedback: Feedback) -> None:
        def say(message: str, affected: Flags) -> None:
            if affected.any():
                feedback.record(message, CAUTION if affected.mean() > _FEW else REMARK)

        partial = kept & (coverage < 1)
        if not kept.any():
            raise DataError(
                tr(
                    "No station has {least:.0%} of the readings of any period: the best has {best:.0%}. Lower "
                    "MIN_COVERAGE, or choose a shorter PERIOD.",
                    least=self.least_coverage,
                    best=coverage.max(),
                )
            )
        gaps = tr(
            "Periods in which a station has under {least:.0%} of its readings are gaps: {count:,} of {total:,}. "
            "MIN_COVERAGE sets that share.",
            least=self.least_coverage,
            count=(~kept).sum(),
            total=len(kept),
        )
        say(gaps, ~kept)
        figures = {"count": partial.sum(), "total": kept.sum(), "least": coverage[kept].min()}
        if self.statistic != "sum":
            # Visits a few times a year make no claim to cover it.
            thin = kept & (coverage < 0.5) & (due > 12)
            message = tr(
                "Values that rest on under half of their period's readings: {count:,} of {total:,}. MIN_COVERAGE makes "
                "gaps of them.",
                count=thin.sum(),
                total=kept.sum(),
            )
            say(message, thin)
        elif partial.any() and self.least_coverage:
            feedback.warn(
                tr(
                    "Sums with missing readings were scaled up to the whole period, as if those were average: "
                    "{count:,} of {total:,}, with a coverage of {least:.0%} at the least.",
                    **figures,
                )
            )
        elif partial.any():
            feedback.warn(
                tr(
                    "Sums with missing readings count those as zero, since MIN_COVERAGE is 0: {count:,} of {total:,}, "
                    "with a coverage of {least:.0%} at the least.",
                    **figures,
                )
            )


def by_period(
    aggregation: Aggregation,
    periods: Periods,
    seconds: Array,
    xy: Array,
    readings: tuple[Indices, Indices, Indices, Array],
    rule: str,
    feedback: Feedback,
) -> tuple[Indices, Indices, Array]:
    """Stations, periods and values. The `readings` are stations among `xy`, monitors, dates and values, blanks too.

    Each monitor is aggregated by itself, or two gauges at one site would double its rain. `seconds` are the dates'.
    """
    station, monitor, date, values = readings
    record, first = joint_codes(station, monitor)
    record, station, known = record.astype(np.int32), station[first], np.isfinite(values)
    steps = reading_steps(record, date, seconds, feedback)
    if not known.all():
        record, date, values = record[known], date[known], values[known]
    record, date, values = one_for_each_date(xy[station], record, date, values, rule, feedback)
    record, period, values = aggregation(record, date, values, steps, periods, feedback)
    return station[record], period, values


def reading_steps(record: Indices, date: Indices, seconds: Array, feedback: Feedback) -> Array:
    """The seconds from one reading of each record to the next. Give the blank readings too: they were due.

    A record that is sparser than most has lost readings, unless it keeps to a round step such as a day.
    """
    first = joint_codes(record, date)[1]
    record, date = record[first], date[first]
    own, regular = np.full(int(record[-1]) + 1, np.nan), np.zeros(int(record[-1]) + 1, dtype=bool)
    edges = np.searchsorted(record, np.arange(len(own) + 1))
    for number in np.flatnonzero(np.diff(edges) > 1):
        feedback.check()
        gaps = np.diff(seconds[date[edges[number] : edges[number + 1]]])
        single = gaps[gaps < 1.5 * np.sort(gaps)[(len(gaps) - 1) // 4]]
        own[number] = np.median(single)
        is_round = np.isclose(_ROUND_STEPS, own[number], rtol=0.05, atol=0).any()
        regular[number] = is_round and len(single) > max(1, 0.75 * len(gaps))
    if np.isnan(own).all():
        return np.full(len(own), np.inf)
    usual = np.sort(own)[(np.isfinite(own).sum() - 1) // 2]
    sparser = np.count_nonzero(regular & (own > 1.5 * usual))
    if sparser:
        feedback.info(
            tr(
                "Stations that are read less often than most, and count as complete at their own step: {count:,}.",
                count=sparser,
            )
        )
    return np.where(regular, own, np.fmin(own, usual))
