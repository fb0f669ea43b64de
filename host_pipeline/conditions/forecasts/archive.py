"""Forecasts by issue."""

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
    issued: datetime | None  # None: one series that stands for every issue
    first_hour: datetime
    values: Floats  # wind and waves, by member, by hour
    further: Mapping[str, Floats] = field(default_factory=dict)  # by other column: by member and hour

    def hours(self, first_hour: datetime, count: int) -> Floats:
        """Of wind and waves. NaN where it does not reach."""
        return self._cut(self.values, first_hour, count)

    def further_hours(self, column: str, first_hour: datetime, count: int) -> Floats:
        """By member and hour. NaN where it does not reach, and throughout if it lacks the column."""
        return self._cut(self.further.get(column, np.empty((1, 0))), first_hour, count)

    def part(self, first_hour: datetime, count: int) -> "Issue":
        further = {column: self.further_hours(column, first_hour, count) for column in self.further}
        return Issue(self.issued, first_hour, self.hours(first_hour, count), further)

    def _cut(self, by_hour: Floats, first_hour: datetime, count: int) -> Floats:
        skip = (first_hour - self.first_hour) // HOUR
        values = np.full((*by_hour.shape[:-1], count), np.nan)
        own = by_hour[..., max(skip, 0) : max(skip + count, 0)]
        values[..., max(-skip, 0) : max(-skip, 0) + own.shape[-1]] = own
        return values

    def reach(self, first_hour: datetime, count: int) -> Flags:
        """By quantity, member and hour: from its first value to its last. A hole between them is missing weather."""
        hours = (first_hour - self.first_hour) // HOUR + np.arange(count)
        first, end = self._spans
        return (first <= hours) & (hours < end)

    @cached_property
    def _spans(self) -> tuple[Ints, Ints]:
        is_known = ~np.isnan(self.values)
        end = is_known.shape[-1] - is_known[..., ::-1].argmax(axis=-1, keepdims=True)
        return is_known.argmax(axis=-1, keepdims=True), end * is_known.any(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Archive:
    dated: tuple[Issue, ...]  # oldest first
    undated: Issue | None

    def newest_first(self, first: datetime, last: datetime) -> list[Issue]:
        return [*self.between(first, last)[::-1], *filter(None, [self.undated])]

    def between(self, first: datetime, last: datetime) -> tuple[Issue, ...]:
        def issued(issue: Issue) -> datetime:
            return issue.issued or first

        return self.dated[bisect_left(self.dated, first, key=issued) : bisect_right(self.dated, last, key=issued)]


def archive_of(forecast: pl.DataFrame) -> Archive:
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
    return Archive(
        tuple(each for each in issues if each.issued), next((each for each in issues if not each.issued), None)
    )


def _keep_one_of_copies(values: Floats) -> None:
    """A quantity that is the same in every member at every hour is one forecast, and not a certainty."""
    for members in values if values.shape[1] > 1 else ():
        if not (members < (highest := np.fmax.reduce(members))).any():
            members[0] = highest
            members[1:] = np.nan


def central(members: Floats) -> Floats:
    """Wind and waves by hour: the mean of the members."""
    return members[:, 0] if members.shape[1] == 1 else np.array([hourly_mean(each).round(9) for each in members])


def known_hours(members: Floats) -> Flags:
    wind_mps, wave_m = central(members)
    known: Flags = ~np.isnan(wind_mps + wave_m)
    return known
