"""How long a visit can be: to the minute with positions, in whole hours without, and by the day as in the paper."""

import math
from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.fleet.duty_hours import ALL_DAY_MINUTES
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.fleet.travel import field_minutes, shift_minutes
from host_pipeline.farm.orders import Order
from host_pipeline.farm.rules.safety import within_own_limits
from host_pipeline.study.limits import Limit

Exposure = tuple[int, tuple[Limit, ...]]  # a place, if the wind differs by place, and a task's own limits


def longest_minutes(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources) -> Ints:
    """The longest visit that weather, daylight and the shift allow, by order and day, if it were the only visit."""
    vessel = resources.groups[group][0]
    conditions = conditions.of_shift(resources.lead(group).shift)
    calendar = conditions.calendar
    if not resources.routed:
        longest = longest_visit(orders, group, conditions, resources, calendar.days)
        by_day: Ints = np.maximum.reduceat(longest, calendar.day_starts[:-1], axis=1)
        return 60 * by_day
    first, end = work_spells(
        vessel,
        resources,
        calendar,
        field_times(vessel, conditions, resources),
        at_sea=conditions.limits.passage_ok[vessel],
        at_place=conditions.calm(vessel, np.array([order.place for order in orders])),
        at_work=within_own_limits(orders, conditions),
    )
    return longest_by_day(first, end, vessel, resources, calendar)


def field_times(vessel: int, conditions: Conditions, resources: Resources) -> Ints:
    """The minutes from which the vessel may make transfers, and by which they must have ended, as two rows by day.

    That is daylight, less what the hours of the vessel and of its crews rule out. Minutes are the calendar's, and the
    conditions are those of the vessel's shift.
    """
    calendar = conditions.calendar
    crew_hours = resources.crew_hours[resources.fleet[vessel].shift]
    days = _days_of(calendar, resources)
    passage = resources.passage_minutes[vessel, days]
    shift_ends = resources.shift_ends[vessel, days]
    ready = resources.vessel_hours.ready[vessel, days]
    back_by = resources.vessel_hours.back_by[vessel, days]
    on_duty = (resources.crew_free & resources.may_carry[vessel])[:, days]
    first_crew_ready = np.where(on_duty, crew_hours.ready[:, days], ALL_DAY_MINUTES).min(axis=0)
    # A day without the vessel or without crews is closed by another rule, which can say so better.
    counts = resources.vessel_free[vessel, days] & on_duty.any(axis=0)
    first = np.maximum(ready, first_crew_ready) + passage
    last = back_by - passage
    departed = resources.at_sea_since.get(vessel)
    if days.start == 0 and departed:
        first[0] = ready[0] - resources.transfer_minutes[vessel]  # a crew on a turbine needs no transfer to begin
        last[0] = min(last[0], math.floor(calendar.minute_of(departed)) + shift_minutes(resources) - passage[0])
        if passage[0] or resources.routed:  # it cannot wait at sea for a later spell
            hour_ready = min(ready[0] // 60, calendar.hours - 1)
            safe_until = spell_ends(conditions.limits.passage_ok[vessel], calendar)[hour_ready]
            last[0] = min(last[0], 60 * safe_until - passage[0])
    dawn, dusk = conditions.dawn_and_dusk_of(vessel)
    start = 60 * calendar.day_starts[:-1]
    dusk = np.minimum(dusk, start + shift_ends - passage)
    return np.where(counts, [np.maximum(dawn, start + first), np.minimum(dusk, start + last)], [dawn, dusk])


def _days_of(calendar: Calendar, resources: Resources) -> slice:
    """The calendar's days, among those of the resources."""
    first_day = (calendar.first_day - resources.first_day).days
    return slice(first_day, first_day + calendar.days)


def passages(vessel: int, calendar: Calendar, resources: Resources) -> Ints:
    """The vessel's passage in minutes, by day of the calendar."""
    minutes: Ints = resources.passage_minutes[vessel, _days_of(calendar, resources)]
    return minutes


def alike_in_weather(orders: Sequence[Order], conditions: Conditions) -> tuple[dict[Exposure, Order], Ints]:
    """One order for each wind and set of own limits that occurs, and each order's position among those."""
    kinds: dict[Exposure, tuple[int, Order]] = {}
    keys = [(order.place if conditions.wind_differs_by_place else 0, order.work.own_limits) for order in orders]
    positions = []
    for key, order in zip(keys, orders, strict=True):
        position, _ = kinds.setdefault(key, (len(kinds), order))
        positions.append(position)
    return {key: order for key, (_, order) in kinds.items()}, np.array(positions, dtype=np.int64)


def work_spells(
    vessel: int,
    resources: Resources,
    calendar: Calendar,
    field_times: Ints,
    at_sea: Flags,
    at_place: Flags,
    at_work: Flags,
    passage_minutes: Ints | None = None,
) -> tuple[Ints, Ints]:
    """The first and the last minute of the spell of work that includes each hour, between the two transfers.

    The flags say by hour whether it is safe to be at sea, to be on the turbine and to do the work. A calendar of past
    days needs the `passage_minutes` of each.
    """
    by_day = passages(vessel, calendar, resources) if passage_minutes is None else passage_minutes
    passage = by_day[calendar.day_of_hour]
    transfer = resources.transfer_minutes[vessel]
    first, end = field_times[:, calendar.day_of_hour] + np.array([[transfer], [-transfer]])
    for safe, margin in ((at_sea, passage + transfer), (at_place, transfer), (at_work, 0)):
        if safe is at_sea and isinstance(margin, int):  # the wider margin has covered it
            continue
        if safe.all():  # the day's own bounds are all that is left
            starts = calendar.day_starts[calendar.day_of_hour]
            ends = calendar.day_starts[calendar.day_of_hour + 1]
            starts = np.broadcast_to(starts, safe.shape)
            ends = np.broadcast_to(ends, safe.shape)
        else:
            starts = spell_starts(safe, calendar)
            ends = spell_ends(safe, calendar)
        first = np.maximum(first, 60 * starts + margin)
        end = np.minimum(end, 60 * ends - margin)
    return first, end


def longest_by_day(
    first: Ints, end: Ints, vessel: int, resources: Resources, calendar: Calendar, passage_minutes: Ints | None = None
) -> Ints:
    """The minutes of each day's longest spell of work, as far as the shift allows."""
    by_day: Ints = np.maximum.reduceat(end - first, calendar.day_starts[:-1], axis=-1)
    passage = passages(vessel, calendar, resources) if passage_minutes is None else passage_minutes
    return by_day.clip(0, (field_minutes(passage, resources) - 2 * resources.transfer_minutes[vessel]).clip(0))


def spell_starts(safe: Flags, calendar: Calendar) -> Ints:
    """For each hour, the hour at which that day's unbroken spell of safe hours began. For an unsafe hour, the next."""
    hours = np.arange(safe.shape[-1])
    starts: Ints = np.where(safe, calendar.day_starts[calendar.day_of_hour[hours]], hours + 1)
    return np.maximum.accumulate(starts, axis=-1)


def spell_ends(safe: Flags, calendar: Calendar) -> Ints:
    """For each hour, the hour at which that day's unbroken spell of safe hours ends. For an unsafe hour, itself."""
    hours = np.arange(safe.shape[-1])
    ends: Ints = np.where(safe, hours + calendar.hours_left_in_day[: len(hours)], hours)
    return np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]


