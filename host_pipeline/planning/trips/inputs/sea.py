"""Puts one shift of a problem into the search's records."""

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.farm.books.wages import premium_usd, wages_usd
from host_pipeline.farm.fleet.travel import leg_minutes, shift_minutes
from host_pipeline.farm.plant.loss import unsold_mw
from host_pipeline.farm.rules.windows import spell_ends
from host_pipeline.planning.chances import window_chances
from host_pipeline.planning.trips import records
from host_pipeline.planning.trips.inputs.blocks import blocks_of
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.jobs import job_records, job_windows
from host_pipeline.planning.trips.inputs.runs import Run, arrival_minutes
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.judging.visit_chance import members_until
from host_pipeline.planning.trips.records import DAY_END, NONE, Sea, SearchRecords

DRAWS_PER_JOB = 8  # on average, in the table that moves draw from
# The job whose rank is this many times the fleet's seats is drawn a quarter as often as the first. Measured as in
# docs/reference/benchmarks.md, "Tuned constants", 1.5 and 12 each widen the search's gap by 0.1 to 0.2 points.
DRAW_SPREAD = 4


def sea_of(chart: Chart, stakes: Stakes) -> Sea:
    """The search's fixed input for the chart's shift."""
    resources = chart.problem.resources
    vessels = _vessels(chart)
    jobs, named_crews = job_records(chart, stakes)
    crews, crew_order = _crews(chart)
    speeds = [chart.terms(run.vessel).speed_knots for run in chart.runs]
    _, of_each_speed, vessels["speed"] = np.unique(speeds, return_index=True, return_inverse=True)
    legs = np.array(
        [
            leg_minutes(chart.terms(chart.runs[each].vessel), chart.places, resources)
            .clip(max=DAY_END)
            .astype(np.int16)
            for each in of_each_speed
        ]
    )
    places = np.zeros(len(chart.places), records.PLACE)
    places["first_job"], places["end_job"] = records.bounds(jobs["place"], len(places))
    blocks, holds = blocks_of(chart, stakes)
    held_blocks, holding_jobs, until_finished = holds.T
    jobs["first_block"], jobs["end_block"] = records.bounds(np.sort(holding_jobs), len(jobs))
    members_calm_until, members_workable_until = members_until(chart)
    windows = np.array([job_windows(chart, run) for run in chart.runs])
    in_play = _in_play(windows)
    return Sea(
        day=_day(chart, stakes, blocks[blocks["is_down"]]),
        jobs=jobs,
        places=places,
        blocks=blocks,
        vessels=vessels,
        crews=crews,
        windows=windows,
        legs=legs,
        arrival=np.array([arrival_minutes(run, chart.places, chart.problem, chart.conditions) for run in chart.runs]),
        calm_until=np.array([_calm_until(chart, run.vessel) for run in chart.runs]),
        members_calm_until=members_calm_until,
        members_workable_until=members_workable_until,
        crew_order=crew_order,
        named_crews=named_crews,
        job_blocks=held_blocks[np.argsort(holding_jobs, kind="stable")],
        block_jobs=holding_jobs.copy(),
        block_job_holds=until_finished > 0,
        in_play=in_play,
        draws=_draws(chart.ranked(stakes), int(vessels["seats"][in_play].sum())),
    )


def without_run(sea: Sea, run: int, ranked: Ints) -> Sea:
    """The sea with all work closed to that run."""
    windows = sea.windows.copy()
    windows["closes"][run] = NONE
    in_play = _in_play(windows)
    return sea._replace(
        windows=windows, in_play=in_play, draws=_draws(ranked, int(sea.vessels["seats"][in_play].sum()))
    )


def _in_play(windows: SearchRecords) -> Ints:
    """The runs to which some job is open."""
    return np.flatnonzero((windows["opens"] <= windows["closes"]).any(axis=1))


def _day(chart: Chart, stakes: Stakes, blocks_down: SearchRecords) -> SearchRecords:
    problem = chart.problem
    conditions = chart.conditions
    day = np.zeros(1, records.DAY)
    hours = conditions.calendar.hours
    day["hours"] = hours
    next_day = problem.calendar.time_of(problem.calendar.start_of(chart.day + 1))
    day["midnight"] = chart.minute_of(next_day) if chart.shift.first_hour else DAY_END
    day["has_blocked_jobs"] = bool(chart.blocking)
    day["wages_usd_per_minute"] = wages_usd(problem.costs, 1 / 60)
    day["premium_usd_per_minute"] = premium_usd(problem.costs, 1 / 60)
    day["regular_minutes"] = 60 * problem.resources.regular_hours * chart.crews_on_duty
    day["weighs_risk"] = chart.costing.strategy.weighs_weather_risk
    day["has_teams_out"] = bool(chart.teams)
    day["crews"] = len(problem.resources.crew_free) if chart.day == 0 and problem.state.so_far else chart.crews_on_duty
    day["most_per_turbine"] = problem.resources.max_per_turbine or day["crews"]
    if stakes.counts_revenue and conditions.spare_mw.any():
        spare_mw = (1 - conditions.saleable_fraction) * chart.costing.turbine_output_mw[:, chart.hours].sum(axis=0)
        day["is_curtailed"] = True
        day["spare_mw"][0, :hours] = spare_mw
        day["price_usd_per_mwh"][0, :hours] = conditions.price_usd_per_mwh
        down_mw = blocks_down["output_mw"][:, :hours].sum(axis=0)
        day["idle_lost_usd"] = unsold_mw(down_mw, spare_mw) @ conditions.price_usd_per_mwh
    return day


