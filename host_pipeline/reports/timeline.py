"""One day's vessels and crews over its weather, laid out in per cent of the width, so that it fits any page."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby, pairwise

import numpy as np

from host_pipeline.arrays import Floats, Row
from host_pipeline.conditions.calendar import HOUR, MINUTE
from host_pipeline.conditions.gauges import Gauge, vessel_gauges
from host_pipeline.planning.wording.phrases import column_words
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.settings import Study

MOST_TICKS = 8


@dataclass(frozen=True)
class Bar:
    """A span on the timeline. `left` and `width` are in per cent of its width, and `about` is its tooltip."""

    kind: str  # its class in the style sheet
    left: float
    width: float
    label: str = ""
    about: str = ""


@dataclass(frozen=True)
class Lane:
    """The row of one vessel or one crew."""

    name: str
    is_vessel: bool
    bars: list[Bar]


@dataclass(frozen=True)
class Panel:
    """The plot of one weather column, with the vessels' limits on it."""

    name: str
    limits: str  # in words, since labels on lines that lie close would overprint
    limit_lines: list[str]  # SVG paths, like the line
    line: str  # an SVG path in a box of 100 by 100
    bars: list[Bar]  # darkness, and hours that close a vessel or are unknown
    readings: list[str]  # at each tick


@dataclass(frozen=True)
class Timeline:
    ticks: list[Bar]
    panels: list[Panel]
    lanes: list[Lane]


@dataclass(frozen=True)
class _Axis:
    """The timeline's span: its start as a timestamp, and its length in hours."""

    first_s: float
    hours: int

    def bar(self, kind: str, start: datetime, end: datetime | timedelta, label: str = "", about: str = "") -> Bar:
        seconds = end.total_seconds() if isinstance(end, timedelta) else end.timestamp() - start.timestamp()
        left, width = (round(each / 36 / self.hours, 2) for each in (start.timestamp() - self.first_s, seconds))
        return Bar(kind, left, width, label, about)


def timeline(study: Study, day: date, weather: Sequence[Row], visits: Sequence[Row], route: Sequence[Row]) -> Timeline:
    """Lays out the day's timeline.

    `weather`, `visits` and `route` are rows of that day, in local time. The weather has every hour.
    """
    moments = [row["time"].timestamp() for row in (*route, *(hour for hour in weather if hour["daylight"]))]
    moments += [visit[name].timestamp() for visit in visits for name in ("start", "end")]
    first_s = min(moments, default=0) - 3600
    last_s = max(moments, default=math.inf) + 3600
    hours = [
        hour for hour in weather if first_s < hour["time"].timestamp() + 3599 and hour["time"].timestamp() <= last_s
    ]
    axis = _Axis(hours[0]["time"].timestamp(), len(hours))
    step = math.ceil(len(hours) / MOST_TICKS)
    ticked = hours[: max(len(hours) - step + 1, 1) : step]
    panels = [
        _panel(axis, hours, ticked, gauges, len(study.crew_vessels)) for gauges in _gauges_by_column(study, day, hours)
    ]
    ticks = [axis.bar("tick", hour["time"], step * HOUR, f"{hour['time']:%H:%M}") for hour in ticked]
    return Timeline(ticks, panels, list(_lanes(study, day, axis, visits, route)))


def _gauges_by_column(study: Study, day: date, hours: list[Row]) -> list[list[tuple[str, Gauge]]]:
    """The vessels' limits, each with its vessel's name, grouped by column: the waves, the wind, and any other."""
    columns = [column for column in (WAVE, WIND, *study.further_columns) if column in hours[0]]
    readings = {column: np.array([hour[column] for hour in hours], dtype=float) for column in columns}
    gauges = [
        (vessel.name, gauge) for vessel in study.crew_vessels for gauge in vessel_gauges(vessel.on(day), readings)
    ]
    return [own for column in columns if (own := [each for each in gauges if each[1].column == column])]


def _panel(axis: _Axis, hours: list[Row], ticked: list[Row], gauges: list[tuple[str, Gauge]], vessels: int) -> Panel:
    column = gauges[0][1].column
    values = gauges[0][1].values
    name, unit, decimals = column_words(column)
    # Both are keyed by the limit in words.
    whose: defaultdict[str, list[str]] = defaultdict(list)
    limits: dict[str, Floats] = {}
    for vessel, gauge in sorted(gauges, key=lambda each: np.min(each[1].limit)):
        words = _limit_words(gauge)
        whose[words].append(vessel)
        limits[f"{words} {vessel}" if np.ndim(gauge.limit) else words] = np.broadcast_to(gauge.limit, len(hours))
    drawn = np.concatenate([values, *limits.values(), [0]])
    low = drawn[np.isfinite(drawn)].min()
    high = 1.15 * drawn[np.isfinite(drawn)].max() or 1
    is_closed = ~np.all([gauge.holds for _, gauge in gauges], axis=0)
    bars = []
    for hour, closes in zip(hours, is_closed, strict=True):
        if not hour["daylight"]:
            bars.append(axis.bar("dark", hour["time"], HOUR))
        if closes:
            bars.append(axis.bar("closed", hour["time"], HOUR))
    return Panel(
        name=f"{name.capitalize()},{unit}" if unit else name,
        limits="; ".join(
            words if len(set(names)) == vessels else f"{words} ({', '.join(names)})" for words, names in whose.items()
        ),
        limit_lines=[line for limit in limits.values() if (line := _steps(limit, low, high))],
        line=_steps(values, low, high),
        bars=bars,
        readings=["?" if hour[column] is None else f"{hour[column]:.{min(decimals, 1)}f}" for hour in ticked],
    )


