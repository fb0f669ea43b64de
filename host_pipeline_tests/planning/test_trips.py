"""Routed trips: their times, that they are the best, and that each can be sailed."""

import math
from datetime import timedelta
from functools import cache
from itertools import combinations, product

import numpy as np
import polars as pl
import pytest

from host_pipeline.backtest.orders import scenario_work
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.conditions.forecasts.expectation import perfect
from host_pipeline.farm.state import FarmState
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.problem import problem_of
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.trips.day import effort_for
from host_pipeline.planning.trips.inputs.chart import chart_of
from host_pipeline.planning.trips.inputs.sea import sea_of
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.judging.worth import MINUTE_USD, STAY_USD
from host_pipeline.planning.trips.search import best_draft, greedy, worth_usd
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.put_off import STEPS
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.sections.shifts import WHOLE_DAY
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import DAY, failure, in_a_row, rough, run, steady, task, write_study

MILES_PER_ARC_MINUTE = 6_371_000 * math.radians(1 / 60) / 1852


def stops(tables):
    return tables["routes"].select(pl.col("time").dt.strftime("%H:%M"), "action", "turbine").rows()


def test_one_crew_is_moved_between_turbines_to_the_minute(tmp_path):
    sections = {
        "farm": {"positions": in_a_row()},
        "crews": {"count": 1},
        "vessels": [{"name": "v", "passage_hours": 1}],
    }
    tables = run(tmp_path, failures=[failure(3, 0, 2), failure(1, 0, 0.5)], **sections)
    assert stops(tables) == [
        ("04:00", "depart", None),
        ("05:00", "drop off", "WT1"),
        ("05:45", "pick up", "WT1"),
        ("06:06", "drop off", "WT3"),
        ("08:21", "pick up", "WT3"),
        ("09:36", "return", None),
    ]
    assert tables["kpis"].select("downtime_minutes", "downtime_h").row(0) == (345 + 501, 15)
    at_sea = tables["kpis"].select(pl.col("crew_work_h", "crew_transfer_h", "crew_waiting_h") * 60).row(0)
    assert at_sea == pytest.approx((150, 2 * 60 + 4 * 15 + 6, 0))


def test_a_crew_does_several_jobs_in_one_stay(tmp_path):
    tables = run(
        tmp_path, tasks=[task(1, 1, 0.5), task(1, 1, 1.25)], farm={"positions": in_a_row()}, crews={"count": 1}
    )
    assert [action for _, action, _ in stops(tables)] == ["depart", "drop off", "pick up", "return"]
    assert tables["kpis"]["downtime_minutes"][0] == 105


def test_a_job_that_may_be_split_takes_the_time_that_the_shift_leaves(tmp_path):
    sections = {"crews": {"count": 1, "max_shift_hours": 12}, "vessels": [{"name": "v", "passage_hours": 1.5}]}
    tables = run(tmp_path, failures=[failure(1, 0, 20)], farm={"positions": in_a_row()}, **sections)
    assert tables["schedule"]["work_minutes"].to_list() == [510, 510, 180]


def test_a_task_that_leaves_no_time_for_the_transfers_is_split(tmp_path):
    tables = run(tmp_path, farm={"positions": in_a_row()}, tasks=[task(1, 0, 14.75)])
    assert tables["schedule"]["finishes"].to_list() == [False, True]


def test_a_vessel_fills_before_it_has_to_pay_for_itself(tmp_path):
    """No one of these saves a day's hire by going today, but together they do."""
    wind, wave = steady(20)
    wind[:24] = 7
    farm, costs = {"turbines": 8, "positions": in_a_row(8)}, {"crew_hour_usd": 0, "overtime_hour_usd": 0}
    tasks = [task(number + 1, 9, 3) for number in range(8)]
    tables = run(tmp_path, (wind, wave), ["host-plus"], tasks, farm=farm, crews={"count": 4}, costs=costs)
    assert tables["schedule"]["start"].dt.date().to_list() == [DAY] * 8


