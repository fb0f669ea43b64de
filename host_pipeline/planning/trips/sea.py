"""Puts one day of a problem into the search's records."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Ints, running_total
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.safety import within_wind_limit
from host_pipeline.farm.tasks import LEAST_REMAINDER_MINUTES
from host_pipeline.farm.travel import leg_minutes, passage_minutes, shift_minutes, transfer_minutes
from host_pipeline.farm.wages import premium_usd, wages_usd
from host_pipeline.farm.windows import spell_ends, work_spells
from host_pipeline.planning.chances import DAY_HOURS, window_chances
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.trips import records
from host_pipeline.planning.trips.records import DAY_END, NONE, Records, Sea
from host_pipeline.planning.trips.stakes import Stakes

DRAWS_PER_JOB = 8  # on average, in the table that moves draw from
# The job that ranks at so many for each seat is drawn a quarter as often as the first. Measured as in
# docs/benchmarks.md, "Tuned constants", 1.5 and 12 each widen the search's gap by 0.1 to 0.2 points.
DRAW_SPREAD = 4


@dataclass(frozen=True, eq=False)
class Chart:
    """How one day of a problem maps to the search's numbers."""

    costing: Costing
    day: int
    usable: Flags  # vessel by task

    @cached_property
    def tasks(self) -> Ints:
        """By job: those that can be worked on or that hold a turbine down, in the order of their places."""
        own = np.flatnonzero(self.usable.any(axis=0) | (self.costing.down[:, self.day] == 1))
        return own[np.argsort([self.costing.problem.tasks[task].place for task in own], kind="stable")]

    @cached_property
    def places(self) -> Ints:
        """By the search's place: its position in the farm."""
        return np.unique([self.costing.problem.tasks[task].place for task in self.tasks])

    @cached_property
    def conditions(self) -> Conditions:
        """Of that day alone."""
        return self.costing.problem.conditions.window(self.day, 1)

    @property
    def hours(self) -> slice:
        """The day's, in the problem's calendar."""
        return slice(*self.costing.problem.calendar.day_starts[self.day : self.day + 2])

    def ranked(self, stakes: Stakes) -> Ints:
        """The jobs that can be worked on, the most promising first."""
        jobs = np.flatnonzero(self.usable[:, self.tasks].any(axis=0))
        return jobs[np.argsort(-stakes.rank_usd[self.tasks[jobs]], kind="stable")]


def sea_of(chart: Chart, stakes: Stakes) -> Sea:
    resources, jobs = chart.costing.problem.resources, _jobs(chart, stakes)
    vessels, fleet = _vessels(chart), range(len(resources.fleet))
    _, of_each_speed, vessels["speed"] = np.unique(
        [vessel.speed_knots for vessel in resources.fleet], return_index=True, return_inverse=True
    )
    places = np.zeros(len(chart.places), records.PLACE)
    places["first_job"], places["end_job"] = _bounds(jobs["place"], len(places))
    blocks, pairs = _blocks(chart, stakes)
    jobs["first_block"], jobs["end_block"] = _bounds(np.sort(pairs[:, 1]), len(jobs))
    crews, crew_order = _crews(chart)
    return Sea(
        day=_day(chart, stakes, blocks[np.unique(pairs[jobs["down"][pairs[:, 1]], 0])]),
        jobs=jobs,
        places=places,
        blocks=blocks,
        vessels=vessels,
        crews=crews,
        windows=np.array([_windows(chart, vessel) for vessel in fleet]),
        legs=np.array(
            [leg_minutes(each, chart.places, resources).clip(max=DAY_END).astype(np.int16) for each in of_each_speed]
        ),
        arrival=np.repeat(vessels["passage"][:, None].astype(np.int64), len(places), axis=1),
        calm_until=np.array([_calm_until(chart, vessel) for vessel in fleet]),
        crew_order=crew_order,
        named_crews=np.zeros(0, dtype=np.int64),
        job_blocks=pairs[np.argsort(pairs[:, 1], kind="stable"), 0],
        block_jobs=pairs[:, 1].copy(),
        draws=_draws(chart.ranked(stakes), int(vessels["seats"].sum())),
    )