def _limit_words(gauge: Gauge) -> str:
    if np.ndim(gauge.limit):
        words = "by the period"
    elif math.isinf(gauge.limit):
        words = "none"
    else:
        words = f"{gauge.limit:g}"
    return f"at least {words}" if gauge.is_minimum else words


def _steps(by_hour: Floats, low: float, high: float) -> str:
    """An SVG path in a box of 100 by 100, level for as long as the value is, and broken where that is unknown."""
    path = []
    first_hour = 0
    pen = "M"
    for value, alike in groupby(by_hour.tolist()):
        hours = len(list(alike))
        if math.isfinite(value):
            left = 100 * first_hour / len(by_hour)
            top = 100 - 100 * (value - low) / (high - low)
            path.append(f"{pen}{left:.1f} {top:.0f}h{100 * hours / len(by_hour):.1f}")
        first_hour = first_hour + hours
        pen = "L" if math.isfinite(value) else "M"
    return "".join(path)


def stay_around(stop: Row, crew: int, route: Sequence[Row]) -> tuple[float, float]:
    """The timestamps of a crew's drop-off and pick-up, given one of the two. It may never be picked up."""
    at = stop["time"].timestamp()
    own = [step for step in route if step["turbine"] == stop["turbine"] and crew in step["crews"]]
    drop_offs, pick_ups = (
        [step["time"].timestamp() for step in own if step["action"] == action] for action in ("drop off", "pick up")
    )
    if stop["action"] == "drop off":
        return at, min((each for each in pick_ups if each > at), default=math.inf)
    return max((each for each in drop_offs if each < at), default=at), at


def _lanes(study: Study, day: date, axis: _Axis, visits: Sequence[Row], route: Sequence[Row]) -> Iterator[Lane]:
    """A crew's lane is under the vessel with which it left port, whoever fetches it."""
    transfers = {vessel.name: study.transfer_minutes(at) * MINUTE for at, vessel in enumerate(study.fleet)}
    for vessel in study.fleet:
        own = vessel.name, vessel.shift.name
        steps = [row for row in route if (row["vessel"], row.get("shift")) == own]
        crews: defaultdict[int, list[Bar]] = defaultdict(list)
        for depart in (step for step in steps if step["action"] == "depart"):
            crews |= {crew: list(_crew_bars(crew, axis, route, transfers)) for crew in depart["crews"]}
        for visit in visits:
            about = (
                f"{visit['start']:%H:%M} to {visit['end']:%H:%M}: {visit['order']}, {visit['kind']}, {visit['turbine']}"
            )
            for crew, carrier in zip(visit["crews"], visit["vessels"], strict=True):
                if (carrier, visit.get("shift")) == own:
                    crews[crew].append(
                        axis.bar(f"work {visit['kind']}", visit["start"], visit["end"], visit["turbine"], about)
                    )
        if steps or crews:
            yield Lane(
                vessel.label,
                True,
                list(_vessel_bars(steps, axis, vessel.on(day).passage_hours * HOUR, transfers[vessel.name])),
            )
            yield from (Lane(f"Crew {study.crews.label(crew)}", False, crews[crew]) for crew in sorted(crews))


def _vessel_bars(steps: Sequence[Row], axis: _Axis, passage: timedelta, transfer: timedelta) -> Iterator[Bar]:
    for step, following in pairwise(steps):
        if step["action"] != "return":
            yield axis.bar("aboard", step["time"], following["time"])
        leg = min(passage, following["time"].astimezone(UTC) - step["time"])
        if step["action"] == "depart":
            yield axis.bar("passage", step["time"], leg)
        if following["action"] == "return":
            yield axis.bar("passage", following["time"].astimezone(UTC) - leg, leg)
    for number, stop in enumerate((step for step in steps if step["turbine"]), 1):
        about = f"Stop {number}, {stop['time']:%H:%M}: {stop['action']} at {stop['turbine']}"
        yield axis.bar("transfer", stop["time"], transfer, about=about)


def _crew_bars(crew: int, axis: _Axis, route: Sequence[Row], transfers: Mapping[str, timedelta]) -> Iterator[Bar]:
    steps = sorted((step for step in route if crew in step["crews"]), key=lambda step: step["time"].timestamp())
    for step, following in pairwise(steps):
        yield axis.bar("ashore" if step["action"] == "drop off" else "aboard", step["time"], following["time"])
    if steps[-1]["action"] == "drop off":  # nobody fetches it
        yield axis.bar("ashore", steps[-1]["time"], datetime.fromtimestamp(axis.first_s + 3600 * axis.hours, UTC))
    for stop in (step for step in steps if step["turbine"]):
        about = f"{stop['time']:%H:%M}: {stop['action']} at {stop['turbine']}, by {stop['vessel']}"
        yield axis.bar("transfer", stop["time"], transfers[stop["vessel"]], about=about)