def small_day(folder, seed):
    random = np.random.default_rng(seed)
    wind, wave = steady(12)
    wind[:24], wave[int(random.integers(10, 16)) :] = random.uniform(3, 9, 24).round(1), 3
    vessels = [
        {"name": "near", "passage_hours": 0.5, "crew_seats": 1, "day_usd": 2000},
        {"name": "far", "passage_hours": 1.25, "crew_seats": 2, "day_usd": 1500, "speed_knots": 10},
    ]
    hours, down = (random.integers(2, 16, 4) / 4).tolist(), random.random(4) < 0.3
    path = write_study(
        folder,
        (wind, wave),
        farm={"turbines": 4, "positions": {f"WT{n + 1}": [40 + random.integers(12) / 60, -73.0] for n in range(4)}},
        vessels=vessels,
        costs={"crew_hour_usd": 60, "overtime_hour_usd": 0},
        crews={"count": int(random.integers(2, 4))},
        backtest={"tasks": [task(n + 1, 0 if down[n] else 9, hours[n]) for n in range(4)]},
    )
    study = load_study(path)
    actual = next(iter(scenarios(study, load_inputs(study, Downloads()), [DAY]))).actual
    state = FarmState(DAY, tuple(each.order for each in scenario_work(study, DAY)))
    costing = Costing(problem_of(study, state, perfect(actual), 2), STRATEGIES["host-plus"])
    return study, costing, random.uniform(500, 4000, 4), 60 * int(np.argmax(wave > 1.5))


def routes(waiting, landed=frozenset()):
    """Every order of drop-offs and pick-ups. A job's first mention is its drop-off."""
    if not waiting and not landed:
        yield ()
    for order in waiting:
        yield from ((order, *rest) for rest in routes(waiting - {order}, landed | {order}))
    for order in landed:
        yield from ((order, *rest) for rest in routes(waiting, landed - {order}))


