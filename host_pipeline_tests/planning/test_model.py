"""The compact model against two oracles: the formulation as printed, and brute force."""

import math
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.printed import solve_printed
from host_pipeline.backtest.orders import scenario_work
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.conditions.forecasts.expectation import perfect
from host_pipeline.farm.state import FarmState
from host_pipeline.planning import planner
from host_pipeline.planning.hourly import planner as hourly
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.problem import problem_of
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.brute_force import cheapest_usd
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.checker import Rules, check
from host_pipeline_tests.support.farms import DAY, all_tables, rough, task, write_study


def random_day(folder, seed, solver, turbines=4, days=12):
    random = np.random.default_rng(seed)
    path = write_study(
        folder,
        rough(seed, days + 4),
        price=random.normal(60, 50, 24 * (days + 4)).round(2),
        farm={"turbines": turbines + 1},
        weather={"turbine_sigma_mps": 1.0},
        prices={"saleable_fraction": float(random.choice([1, 0.95, 0.7]))},
        costs={"vessel_day_usd": int(random.choice([300, 2500]))},
        crews={"count": int(random.integers(1, 4))},
        planning={"solver": solver},
        backtest={
            "tasks": [
                task(each + 1, int(random.integers(0, days + 3)), int(random.integers(2, 9)))
                for each in range(turbines)
            ]
        },
    )
    study = load_study(path)
    actual = next(scenarios(study, load_inputs(study, Downloads()), [DAY])).actual
    state = FarmState(DAY, tuple(each.order for each in scenario_work(study, DAY)))
    return study, problem_of(study, state, perfect(actual.window(0, days + 1)), days)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", few_quick(range(20), quick=range(3, 8)))
def test_same_optimum_as_the_printed_formulation(tmp_path, seed, solver):
    study, problem = random_day(tmp_path, seed, solver)
    with Solver(study.planning) as back_end:
        plan = planner.make_plan(problem, STRATEGIES["host"], back_end, Purpose.DAILY_PLAN)
    assert plan.solves[0].solver == solver and not plan.not_placed
    assert plan.objective_usd == pytest.approx(solve_printed(problem).cost_usd, abs=0.2)


@pytest.mark.parametrize("strategy", ["host", "pbos", "tbs", "hindsight"])
@pytest.mark.parametrize("seed", few_quick(range(6), quick=range(2)))
def test_dropping_dominated_slots_keeps_the_optimum(tmp_path, monkeypatch, seed, strategy):
    study, problem = random_day(tmp_path, seed, "auto", turbines=5, days=16)
    with Solver(study.planning) as solver:
        pruned = planner.make_plan(problem, STRATEGIES[strategy], solver, Purpose.DAILY_PLAN)
        monkeypatch.setattr(hourly, "without_dominated", lambda slots, _: slots)
        full = planner.make_plan(problem, STRATEGIES[strategy], solver, Purpose.DAILY_PLAN)
    assert pruned.solves[0].variables < full.solves[0].variables
    assert pruned.objective_usd == pytest.approx(full.objective_usd, abs=0.2)


def tiny_farm(folder, seed, solver):
    """Three days of four workable hours, with a random draw of every rule for real farms."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def a_day():
        return [DAY + timedelta(int(random.integers(3)))] * (random.random() < 0.3)

    waves = random.choice([0.5, 1.3, 2.0], 72, p=[0.86, 0.09, 0.05])
    twins = random.random() < 0.3
    vessels = [
        {
            "name": "a",
            "day_usd": pick(500, 2500),
            "crew_seats": pick(1, 2),
            "unavailable": a_day(),
            "passage_hours": 0 if twins else pick(0, 0.5, 1),
        },
        {
            "name": "b",
            "day_usd": 900,
            "crew_seats": 1,
            **({} if twins else {"max_wave_m": 1.0, "passage_hours": pick(0, 1)}),
        },
    ][: pick(1, 2, 2)]
    types = {
        "long": {"shortest_visit_hours": 2, "runs_between_visits": pick(True, False), "corrective_usd": 5000},
        "heavy": {
            "crews": 1 if twins else vessels[0]["crew_seats"],
            "preventive_usd": 100,
            **pick({}, {"vessels": ["a"]}),
        },
    }
    tasks = [
        task(1, pick(0, 1, 2, 3), pick(3, 5, 6), name="long", type="long", **pick({}, {}, {"pinned_day": 1})),
        task(pick(1, 2), pick(0, 2, 3), pick(2, 3), name="heavy", type="heavy", **pick({}, {"earliest_day": 1})),
        task(pick(1, 2, 3), pick(1, 3), pick(2, 3), name="plain", pinned_day=pick(0, 1, 2)),
    ]
    return write_study(
        folder,
        (random.uniform(3, 14, 72).round(1), waves),
        price=random.normal(80, 60, 72).round(),
        farm={"ratings": {"WT2": 6.0}},
        prices={"saleable_fraction": pick(1, random.choice([1, 0.9, 0.5], 24).tolist())},
        crews={"count": pick(2, 3), "regular_hours": pick(2, 8), "unavailable": {"1": a_day()}},
        access={"daylight": [8, 12], "blocked_days": a_day() * pick(0, 0, 1)},
        vessels=vessels,
        task_types=types,
        planning={"solver": solver},
        backtest={"strategies": list(STRATEGIES), "tasks": tasks},
    )


@pytest.mark.parametrize("seed", few_quick(range(40), quick=range(4)))
def test_hindsight_equals_brute_force_and_every_strategy_is_legal(tmp_path, seed):
    path = tiny_farm(tmp_path, seed, ["gurobi", "highs"][seed % 2])
    tables = all_tables(path)
    check(path, tables)
    best = cheapest_usd(Rules(path, tables), days=3)
    hindsight = tables["kpis"].filter(strategy="hindsight").row(0, named=True)
    if math.isinf(best):
        assert hindsight["tasks_not_placed"] > 0
    else:
        assert hindsight["tasks_not_placed"] == 0
        assert hindsight["total_cost_usd"] == pytest.approx(best, abs=0.05)
