"""The search's jobs, and the minutes in which each run may do them."""

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.rules.safety import within_own_limits
from host_pipeline.farm.rules.windows import field_times, spell_ends, work_spells
from host_pipeline.farm.state import Team
from host_pipeline.farm.tasks import LEAST_REMAINDER_MINUTES, Task
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.runs import Run
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.records import DAY_END, JOB, NONE, WINDOW, SearchRecord, SearchRecords

# Not tuned. What a minute more on a turbine counts for, against the work that an earlier pick-up would cost.
UNFIT_USD_PER_MINUTE = 200  # a crew is out, or the vessel is past its limits
WITHOUT_VESSEL_USD_PER_MINUTE = 10  # the team's own vessel is out


def job_records(chart: Chart, stakes: Stakes) -> tuple[SearchRecords, Ints]:
    """The JOB records, and the crews that they name, one job's after another's."""
    jobs = np.zeros(len(chart.tasks), JOB)
    works = np.flatnonzero(chart.tasks != NONE)
    jobs["place"] = np.searchsorted(chart.places, chart.farm_places)
    jobs["issued_vessel"] = jobs["issued_start"] = jobs["only_in_stay"] = jobs["own_limits"] = NONE
    if len(works):
        jobs[works] = _fill_work(jobs[works], chart.tasks[works], chart, stakes)
    named: list[tuple[int, ...]] = [()] * len(jobs)
    for job, team in chart.fetches.items():
        _fill_fetch(jobs[job], team, chart, stakes)
        named[job] = team.crews
    for job in works.tolist():
        task = chart.problem.tasks[chart.tasks[job]]
        issued = chart.issued_visits.get(job)
        locked_crew = task.order.lock_on(chart.conditions.calendar.first_day).crew
        at_it = chart.under_way.get(int(chart.tasks[job]))
        if at_it and at_it.under_way:
            _fill_work_under_way(jobs[job], task, at_it.under_way.minutes, stakes)
            jobs["only_in_stay"][job] = next(fetch for fetch, team in chart.fetches.items() if team is at_it)
        elif locked_crew is not None:
            named[job] = (locked_crew,)
            jobs["needs_named"][job] = True
        elif issued:
            named[job] = tuple(crew for crew in issued.crews if crew < len(chart.problem.resources.crew_free))
    jobs["end_named"] = np.cumsum([len(crews) for crews in named])
    jobs["first_named"][1:] = jobs["end_named"][:-1]
    return jobs, np.array([crew for crews in named for crew in crews], dtype=np.int64)


def _fill_work(jobs: SearchRecords, tasks: Ints, chart: Chart, stakes: Stakes) -> SearchRecords:
    """The records `jobs`, filled in from their tasks."""
    costing = chart.costing
    own = [chart.problem.tasks[task] for task in tasks]
    bits = {skill: chart.skill_bits(frozenset([skill or ""])) for skill in {task.work.skill for task in own}}
    jobs["crews"] = costing.crews[tasks]
    jobs["skills"] = [bits[task.work.skill] for task in own]
    jobs["minutes"] = costing.minutes[tasks]
    jobs["shortest"] = costing.shortest_minutes[tasks]
    jobs["longest_part"] = costing.minutes[tasks] - LEAST_REMAINDER_MINUTES
    jobs["stops_turbine"] = costing.work_stops[tasks]
    jobs["stays_down"] = costing.stays_down[tasks]
    jobs["bonus_usd"] = stakes.pin_usd[tasks]
    jobs["finish_usd"] = stakes.finish_usd[tasks]
    jobs["part_usd"] = stakes.part_usd[tasks]
    row_of_limits = {limits: row for row, limits in enumerate(chart.own_limits)}
    jobs["own_limits"] = [row_of_limits.get(task.work.own_limits, NONE) for task in own]
    jobs["blocks_others"] = np.isin(tasks, [blocker for blocker, _ in chart.blocking])
    jobs["is_blocked"] = np.isin(tasks, [task for _, task in chart.blocking])
    return jobs


def _fill_fetch(job: SearchRecord, team: Team, chart: Chart, stakes: Stakes) -> None:
    """Fills in the record of a fetch, which is worth more than all pins and all work under way together."""
    job["is_fetch"] = job["needs_named"] = True
    job["crews"] = len(team.crews)
    # One must_usd for each pin, up to two for each team's work under way, and one for all else.
    musts = 1 + np.count_nonzero(stakes.pin_usd) + 2 * len(chart.teams)
    longest_wait_usd = UNFIT_USD_PER_MINUTE * DAY_END  # so that no wait can outweigh the fetch
    job["bonus_usd"] = stakes.must_usd * musts + longest_wait_usd
    job["issued_vessel"] = next((number for number, run in enumerate(chart.runs) if run.vessel == team.vessel), NONE)
    state = chart.problem.state
    is_unfit = any(state.out_of_service(crew=crew) for crew in team.crews)
    may_pass_limits = any(
        run.may_pass_limits and (run.vessel == team.vessel or chart.is_orphan(team)) for run in chart.runs
    )
    if is_unfit or may_pass_limits:
        job["usd_per_minute_out"] = UNFIT_USD_PER_MINUTE
    elif state.out_of_service(vessel=team.vessel) and chart.is_orphan(team):
        job["usd_per_minute_out"] = WITHOUT_VESSEL_USD_PER_MINUTE