def best_by_enumeration(study, costing, avoided_usd, storm_minute):
    tasks, output_mw = costing.problem.tasks, costing.problem.expected.conditions.output_mw
    earned = np.pad(np.repeat(output_mw[:, :24] * 80 / 60, 60, axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
    north = [60 * study.farm.positions[name][0] for name in study.farm.turbines]

    def trip(vessel, route, leave_hour):
        """What it is worth, and the crews that it needs."""
        passage, ready, usd, crews, here = 60 * vessel.usual.passage_hours, {}, -vessel.usual.day_usd, 0, None
        now = int(max(300, 60 * leave_hour + passage))
        for order in route:
            if here is not None:
                now += 15 + math.ceil(
                    abs(north[order] - north[here]) * MILES_PER_ARC_MINUTE * 60 / vessel.usual.speed_knots - 0.025
                )
            here, minutes = order, tasks[order].work_minutes
            if order in ready:
                now = max(now, ready.pop(order))
                continue
            ready[order] = end = now + 15 + minutes
            if end > storm_minute:
                return -math.inf, 0
            since = 1440 if tasks[order].residual_life_days == 0 else now + 15
            usd += avoided_usd[order] - minutes - (earned[order, end] - earned[order, since])
            crews = max(crews, len(ready))
        usd -= STAY_USD * len(route) / 2 + MINUTE_USD * now
        return (usd - 2 * passage * crews if now + 15 + passage <= storm_minute else -math.inf), crews

    @cache
    def options(vessel, orders):
        best = {} if orders else {0: 0}
        for route, hour in product(routes(frozenset(orders)) if orders else (), range(3, storm_minute // 60)):
            usd, crews = trip(vessel, route, hour)
            if crews <= vessel.crew_seats:
                best[crews] = max(usd, best.get(crews, -math.inf))
        return best

    subsets = [each for size in range(5) for each in combinations(range(4), size)]
    return max(
        one_usd + other_usd
        for one, other in product(subsets, subsets)
        if not set(one) & set(other)
        for (one_crews, one_usd), (other_crews, other_usd) in product(
            options(study.fleet[0], one).items(), options(study.fleet[1], other).items()
        )
        if one_crews + other_crews <= study.crews.count
    )


def searched(costing, avoided_usd, seconds_left=1):
    """What the best trips that it finds are worth, and the greedy ones."""
    stakes = Stakes(avoided_usd, np.zeros((4, STEPS + 1)), np.zeros(4), avoided_usd, avoided_usd)
    chart = chart_of(costing, 0, WHOLE_DAY, (), openings(costing)[..., 0] > 0)
    start = greedy(sea := sea_of(chart, stakes), chart.ranked(stakes))
    best = best_draft(sea, start, 2000, effort_for(4, Purpose.DAILY_PLAN, is_today=True), lambda: seconds_left)
    return worth_usd(best), worth_usd(start)


@pytest.mark.parametrize("seed", few_quick(range(16), quick=range(8)))
def test_the_search_finds_the_best_trips_of_a_small_day(tmp_path, seed):
    study, costing, avoided_usd, storm_minute = small_day(tmp_path, seed)
    best_usd = best_by_enumeration(study, costing, avoided_usd, storm_minute)
    assert searched(costing, avoided_usd)[0] >= best_usd - 0.01  # it may also let a drop-off wait, which those do not


def test_a_search_without_time_gives_the_greedy_trips(tmp_path):
    _, costing, avoided_usd, _ = small_day(tmp_path, 11)
    found, first = searched(costing, avoided_usd, seconds_left=0)
    assert found == first > 0


def any_farm(seed, positions):
    """Every rule at once, with values drawn from the seed."""
    random = np.random.default_rng(seed)

    def one_of(*values):
        return values[random.integers(len(values))]

    def place():
        return (np.array([40, -73]) + random.uniform(0, 0.1, 2)).tolist()

    types = {
        "reset": {"repair_hours": one_of(0.25, 1.5), "failures_per_year": 25.0},
        "pair": {"repair_hours": 4.5, "failures_per_year": 8.0, "crews": 2, "vessels": ["a", "c"]},
        "lift": {"repair_hours": 3, "services_per_year": 15, "max_wind_mps": 9, "skill": "rope"},
        "look": {"repair_hours": 0.75, "services_per_year": 25, "stops_turbine": False, "late_usd_per_day": 300},
        "overhaul": {"repair_hours": 14, "services_per_year": 6, "shortest_visit_hours": 2},
        "switch": {"repair_hours": 2, "skill": "hv", "late_usd_per_day": 5000},
    }
    types["overhaul"]["runs_between_visits"] = one_of(True, False)
    structure = {"stops": one_of("all", ["WT1", "WT2"], [])} | ({"position": place()} if positions else {})
    farm = {"turbines": 6, "structures": {"OSS": structure}, "latitude": 40, "longitude": 0}
    return {
        "farm": farm | ({"positions": {f"WT{each + 1}": place() for each in range(6)}} if positions else {}),
        "crews": {
            "count": 4,
            "max_shift_hours": one_of(9.5, 12),
            **({"min_rest_hours": 13, "max_reach_minutes": 20, "max_per_turbine": 2} if positions and seed % 3 else {}),
            "skills": {"1": ["hv"], "2": ["hv", "rope"], "4": ["rope"]},
            "unavailable": {"2": ["Sat", "Sun"], "3": [{"from": DAY + timedelta(1), "to": DAY + timedelta(3)}]},
        },
        "vessels": [
            {"name": "a", "crew_seats": 2, "passage_hours": one_of(0, 0.7), "unavailable": ["Thu"]},
            {"name": "b", "crew_seats": 1, "passage_hours": 0.7, "speed_knots": 9, "on_charter": one_of(True, ["Mon"])},
            {"name": "c", "crew_seats": 3, "passage_hours": 1.5, "max_wave_m": 2.2, "transfer_minutes": one_of(0, 20)},
        ],
        "task_types": types,
        "prices": {"saleable_fraction": one_of(1, 0.8)},
        "access": {"blocked_days": [DAY + timedelta(4)], "daylight": ["sun", [5, 20]][seed % 2]},
        "planning": {"horizon_days": 11, "notice_days": 5, "mip_gap": 0.05},
        "tasks": [
            {"name": "at sea", "turbine": "OSS", "type": "switch", "residual_life_days": 3},
            task(2, 8, 2.2, name="pinned", pinned_day=2),
            task(3, 30, 1, name="urgent", priority_usd_per_day=4000),
        ],
        "backtest": {"operating_days": 8, "seed": seed},
        **one_of({}, {"weather": {"turbine_sigma_mps": 1.5}}, *[{"forecast": {"source": "simulated", "days": 3}}] * 2),
    }


@pytest.mark.parametrize(
    ("seed", "positions"),
    few_quick(
        [*((seed, True) for seed in range(10)), (0, False), (1, False)], quick=[(1, True), (2, True), (0, False)]
    ),
)
def test_every_trip_can_be_sailed(tmp_path, seed, positions):
    strategies = ["host-plus", ["fcfs", "dispatcher"][seed % 2], ["host", "besn", "pbos", "tbs", "hindsight"][seed % 5]]
    tables = run(tmp_path, rough(seed, 45), strategies, **any_farm(seed, positions))
    assert tables["not_placed"].is_empty() and tables["routes"].height