def _bounds(owners: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each owner's entries begin and end, in a list that is in the order of its owners."""
    return owners.searchsorted(np.arange(count)), owners.searchsorted(np.arange(count), side="right")


def _skill_bits(chart: Chart, skills: frozenset[str]) -> int:
    known = sorted(frozenset().union(*chart.costing.problem.resources.crew_skills))
    return sum(1 << bit for bit, skill in enumerate(known) if skill in skills)


def _day(chart: Chart, stakes: Stakes, blocks_down: Records) -> Records:
    problem, conditions, day = chart.costing.problem, chart.conditions, np.zeros(1, records.DAY)
    day["dawn"], day["dusk"] = conditions.dawn_and_dusk[:, 0]
    day["hours"] = hours = conditions.calendar.hours
    day["wages_usd_per_minute"] = wages_usd(problem.costs, 1 / 60)
    day["premium_usd_per_minute"] = premium_usd(problem.costs, 1 / 60)
    day["regular_minutes"] = 60 * problem.resources.duty_hours[chart.day]
    day["crews"] = day["most_per_turbine"] = problem.resources.crews[chart.day]
    if stakes.counts_revenue and conditions.spare_mw.any():
        spare_mw = (1 - conditions.saleable_fraction) * chart.costing.turbine_output_mw[:, chart.hours].sum(axis=0)
        day["is_curtailed"], day["spare_mw"][0, :hours] = True, spare_mw
        day["price_usd_per_mwh"][0, :hours] = conditions.price_usd_per_mwh
        down_mw = blocks_down["output_mw"][:, :hours].sum(axis=0)
        day["idle_lost_usd"] = np.maximum(down_mw - spare_mw, 0) @ conditions.price_usd_per_mwh
    return day


def _jobs(chart: Chart, stakes: Stakes) -> Records:
    costing, tasks, uncertainty = chart.costing, chart.tasks, chart.costing.problem.expected.uncertainty
    own, jobs = [costing.problem.tasks[task] for task in tasks], np.zeros(len(tasks), records.JOB)
    bits = {skill: _skill_bits(chart, frozenset([skill or ""])) for skill in {task.work.skill for task in own}}
    jobs["place"] = np.searchsorted(chart.places, [task.place for task in own])
    jobs["crews"] = costing.crews[tasks]
    jobs["skills"] = [bits[task.work.skill] for task in own]
    jobs["minutes"] = costing.minutes[tasks]
    jobs["shortest"] = costing.shortest_minutes[tasks]
    jobs["longest_part"] = costing.minutes[tasks] - LEAST_REMAINDER_MINUTES
    jobs["stops_turbine"] = costing.work_stops[tasks]
    jobs["down"] = costing.down[tasks, chart.day] == 1
    jobs["stays_down"] = costing.stays_down[tasks]
    jobs["bonus_usd"] = stakes.pin_usd[tasks]
    jobs["finish_usd"] = stakes.finish_usd[tasks]
    jobs["part_usd"] = stakes.part_usd[tasks]
    jobs["issued_vessel"] = jobs["issued_start"] = jobs["only_in_stay"] = NONE
    for job, task in enumerate(own):
        if task.work.max_wind_mps is not None and uncertainty is not None and costing.strategy.weighs_weather_risk:
            holds = uncertainty.members_wind_mps[:, chart.hours] <= task.work.max_wind_mps  # member by hour
            jobs["has_wind_limit"][job], jobs["wind_chance"][job, : holds.shape[1]] = True, holds.mean(axis=0)
    return jobs


def _blocks(chart: Chart, stakes: Stakes) -> tuple[Records, Ints]:
    """With a row of a block and a job for each job that can stop a block, in the order of the blocks."""
    costing, hours = chart.costing, chart.conditions.calendar.hours
    can_stop = costing.work_stops | (costing.down[:, chart.day] == 1)
    job_of = {task: job for job, task in enumerate(chart.tasks.tolist()) if can_stop[task]}
    turbines_of = list(costing.blocks.values())
    pairs = [(block, job_of[task]) for block, tasks in enumerate(costing.blocks) for task in tasks if task in job_of]
    listed = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    blocks, output_mw = np.zeros(len(turbines_of), records.BLOCK), costing.turbine_output_mw[:, chart.hours]
    blocks["first_job"], blocks["end_job"] = _bounds(listed[:, 0], len(blocks))
    for block, turbines in enumerate(turbines_of):
        blocks["output_mw"][block, :hours] = output_mw[turbines].sum(axis=0)
    price_usd_per_mwh = np.zeros(DAY_HOURS + 1)
    price_usd_per_mwh[:hours] = chart.conditions.price_usd_per_mwh * stakes.counts_revenue
    blocks["earned_usd"] = running_total(blocks["output_mw"] * price_usd_per_mwh)
    return blocks, listed


def _vessels(chart: Chart) -> Records:
    costing, resources, calendar = chart.costing, chart.costing.problem.resources, chart.conditions.calendar
    vessels, fleet = np.zeros(len(resources.fleet), records.VESSEL), range(len(resources.fleet))
    vessels["passage"] = [passage_minutes(vessel, resources) for vessel in fleet]
    vessels["transfer"] = [transfer_minutes(vessel, resources) for vessel in fleet]
    vessels["shift"] = shift_minutes(resources)
    vessels["reach"] = vessels["back_by"] = DAY_END
    vessels["departed"] = NONE
    vessels["seats"] = resources.seats[:, chart.day]
    vessels["day_usd"] = costing.vessel_usd[:, chart.day]
    safe = chart.conditions.limits.passage_ok
    vessels["safe_from"] = calendar.hours
    vessels["safe_from"][:, : calendar.hours] = spell_ends(~safe, calendar)
    vessels["safe_until"][:, : calendar.hours] = spell_ends(safe, calendar)
    chances = window_chances(range(chart.day, chart.day + 1), costing.problem, costing.strategy.weighs_weather_risk)
    vessels["chance"][:, :DAY_HOURS] = np.nan_to_num(chances[:, 0])
    return vessels


def _crews(chart: Chart) -> tuple[Records, Ints]:
    """With the order in which each vessel takes those on duty: the least skilled first, to leave the others free."""
    resources = chart.costing.problem.resources
    crews = np.zeros(len(resources.crew_skills), records.CREW)
    crews["skills"] = [_skill_bits(chart, skills) for skills in resources.crew_skills]
    crews["back_by"] = crews["works_until"] = DAY_END
    crews["aboard"] = NONE
    on_duty = [crew for trade in resources.trades for crew in trade if resources.crew_free[crew, chart.day]]
    return crews, np.tile(np.array([*on_duty, NONE], dtype=np.int64), (len(resources.fleet), 1))


def _calm_until(chart: Chart, vessel: int) -> Ints:
    calendar, until = chart.conditions.calendar, np.zeros((len(chart.places), DAY_HOURS + 1), dtype=np.int8)
    until[:, : calendar.hours] = spell_ends(chart.conditions.calm(vessel, chart.places), calendar)
    return until


def _windows(chart: Chart, vessel: int) -> Records:
    """A job with a wind limit of its own gets the spell in which the vessel could leave it the most time."""
    problem, conditions, usable = chart.costing.problem, chart.conditions, chart.usable[vessel, chart.tasks]
    windows = np.zeros(len(chart.tasks), records.WINDOW)
    windows["last_start"], windows["closes"] = DAY_END, np.where(usable, DAY_END, NONE)
    orders = [problem.orders[task] for task in chart.tasks]
    if limited := [job for job, order in enumerate(orders) if order.work.max_wind_mps is not None and usable[job]]:
        first, end = work_spells(
            vessel,
            problem.resources,
            conditions.calendar,
            conditions.dawn_and_dusk,
            at_sea=conditions.limits.passage_ok[vessel],
            at_place=conditions.calm(vessel, np.array([orders[job].place for job in limited])),
            at_work=within_wind_limit([orders[job] for job in limited], conditions),
        )
        longest = np.arange(len(limited)), np.argmax(end - first, axis=1)
        windows["opens"][limited], windows["closes"][limited] = first[longest], end[longest]
    return windows


def _draws(ranked: Ints, seats: int) -> Ints:
    """Every job is tried now and then. Those that rank among the few that the fleet has room for are tried most."""
    likelihood = 1 / (1 + np.arange(len(ranked)) / (DRAW_SPREAD * max(seats, 1))) ** 2
    return np.repeat(ranked, np.ceil(DRAWS_PER_JOB * len(ranked) * likelihood / likelihood.sum()).astype(int))