def _fill_work_under_way(job: SearchRecord, task: Task, minutes_done: int, stakes: Stakes) -> None:
    """Adjusts the record of work that is under way.

    Such work is broken off before its shortest visit only if its team could not be fetched otherwise.
    """
    still_due = task.work_minutes if task.split_minutes is None else task.split_minutes - minutes_done
    job["shortest"] = 1 if task.work_minutes > LEAST_REMAINDER_MINUTES else task.work_minutes
    job["bonus_usd"] = stakes.must_usd if still_due > 0 else 0
    # Breaking off too soon forfeits half of the bonus, so some work still beats none.
    if task.split_minutes is None:  # the later days have no price for a part of it
        job["part_usd"] = job["finish_usd"] * np.linspace(1, 0, len(job["part_usd"])) - stakes.must_usd / 2
    elif still_due > 0:
        left = np.linspace(0, task.work_minutes, len(job["part_usd"]))
        job["part_usd"] -= stakes.must_usd / 2 * (task.work_minutes - left < still_due)


def job_windows(chart: Chart, run: Run) -> SearchRecords:
    """The WINDOW in which the run may do each job, by job."""
    windows = np.zeros(len(chart.tasks), WINDOW)
    works = np.flatnonzero(chart.tasks != NONE)
    windows["opens"] = chart.now
    windows["last_start"] = DAY_END
    windows["closes"] = NONE
    if not (run.fetches_only or run.may_pass_limits):
        usable = works[chart.usable[run.vessel, chart.tasks[works]]]
        windows["closes"][usable] = DAY_END
        _heed_own_limits(windows, usable, chart, run.vessel)
        taken_until = chart.taken_until[chart.farm_places[usable]]
        if taken_until.any():
            next_whole_hour = 60 * ((taken_until + 59) // 60)
            free_from = (taken_until > 0) * (next_whole_hour + chart.problem.resources.transfer_minutes[run.vessel])
            windows["opens"][usable] = np.maximum(windows["opens"][usable], free_from)
    for job in works.tolist():
        order = chart.problem.orders[chart.tasks[job]]
        if team := chart.under_way.get(int(chart.tasks[job])):
            is_workable = within_own_limits([order], chart.conditions)[0]
            workable_until = 60 * spell_ends(is_workable, chart.conditions.calendar)[chart.now // 60]
            closes = min(workable_until, *map(chart.works_until, team.crews))
            is_at_hand = run.departed is not None and not (run.may_pass_limits or run.is_away)
            stands_by = is_at_hand and _may_fetch(run, team, chart)
            windows[job] = chart.now, chart.now, closes if stands_by else NONE
        elif start := order.lock_on(chart.conditions.calendar.first_day).start:
            windows["opens"][job] = max(windows["opens"][job], chart.minute_of(start))
            windows["last_start"][job] = chart.minute_of(start)
    for job, team in chart.fetches.items():
        windows[job] = (
            max(chart.minute_of(team.landed), chart.now),
            DAY_END,
            DAY_END if _may_fetch(run, team, chart) else NONE,
        )
    return windows


def _may_fetch(run: Run, team: Team, chart: Chart) -> bool:
    """Whether the run may fetch the team. A team stays with its own vessel, unless that cannot bring it home."""
    own = [each for each in chart.runs if each.vessel == team.vessel and each.departed is not None]
    return chart.is_orphan(team) or own[0].may_pass_limits or run is own[0]


def _heed_own_limits(windows: SearchRecords, jobs: Ints, chart: Chart, vessel: int) -> None:
    """Narrows the window of each job with limits of its own to the spell that leaves it the most time.

    A job that is locked to a time, or was issued for one, gets that time's spell if its shortest visit fits there.
    """
    problem = chart.problem
    conditions = chart.conditions
    limited = [job for job in jobs.tolist() if problem.orders[chart.tasks[job]].work.own_limits]
    if not limited:
        return
    orders = [problem.orders[task] for task in chart.tasks[limited]]
    first, end = work_spells(
        vessel,
        problem.resources,
        conditions.calendar,
        field_times(vessel, conditions, problem.resources),
        at_sea=conditions.limits.passage_ok[vessel],
        at_place=conditions.calm(vessel, np.array([order.place for order in orders])),
        at_work=within_own_limits(orders, conditions),
    )
    for row, (job, order) in enumerate(zip(limited, orders, strict=True)):
        hour = int(np.argmax(end[row] - first[row]))
        issued = chart.issued_visits.get(job)
        wanted = order.lock_on(conditions.calendar.first_day).start
        if not wanted and issued:
            wanted = issued.span[0]
        if wanted:
            wanted_minute = chart.minute_of(wanted)
            wanted_hour = min(wanted_minute // 60, conditions.calendar.hours - 1)
            if end[row, wanted_hour] - wanted_minute >= problem.tasks[chart.tasks[job]].shortest_visit_minutes:
                hour = wanted_hour
        windows["opens"][job] = max(first[row, hour], chart.now)
        windows["closes"][job] = end[row, hour]