def margin_hours(group: int, resources: Resources) -> int:
    """The whole hours that the group's vessels are at sea before a visit, and again after it."""
    return math.ceil(resources.lead(group).usual.passage_hours)


def field_hours(group: int, resources: Resources) -> int:
    """The most whole hours from the start of a trip's first work to the end of its last."""
    return max(int(field_minutes(resources.passage_minutes[resources.groups[group][0], 0], resources)) // 60, 0)


def shift_hours(group: int, resources: Resources) -> float:
    """The hours that the passage out and back leaves of a crew's regular hours. Never less than one."""
    hours = min(resources.regular_hours, resources.max_shift_hours or 24)
    return max(hours - 2 * resources.lead(group).usual.passage_hours, 1)


def longest_visit(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources, days: int) -> Ints:
    """The most whole hours of work that can start at each hour of the first `days` days, by order and hour."""
    calendar = conditions.calendar
    limits = conditions.limits
    vessel = resources.groups[group][0]
    hours = calendar.start_of(days)
    usable = limits.wind_ok[vessel, [order.place for order in orders], :hours] & limits.sea_ok[vessel, :hours]
    usable &= conditions.daylight[:hours] & within_own_limits(orders, conditions)[:, :hours]
    if resources.has_set_hours:
        first, end = field_times(vessel, conditions, resources)[:, calendar.day_of_hour[:hours]]
        usable &= (first <= 60 * np.arange(hours)) & (60 * np.arange(1, hours + 1) <= end)
    if resources.travels(group):
        at_sea = limits.passage_ok[vessel, :hours]
        margin = margin_hours(group, resources)
        hour = np.arange(hours)
        usable &= (spell_starts(at_sea, calendar) <= hour - margin) & (spell_ends(at_sea, calendar) > hour + margin)
    most_hours = calendar.hours_left_in_day[:hours].clip(max=field_hours(group, resources))
    longest: Ints = np.minimum(run_lengths(usable), most_hours)
    return longest


def longest_calm(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources) -> Ints:
    """The hours of the longest calm that starts on each day, less the passages, by order and day.

    As in the paper, a calm night opens a later day although nobody works at night.
    """
    calm = conditions.calm(resources.groups[group][0], np.array([order.place for order in orders]))
    calm_hours = run_lengths(calm & within_own_limits(orders, conditions))
    longest: Ints = np.maximum.reduceat(calm_hours, conditions.calendar.day_starts[:-1], axis=1)
    return longest - 2 * margin_hours(group, resources)