def _vessels(chart: Chart) -> SearchRecords:
    """The VESSEL records, one for each run."""
    costing = chart.costing
    resources = chart.problem.resources
    calendar = chart.conditions.calendar
    vessels = np.zeros(len(chart.runs), records.VESSEL)
    safe = chart.conditions.limits.passage_ok
    safe_from = spell_ends(~safe, calendar)
    safe_until = spell_ends(safe, calendar)
    for record, run in zip(vessels, chart.runs, strict=True):
        vessel = run.vessel
        has_sailed = run.departed is not None or run.fetches_only
        terms = chart.terms(vessel)
        braves_the_sea = run.may_pass_limits and run.departed is not None
        record["passage"] = terms.passage_minutes
        record["transfer"] = resources.transfer_minutes[vessel]
        record["dawn"], record["dusk"] = chart.conditions.dawn_and_dusk_of(vessel)[:, 0]
        record["window_per_stay"] = not (resources.fleet[vessel].needs_one_window or run.may_pass_limits)
        reach_minutes = resources.max_reach_minutes or DAY_END
        record["reach"] = DAY_END if run.may_pass_limits else reach_minutes
        record["shift"] = DAY_END if run.may_pass_limits else shift_minutes(resources)
        record["may_be_late"] = run.may_pass_limits
        record["departed"] = NONE if run.departed is None else run.departed
        record["back_by"] = (
            run.back_by if run.may_pass_limits else min(run.back_by, resources.shift_ends[vessel, chart.day])
        )
        record["seats"] = _seats(run, chart) if chart.teams else resources.seats[vessel, chart.day]
        record["day_usd"] = 0 if has_sailed else costing.vessel_usd[vessel, chart.day]
        record["usd_per_minute"] = terms.hour_usd / 60
        record["safe_from"] = calendar.hours
        record["safe_from"][: calendar.hours] = safe_from[vessel]
        record["safe_until"][: calendar.hours] = LONGEST_DAY_HOURS if braves_the_sea else safe_until[vessel]
        chances = window_chances(vessel, chart.problem, costing.strategy.weighs_weather_risk)[chart.day]
        record["chance"][:LONGEST_DAY_HOURS] = np.fmax(chances, 0)
    return vessels


def _seats(run: Run, chart: Chart) -> int:
    """The crews that the run can carry. At sea it has room for all that it took out, even if its seats were cut."""
    trip = chart.problem.state.at_sea(run.vessel) if run.departed is not None else None
    own = [crew for team in chart.teams if team.vessel == run.vessel for crew in team.crews]
    taken_out = min(len(trip.crews), len(own) + len(trip.aboard_at_the_end)) if trip else 0
    return max(chart.problem.resources.fleet[run.vessel].crew_seats, taken_out)


def _crews(chart: Chart) -> tuple[SearchRecords, Ints]:
    """The CREW records, and the order in which each run takes the crews in port.

    The least skilled go first, to leave the others free.
    """
    resources = chart.problem.resources
    day = chart.day
    state = chart.problem.state
    crews = np.zeros(len(resources.crew_skills), records.CREW)
    crews["skills"] = [chart.skill_bits(skills) for skills in resources.skills_on(day + chart.shift.days_later)]
    crews["ready"] = chart.crew_hours.ready[:, day]
    crews["back_by"] = chart.crew_hours.back_by[:, day]
    crews["works_until"] = DAY_END
    crews["aboard"] = NONE
    sailed = [crew for trip in state.so_far for crew in trip.crews] if day == 0 else []
    for crew in sailed:
        crews["works_until"][crew] = chart.works_until(crew)
        crews["back_by"][crew] = chart.shift_end(crew)
    in_port = [crew for trade in resources.trades for crew in trade if crew not in sailed]
    order = np.full((len(chart.runs), len(crews) + 1), NONE, dtype=np.int64)
    for number, run in enumerate(chart.runs):
        if run.departed is not None and (trip := state.at_sea(run.vessel)):
            crews["aboard"][list(trip.aboard_at_the_end)] = number
        elif not run.fetches_only:
            own = [crew for crew in in_port if resources.may_take[run.vessel][crew, day]]
            order[number, : len(own)] = own
    return crews, order


def _calm_until(chart: Chart, vessel: int) -> Ints:
    """The first hour from each hour on in which the vessel may have no crew at a place, by place and hour."""
    calendar = chart.conditions.calendar
    until = np.zeros((len(chart.places), LONGEST_DAY_HOURS + 1), dtype=np.int8)
    # Crews of another shift keep a place to themselves, unless a team has to be fetched from it.
    taken_until = chart.taken_until[chart.places] * ~np.isin(chart.places, [team.place for team in chart.teams])
    is_free = 60 * np.arange(calendar.hours) >= taken_until[:, None]
    until[:, : calendar.hours] = spell_ends(chart.conditions.calm(vessel, chart.places) & is_free, calendar)
    return until


def _draws(ranked: Ints, seats: int) -> Ints:
    """The table from which moves draw jobs, in which each job stands as often as it should be tried.

    Every job is tried now and then. Those that rank among the few that the fleet has room for are tried most.
    """
    likelihood = 1 / (1 + np.arange(len(ranked)) / (DRAW_SPREAD * max(seats, 1))) ** 2
    copies = np.ceil(DRAWS_PER_JOB * len(ranked) * likelihood / likelihood.sum()).astype(int)
    return np.repeat(ranked, copies)
