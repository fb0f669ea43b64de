"""Puts one day of a problem into the search's records, and reads the trips back."""

from dataclasses import dataclass, replace

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, run_lengths
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.backlog.put_off import STEPS
from host_pipeline.planning.plan import Stop, Trip, Visit
from host_pipeline.planning.rules.chances import visit_chance, window_chances
from host_pipeline.planning.rules.limits import (
    field_minutes,
    leg_minutes,
    passage_minutes,
    transfer_minutes,
    within_wind_limit,
)
from host_pipeline.planning.trips import records
from host_pipeline.planning.trips.records import NEVER, Record, Records, Sea


@dataclass(frozen=True, eq=False)
class Worth:
    """By task: what working on it that day avoids."""

    finish_usd: Floats
    part_usd: Floats  # by step of work left
    pin_usd: Floats
    counts_revenue: bool = True


def sea_of(costing: Costing, day: int, tasks: Ints, usable: Flags, worth: Worth) -> Sea:
    """`tasks` become the jobs. `usable` is by vessel and task."""
    problem, resources, conditions = costing.problem, costing.problem.resources, costing.problem.expected.conditions
    hours, vessels = slice(*problem.calendar.day_starts[day : day + 2]), range(len(resources.fleet))
    down = costing.down[:, day] == 1
    places = np.unique([problem.tasks[index].place for index in (*tasks, *np.flatnonzero(down))])
    calm = np.array([conditions.calm(vessel, places)[:, hours] for vessel in vessels])
    trades = np.zeros(len(resources.trades), records.TRADE)
    trades["skills"] = [_bits(costing, resources.crew_skills[trade[0]]) for trade in resources.trades]
    trades["crews"] = resources.crews_of_trade[:, day]
    return Sea(
        _day(costing, day, hours, down, worth.counts_revenue),
        _jobs(costing, hours, tasks, places, down, worth),
        _places(costing, hours, places, down),
        _vessels(costing, day, hours, np.logical_or.reduce(usable[:, tasks], axis=1)),
        trades,
        np.array([_windows(costing, day, hours, tasks, vessel, usable[vessel, tasks]) for vessel in vessels]),
        np.array([leg_minutes(vessel, places, resources) for vessel in vessels]),
        calm @ (1 << np.arange(calm.shape[2], dtype=np.int64)),
        np.zeros((3, 2 * records.MOST_STAYS), dtype=np.int64),
    )


def _bits(costing: Costing, skills: frozenset[str]) -> int:
    known = sorted(frozenset().union(*costing.problem.resources.crew_skills))
    return sum(1 << known.index(skill) for skill in skills)


def _day(costing: Costing, day: int, hours: slice, down: Flags, counts_revenue: bool) -> Records:
    problem, conditions, one = costing.problem, costing.problem.expected.conditions, np.zeros(1, records.DAY)
    one["dawn"], one["dusk"] = conditions.dawn_and_dusk[:, day] - 60 * hours.start
    one["hours"] = length = hours.stop - hours.start
    one["crew_usd_per_minute"] = problem.costs.crew_hour_usd / 60
    one["overtime_usd_per_minute"] = problem.costs.overtime_hour_usd / 60
    one["regular_minutes"] = 60 * problem.resources.regular_hours * problem.resources.crews[day]
    one["price_usd_per_mwh"][0, :length] = conditions.price_usd_per_mwh[hours] * counts_revenue
    stopped = sorted({turbine for index in np.flatnonzero(down) for turbine in problem.tasks[index].stops})
    one["excess_mw"][0, :length] = costing.turbine_output_mw[stopped, hours].sum(axis=0) - conditions.spare_mw[hours]
    return one


def _jobs(costing: Costing, hours: slice, tasks: Ints, places: Ints, down: Flags, worth: Worth) -> Records:
    own, jobs = [costing.problem.tasks[index] for index in tasks], np.zeros(len(tasks), records.JOB)
    jobs["place"] = np.searchsorted(places, [task.place for task in own])
    jobs["skills"] = [_bits(costing, frozenset(filter(None, [task.work.skill]))) for task in own]
    for name, values in {
        "crews": costing.crews,
        "minutes": costing.minutes,
        "shortest": costing.shortest_minutes,
        "stops_turbine": costing.work_stops,
        "down": down,
        "stays_down": costing.stays_down,
        "pin_usd": worth.pin_usd,
        "finish_usd": worth.finish_usd,
        "part_usd": worth.part_usd.reshape(-1, STEPS + 1),
    }.items():
        jobs[name] = values[tasks]
    jobs["wind_chance"], uncertainty = 1, costing.problem.expected.uncertainty
    for chance, task in zip(jobs["wind_chance"], own, strict=True):
        if task.work.max_wind_mps is not None and uncertainty is not None and costing.strategy.weighs_weather_risk:
            holds = uncertainty.members_wind_mps[:, hours] <= task.work.max_wind_mps
            chance[: holds.shape[1]] = holds.mean(axis=0)
    return jobs


