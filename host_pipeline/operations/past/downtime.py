"""The downtime that the farm really had, from its export, its log and the measured weather. Nothing is simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import MINUTE, Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.books.causes import CODES, UNMEASURED, WaitingCauses
from host_pipeline.farm.books.downtime import Downtime, downtime_of
from host_pipeline.farm.fleet.charters import Charter, charter_of, days_on_site, fixed_charters
from host_pipeline.farm.fleet.resources import resources_of
from host_pipeline.farm.plant.derates import Derate
from host_pipeline.farm.plant.standstill import Cause, Standstill
from host_pipeline.farm.record.instructions import Instructions, Who, day_of
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.state import FarmState
from host_pipeline.operations.log.events import every_entry
from host_pipeline.operations.past.orders import PastOrder, past_orders
from host_pipeline.study.sections.run_settings import OrderFile
from host_pipeline.study.settings import Study

# Work is counted back from its end, so that of an order which was completed a little later may reach into the period.
DAYS_AFTER = 31
LONGEST_VISIT_MINUTES = 12 * 60


@dataclass(frozen=True, eq=False)
class OnRecord:
    """A past period as the farm's records have it: its weather, its orders and the downtime that they caused."""

    actual: Conditions  # of the period
    orders: Sequence[PastOrder]  # that were open in it
    standstills: Sequence[Standstill]
    derates: Sequence[Derate]
    downtime: Downtime


def downtime_on_record(
    exported: pl.DataFrame, log: pl.DataFrame, measured: Conditions, days: int, study: Study, options: OrderFile
) -> OnRecord:
    """The downtime in the first `days` days of `measured`, which runs DAYS_AFTER further."""
    replaced = frozenset(exported["order"])
    actual = measured.window(0, days)
    record = Record(study.farm.timezone, entries=every_entry(log), replaced=replaced, night_hours=study.night_hours)
    orders = [
        each
        for each in past_orders(exported, log, record, study, options)
        if each.completed is None or each.completed > actual.calendar.first_hour
    ]
    for_work = _obstacles(record.instructions, measured, study)
    standstills: list[Standstill] = []
    derates: list[Derate] = []
    for past in orders:
        spans = _work_spans(past, for_work)
        standstills += _standstills(past, spans, measured.calendar)
        if past.failed and past.order.work.derates_to:
            derates.append(Derate(past.order, *_open_minutes(past, measured.calendar)))
    downtime = downtime_of(standstills, derates, _obstacles(record.instructions, actual, study))
    return OnRecord(actual, orders, standstills, derates, downtime)


def _open_minutes(past: PastOrder, calendar: Calendar) -> tuple[int, int]:
    """The calendar's minutes at which the order failed and was completed.

    The calendar's own ends stand in for a time that is missing or lies outside it.
    """
    calendar_end = 60 * calendar.hours

    def minute_of(moment: datetime) -> int:
        return min(max(round(calendar.minute_of(moment)), 0), calendar_end)

    first = minute_of(past.failed) if past.failed else 0
    end = minute_of(past.completed) if past.completed else calendar_end
    return first, end


def _standstills(past: PastOrder, work: Sequence[tuple[int, int]], calendar: Calendar) -> Iterator[Standstill]:
    order = past.order
    first, end = _open_minutes(past, calendar)
    has_stopped = past.failed is not None and not order.work.derates_to
    if has_stopped:
        yield Standstill(order, Cause.FAILED, first, end)
    elif work and not order.work.runs_between_visits:
        yield Standstill(order, Cause.BETWEEN_VISITS, work[0][0], work[-1][1])
    if has_stopped or order.work.stops_turbine:
        yield from (
            Standstill(order, Cause.CORRECTIVE_WORK if past.failed else Cause.PREVENTIVE_WORK, *each) for each in work
        )


def _work_spans(past: PastOrder, obstacles: WaitingCauses) -> list[tuple[int, int]]:
    """The spans in which the order was worked on, in minutes of the calendar.

    No file says when the visits were, so its hours of work are the last workable ones before it was completed.
    """
    calendar = obstacles.actual.calendar
    if past.completed is None or calendar.minute_of(past.completed) > 60 * calendar.hours:
        return []
    first, end = _open_minutes(past, calendar)
    minutes_left = past.work_minutes
    was_one_visit = past.is_end_timed and not past.failed and minutes_left <= LONGEST_VISIT_MINUTES
    if past.order.is_from_shore or was_one_visit or end <= first:
        return [(max(end - minutes_left, first), end)]
    weather = obstacles.weather_for(past.order)
    last_hour = (end - 1) // 60
    workable = [CODES["chosen"], UNMEASURED]
    if past.is_end_timed and weather[last_hour] == CODES["darkness"]:
        workable.append(CODES["darkness"])
    is_workable = np.isin(weather[: last_hour + 1], workable)
    if not past.failed and not is_workable[calendar.start_of(int(calendar.day_of_hour[last_hour])) :].any():
        return [(max(end - minutes_left, first), end)]  # it was done on that day, whatever the buoy measured
    spans: list[tuple[int, int]] = []
    for hour in np.flatnonzero(is_workable)[::-1].tolist():
        until = min(60 * hour + 60, end)
        if not minutes_left or until <= first:
            break
        since = max(60 * hour, first, until - minutes_left)
        minutes_left -= until - since
        spans.insert(0, (since, until))
    return spans


def _obstacles(told: Instructions, actual: Conditions, study: Study) -> WaitingCauses:
    """What stood in the way of work, by the log and the measured weather.

    Only hours that were themselves beyond a limit are put down to the weather, so that each can be checked.
    """
    calendar = actual.calendar
    resources = resources_of(study, FarmState(calendar.first_day), calendar.days)

    def hours_out(*whos: Who) -> Flags:
        is_out = np.zeros(calendar.hours, dtype=bool)
        for absence in (each for who in whos for each in told.absences_of(who)):
            hours = calendar.hours_touched(absence.start, absence.end)
            is_out[max(hours.start, 0) : max(hours.stop, 0)] = True
        return is_out

    return WaitingCauses(
        study,
        actual,
        resources,
        in_use=np.logical_or.reduce(resources.vessel_free, axis=1),
        on_site=days_on_site(_charters(told, calendar, study), study.called, calendar),
        vessels_out=np.array([hours_out((each.name, None), (each.launched_from, None)) for each in study.fleet]),
        crews_out=np.array([hours_out((None, crew + 1)) for crew in range(study.crews.count)]),
        closes_short_spells=False,
    )


def _charters(told: Instructions, calendar: Calendar, study: Study) -> Iterator[Charter]:
    """The charters that the study fixes or the log calls.

    A vessel that was called is on site until its release or, if none is on record, its last agreed day.
    """
    for vessel in study.called:
        yield from fixed_charters(vessel, calendar.first_day, calendar.days)
        for call in told.calls.get(vessel.name, ()):
            charter = charter_of(call.called, call.first_day, call.last_day, vessel)
            if call.release:
                charter = replace(charter, last_day=day_of(call.release.takes_effect - MINUTE, study.farm.zone))
            yield charter
