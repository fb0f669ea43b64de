"""How long a visit can be: to the minute with positions, in whole hours without, and by the day as in the paper."""

import math
from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.availability import ALL_DAY_MINUTES
from host_pipeline.farm.orders import Order
from host_pipeline.farm.resources import Resources
from host_pipeline.farm.safety import within_wind_limit
from host_pipeline.farm.travel import field_minutes, passage_minutes, shift_minutes

Exposure = tuple[int, float | None]  # a place, if the wind differs by place, and a wind limit


def longest_minutes(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources) -> Ints:
    """Order by day: the longest visit that weather, daylight and the shift allow, if it were the only one."""
    calendar, vessel = conditions.calendar, resources.groups[group][0]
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
        at_work=within_wind_limit(orders, conditions),
    )
    return longest_by_day(first, end, vessel, resources, calendar)


def field_times(vessel: int, conditions: Conditions, resources: Resources) -> Ints:
    """Two rows by day: the minute from which the vessel may make transfers, and that by which they must have ended.

    That is daylight, less what the hours of the vessel and of its crews rule out. Minutes are the calendar's.
    """
    calendar, passage = conditions.calendar, passage_minutes(vessel, resources)
    first_day = (calendar.first_day - resources.first_day).days
    days = slice(first_day, first_day + calendar.days)
    ready, back_by = resources.vessel_hours.ready[vessel, days], resources.vessel_hours.back_by[vessel, days]
    on_duty = (resources.crew_free & resources.may_carry[vessel])[:, days]
    first_crew_ready = np.where(on_duty, resources.crew_hours.ready[:, days], ALL_DAY_MINUTES).min(axis=0)
    # A day without the vessel or without crews is closed by another rule, which can say so better.
    counts = resources.vessel_free[vessel, days] & on_duty.any(axis=0)
    first, last = np.maximum(ready, first_crew_ready) + passage, back_by - passage
    if first_day == 0 and (departed := resources.at_sea_since.get(vessel)):
        first[0] = ready[0] - resources.transfer_minutes[vessel]  # a crew on a turbine needs no transfer to begin
        last[0] = min(last[0], math.floor(calendar.minute_of(departed)) + shift_minutes(resources) - passage)
        if passage or resources.routed:  # it cannot wait at sea for a later spell
            safe_until = spell_ends(conditions.limits.passage_ok[vessel], calendar)[
                min(ready[0] // 60, calendar.hours - 1)
            ]
            last[0] = min(last[0], 60 * safe_until - passage)
    dawn, dusk = conditions.dawn_and_dusk_of(vessel)
    midnight = 60 * calendar.day_starts[:-1]
    return np.where(counts, [np.maximum(dawn, midnight + first), np.minimum(dusk, midnight + last)], [dawn, dusk])


def alike_in_weather(orders: Sequence[Order], conditions: Conditions) -> tuple[dict[Exposure, Order], Ints]:
    """One order for each wind and wind limit that occurs, and each order's position among those."""
    kinds: dict[Exposure, tuple[int, Order]] = {}
    keys = [(order.place if conditions.wind_differs_by_place else 0, order.work.max_wind_mps) for order in orders]
    positions = [kinds.setdefault(key, (len(kinds), order))[0] for key, order in zip(keys, orders, strict=True)]
    return {key: order for key, (_, order) in kinds.items()}, np.array(positions, dtype=np.int64)


def work_spells(
    vessel: int,
    resources: Resources,
    calendar: Calendar,
    field_times: Ints,
    at_sea: Flags,
    at_place: Flags,
    at_work: Flags,
) -> tuple[Ints, Ints]:
    """For each hour, the first and the last minute of the work that could take it in, between the two transfers.

    The flags say by hour whether it is safe to be at sea, to be on the turbine and to do the work.
    """
    passage, transfer = passage_minutes(vessel, resources), resources.transfer_minutes[vessel]
    first, end = field_times[:, calendar.day_of_hour] + np.array([[transfer], [-transfer]])
    for safe, margin in ((at_sea, passage + transfer), (at_place, transfer), (at_work, 0)):
        if safe is at_sea and margin < passage + transfer:  # the wider margin has covered it
            continue
        if safe.all():  # the day's own bounds are all that is left
            starts, ends = calendar.day_starts[calendar.day_of_hour], calendar.day_starts[calendar.day_of_hour + 1]
            starts, ends = np.broadcast_to(starts, safe.shape), np.broadcast_to(ends, safe.shape)
        else:
            starts, ends = spell_starts(safe, calendar), spell_ends(safe, calendar)
        first, end = np.maximum(first, 60 * starts + margin), np.minimum(end, 60 * ends - margin)
    return first, end


def longest_by_day(first: Ints, end: Ints, vessel: int, resources: Resources, calendar: Calendar) -> Ints:
    """The minutes of each day's longest spell of work, as far as the shift allows."""
    by_day: Ints = np.maximum.reduceat(end - first, calendar.day_starts[:-1], axis=-1)
    return by_day.clip(0, max(field_minutes(vessel, resources) - 2 * resources.transfer_minutes[vessel], 0))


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
    """Whole hours at sea before and after a visit."""
    return math.ceil(resources.lead(group).passage_hours)


def field_hours(group: int, resources: Resources) -> int:
    """Whole hours from a trip's first work to its last."""
    return max(field_minutes(resources.groups[group][0], resources) // 60, 0)


def shift_hours(group: int, resources: Resources) -> float:
    """What the passage leaves of a crew's regular hours."""
    hours = min(resources.regular_hours, resources.max_shift_hours or 24)
    return max(hours - 2 * resources.lead(group).passage_hours, 1)


def longest_visit(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources, days: int) -> Ints:
    """Order by hour of the first days: the most whole hours of work that can start then."""
    calendar, limits = conditions.calendar, conditions.limits
    vessel, hours = resources.groups[group][0], calendar.start_of(days)
    usable = limits.wind_ok[vessel, [order.place for order in orders], :hours] & limits.waves_ok[vessel, :hours]
    usable &= conditions.daylight[:hours] & within_wind_limit(orders, conditions)[:, :hours]
    if resources.has_set_hours:
        first, end = field_times(vessel, conditions, resources)[:, calendar.day_of_hour[:hours]]
        usable &= (first <= 60 * np.arange(hours)) & (60 * np.arange(1, hours + 1) <= end)
    if resources.travels(group):
        at_sea, margin, hour = limits.passage_ok[vessel, :hours], margin_hours(group, resources), np.arange(hours)
        usable &= (spell_starts(at_sea, calendar) <= hour - margin) & (spell_ends(at_sea, calendar) > hour + margin)
    most_hours = calendar.hours_left_in_day[:hours].clip(max=field_hours(group, resources))
    longest: Ints = np.minimum(run_lengths(usable), most_hours)
    return longest


def longest_calm(orders: Sequence[Order], group: int, conditions: Conditions, resources: Resources) -> Ints:
    """Order by day, in hours. As published, a calm night opens a later day although nobody works at night."""
    calm = conditions.calm(resources.groups[group][0], np.array([order.place for order in orders]))
    calm_hours = run_lengths(calm & within_wind_limit(orders, conditions))
    longest: Ints = np.maximum.reduceat(calm_hours, conditions.calendar.day_starts[:-1], axis=1)
    return longest - 2 * margin_hours(group, resources)
