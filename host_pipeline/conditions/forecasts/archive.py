"""The archive of forecasts: each issue as arrays by member and hour."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags, Floats, Ints, distinct
from host_pipeline.conditions.calendar import HOUR
from host_pipeline.conditions.forecasts.past_seasons import hourly_mean
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.tables.site_conditions import FORECAST


@dataclass(frozen=True, eq=False)
class Issue:
    """A forecast as it was published at one time."""

    issued: datetime | None  # None: one series that stands for every issue
    first_hour: datetime
    values: Floats  # wind and waves, by member, by hour
    further: Mapping[str, Floats] = field(default_factory=dict)  # by other column: by member and hour

    def hours(self, first_hour: datetime, count: int) -> Floats:
        """Wind and waves by member, for `count` hours from `first_hour`. NaN where the issue does not reach."""
        return self._cut(self.values, first_hour, count)

    def further_hours(self, column: str, first_hour: datetime, count: int) -> Floats:
        """Another column by member and hour.

        NaN where the issue does not reach, and throughout if it lacks the column.
        """
        return self._cut(self.further.get(column, np.empty((1, 0))), first_hour, count)

    def part(self, first_hour: datetime, count: int) -> "Issue":
        """The issue, cut or padded to `count` hours from `first_hour`."""
        further = {column: self.further_hours(column, first_hour, count) for column in self.further}
        return Issue(self.issued, first_hour, self.hours(first_hour, count), further)

    def _cut(self, by_hour: Floats, first_hour: datetime, count: int) -> Floats:
        skip = (first_hour - self.first_hour) // HOUR
        values = np.full((*by_hour.shape[:-1], count), np.nan)
        own = by_hour[..., max(skip, 0) : max(skip + count, 0)]
        values[..., max(-skip, 0) : max(-skip, 0) + own.shape[-1]] = own
        return values

    def reach(self, first_hour: datetime, count: int) -> Flags:
        """Whether an hour lies between a member's first value and its last, by quantity, member and hour.

        A hole between those two is missing weather, and still within reach.
        """
        hours = (first_hour - self.first_hour) // HOUR + np.arange(count)
        first, end = self._spans
        return (first <= hours) & (hours < end)

    @cached_property
    def _spans(self) -> tuple[Ints, Ints]:
        """The first hour and the end of the known values, by quantity and member. The end is 0 if none is known."""
        is_known = ~np.isnan(self.values)
        end = is_known.shape[-1] - is_known[..., ::-1].argmax(axis=-1, keepdims=True)
        return is_known.argmax(axis=-1, keepdims=True), end * is_known.any(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Archive:
    """All the issues of a forecast."""

    dated: tuple[Issue, ...]  # oldest first
    undated: Issue | None

    def newest_first(self, first: datetime, last: datetime) -> list[Issue]:
        """The issues from `first` to `last`, the newest first, and then the undated one if there is one."""
        return [*self.between(first, last)[::-1], *filter(None, [self.undated])]

    def between(self, first: datetime, last: datetime) -> tuple[Issue, ...]:
        """The dated issues from `first` to `last`, both included, the oldest first."""

        def issued(issue: Issue) -> datetime:
            return issue.issued or first

        return self.dated[bisect_left(self.dated, first, key=issued) : bisect_right(self.dated, last, key=issued)]


def archive_of(forecast: pl.DataFrame) -> Archive:
    """The archive of the issues in a forecast table."""
    rows = forecast.sort("issued")
    issues = []
    runs = rows["issued"].rle().struct.unnest()
    hour = rows["time"].dt.epoch("s").to_numpy() // 3600
    member = rows["member"].fill_null("").rank("dense").to_numpy()
    further = FORECAST.further_columns(rows)
    weather = np.array([rows[name].to_numpy() for name in (WIND, WAVE, *further)])
    for issued, length, end in zip(runs["value"], runs["len"], runs["len"].cum_sum(), strict=True):
        own = slice(end - length, end)
        first_hour = int(hour[own].min())
        members, own_member = distinct(member[own])
        values = np.full((len(weather), len(members), hour[own].max() - first_hour + 1), np.nan)
        values[:, own_member, hour[own] - first_hour] = weather[:, own]
        _keep_one_of_copies(values[:2])
        start = datetime.fromtimestamp(3600 * first_hour, UTC)
        issues.append(Issue(issued, start, values[:2], dict(zip(further, values[2:], strict=True))))
    dated = tuple(each for each in issues if each.issued)
    undated = next((each for each in issues if not each.issued), None)
    return Archive(dated, undated)


def _keep_one_of_copies(values: Floats) -> None:
    """Blanks all members but the first of a quantity that is the same in every member at every hour.

    Such a quantity is one forecast, and not a certainty.
    """
    if values.shape[1] <= 1:
        return
    for members in values:
        highest = np.fmax.reduce(members)
        if not (members < highest).any():
            members[0] = highest
            members[1:] = np.nan


def central(members: Floats) -> Floats:
    """The mean of the members' wind and waves, by quantity and hour."""
    return members[:, 0] if members.shape[1] == 1 else np.array([hourly_mean(each).round(9) for each in members])


def known_hours(members: Floats) -> Flags:
    """Whether the members give both wind and waves, by hour."""
    wind_mps, wave_m = central(members)
    known: Flags = ~np.isnan(wind_mps + wave_m)
    return known