def _places(costing: Costing, hours: slice, indices: Ints, down: Flags) -> Records:
    tasks, places = costing.problem.tasks, np.zeros(len(indices), records.PLACE)
    stops_of = {task.place: task.stops for task in tasks}
    stops = [stops_of[place] for place in indices.tolist()]
    places["is_structure"] = indices >= len(costing.problem.expected.conditions.turbines)
    places["fed_by"] = -1
    for structure in np.flatnonzero(places["is_structure"]):
        places["fed_by"][np.isin(indices, stops[structure])] = structure
    held_down = [tasks[index].place for index in np.flatnonzero(down)]
    places["down_jobs"] = [held_down.count(place) for place in indices]
    # A structure's standstill adds nothing for the turbines that are down anyway.
    own = [
        [each for each in turbines if each == place or each not in held_down]
        for place, turbines in zip(indices, stops, strict=True)
    ]
    places["output_mw"][:, : hours.stop - hours.start] = costing.output_of(own)[:, hours]
    return places


def _vessels(costing: Costing, day: int, hours: slice, in_play: Flags) -> Records:
    problem, resources = costing.problem, costing.problem.resources
    vessels, length = np.zeros(len(resources.fleet), records.VESSEL), hours.stop - hours.start
    vessels["seats"], vessels["day_usd"], vessels["in_play"] = (
        resources.seats[:, day],
        costing.vessel_usd[:, day],
        in_play,
    )
    safe = problem.expected.conditions.limits.passage_ok[:, hours]
    vessels["safe_until"][:, :length] = np.arange(length) + run_lengths(safe)
    vessels["chance"] = np.nan_to_num(
        window_chances(range(day, day + 1), problem, costing.strategy.weighs_weather_risk)[:, 0]
    )
    for index, vessel in enumerate(vessels):
        vessel["passage"], vessel["transfer"] = passage_minutes(index, resources), transfer_minutes(index, resources)
        vessel["field"] = field_minutes(index, resources)
    return vessels


def _windows(costing: Costing, day: int, hours: slice, tasks: Ints, vessel: int, usable: Flags) -> Records:
    """A job with a wind limit of its own gets the spell in which the vessel could leave it the most time."""
    problem, conditions = costing.problem, costing.problem.expected.conditions
    own, windows = [problem.tasks[index] for index in tasks], np.zeros(len(tasks), records.WINDOW)
    windows["closes"] = np.where(usable, NEVER, -1)
    transfer, hour = transfer_minutes(vessel, problem.resources), np.arange(hours.stop - hours.start)
    dawn, dusk = conditions.dawn_and_dusk[:, day] - 60 * hours.start
    for index, task in enumerate(own):
        if task.work.max_wind_mps is not None and usable[index]:
            first, end = np.full(len(hour), dawn + transfer), np.full(len(hour), dusk - transfer)
            for safe, margin in (
                (conditions.limits.passage_ok[vessel, hours], passage_minutes(vessel, problem.resources) + transfer),
                (conditions.calm(vessel, task.place)[hours], transfer),
                (within_wind_limit([task], conditions)[0, hours], 0),
            ):
                first = np.maximum(first, 60 * (hour + 1 - run_lengths(safe[::-1])[::-1]) + margin)
                end = np.minimum(end, 60 * (hour + run_lengths(safe)) - margin)
            best = np.argmax(end - first)
            windows[index] = first[best], end[best]
    return windows


def trips_of(found: Records, costing: Costing, day: int, tasks: Ints) -> list[Trip]:
    resources = costing.problem.resources
    ashore = [[crew for crew in trade if resources.crew_free[crew, day]] for trade in resources.trades]
    return [
        _trip(
            record, costing, day, tasks, vessel, [ashore[trade].pop(0) for trade in record["trade"][: record["crews"]]]
        )
        for vessel, record in enumerate(found)
        if record["stops"]
    ]


def _trip(record: Record, costing: Costing, day: int, tasks: Ints, vessel: int, aboard: list[int]) -> Trip:
    problem, resources, midnight = (
        costing.problem,
        costing.problem.resources,
        60 * costing.problem.calendar.start_of(day),
    )
    route, minutes = (record[name][: record["stops"]].tolist() for name in ("route", "minute"))
    passage, transfer = passage_minutes(vessel, resources), transfer_minutes(vessel, resources)
    departure, back = midnight + minutes[0] - passage, midnight + minutes[-1] + transfer + passage
    trip, stops = Trip(day, vessel, tuple(sorted(aboard)), departure, back, ()), list[Stop]()
    visits: dict[int, list[Visit]] = {}
    for entry, minute in zip(route, minutes, strict=True):
        stay, drops_off = entry >> 1, not entry & 1
        team = tuple(sorted(crew for seat, crew in enumerate(aboard) if record["team"][stay] >> seat & 1))
        for turn in range(record["job_count"][stay] * drops_off):
            task = problem.tasks[tasks[record["jobs"][stay, turn]]]
            start, worked = (
                int(record["start"][stay, turn]),
                int(record["end"][stay, turn] - record["start"][stay, turn]),
            )
            crews = team[: task.work.crews]
            visit = Visit(
                task,
                day,
                midnight + start,
                worked,
                worked == task.work_minutes,
                vessel,
                1,
                crews,
                (vessel,) * len(crews),
            )
            visits.setdefault(stay, []).append(replace(visit, chance=visit_chance(visit, trip, problem)))
        stop = Stop(midnight + minute, drops_off, tuple(visits[stay]), team)
        if stops and (stops[-1].minute, stops[-1].drops_off, stops[-1].place) == (stop.minute, drops_off, stop.place):
            before = stops.pop()
            stop = replace(stop, visits=before.visits + stop.visits, crews=tuple(sorted(before.crews + team)))
        stops.append(stop)
    return replace(trip, stops=tuple(stops))
