"""The product beside the formulation as printed, on case I. HOST_DATA may hold the authors' files."""

import math
from functools import cache
from statistics import fmean
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.printed import solve_printed
from benchmarks.tables import markdown
from benchmarks.timing import command, timed
from host_pipeline.backtest import roll
from host_pipeline.backtest.history import Scenario, ScenarioHistory
from host_pipeline.backtest.orders import scenario_work
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study

CREWS = {10: 2, 20: 3, 30: 4, 100: 7, 200: 14}
PRINTED_GAP = 1e-4  # the paper's, of a profit of millions: far looser than the product's
EVERY_SCENARIOS, EVERY_DAYS = 6, 5


class Day(NamedTuple):
    """Seconds."""

    printed: float
    highs: float
    gurobi: float


@cache
def scenarios_of(turbines: int) -> list[Scenario]:
    """Case I, with its ten tasks repeated for each ten turbines."""
    settings = {"farm.turbines": turbines, "crews.count": CREWS[turbines], "planning.mip_gap": 0.01 * (turbines > 30)}
    study = load_study("case1", None, settings)
    return list(scenarios(study, load_inputs(study, Downloads()), study.backtest.scenario_days[::EVERY_SCENARIOS]))


def solver_of(scenario: Scenario, name: str) -> Solver:
    return Solver(scenario.study.planning.model_copy(update={"solver": name}))


def schedule(scenario: Scenario, strategy: str) -> tuple[ScenarioHistory, float, list[Problem]]:
    """Its log, the seconds that it took, and the problem that it met on each day."""
    orders = scenario_work(scenario.study, scenario.actual.calendar.first_day)
    with mock.patch.object(roll, "make_plan", wraps=make_plan) as spy, solver_of(scenario, "auto") as solver:
        log, seconds = timed(roll.roll, scenario, orders, STRATEGIES[strategy], solver)
    return log, seconds, [call.args[0] for call in spy.call_args_list]


def day_s(problem: Problem, solver: Solver, strategy: str = "host", most_usd: float = math.inf) -> float:
    plan, seconds = timed(make_plan, problem, STRATEGIES[strategy], solver, Purpose.BACKTEST)
    assert not plan.cut_short and not plan.not_placed and (plan.objective_usd or 0) <= most_usd
    return seconds


def side_by_side(scenario: Scenario, every_days: int) -> list[Day]:
    """They take turns on each scenario, so that noise hits all alike."""
    problems = schedule(scenario, "host")[2][::every_days]
    printed, printed_s = zip(*(timed(solve_printed, problem, PRINTED_GAP) for problem in problems), strict=True)
    ours = []
    for name in ("highs", "gurobi"):
        with solver_of(scenario, name) as solver:
            day_s(problems[0], solver)  # takes out the licence
            days = zip(problems, printed, strict=True)
            ours.append([day_s(problem, solver, most_usd=theirs.cost_usd + 0.5) for problem, theirs in days])
    return [Day(*times) for times in zip(printed_s, *ours, strict=True)]


def against_printed() -> str:
    tens, commands_s = [], []
    for scenario in scenarios_of(10):
        tens.append(side_by_side(scenario, 1))
        commands_s.append(command("run", "case1").seconds)
    ten, thirty = Day(*np.vstack(tens).mean(axis=0)), Day(*np.mean(side_by_side(scenarios_of(30)[0], EVERY_DAYS), 0))
    with solver_of(large := scenarios_of(200)[0], "highs") as solver:
        large_s = fmean([day_s(problem, solver) for problem in schedule(large, "host")[2][::EVERY_DAYS]])
    schedule_s = fmean([sum(day.printed for day in days) for days in tens])
    rows: list[tuple[str, float, float, int | None]] = [
        ("One day, 10 turbines, both on HiGHS", ten.highs, ten.printed, 50),
        ("One day, 30 turbines, both on HiGHS", thirty.highs, thirty.printed, 30),
        ("One day, 10 turbines, product on Gurobi", ten.gurobi, ten.printed, None),
        ("One day, 30 turbines, product on Gurobi", thirty.gurobi, thirty.printed, 150),
        ("All of case I through Dagster, against one printed schedule", fmean(commands_s), schedule_s, None),
        ("One day, 200 turbines, HiGHS, 1% gap, against printed at 30", large_s, thirty.printed, 1),
    ]
    cells = [
        [work, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.4g}"]
        + ([str(target), "yes" if theirs >= target * ours else "NO"] if target else ["", ""])
        for work, ours, theirs, target in rows
    ]
    return markdown(["Work", "Product, s", "Printed, s", "Ratio", "Target", "Met"], cells)


def solve_times() -> str:
    rows = []
    for turbines, crews in CREWS.items():
        cells, used = [str(turbines), str(crews)], set()
        for strategy in ("host", "host-plus"):
            log, whole_s, problems = schedule(scenario := scenarios_of(turbines)[0], strategy)
            with solver_of(scenario, "auto") as solver:
                mean_s = fmean([day_s(problem, solver, strategy) for problem in problems[::EVERY_DAYS]])
            cells += [f"{mean_s:.2g}", f"{whole_s:.3g}"]
            used |= {record.solver for _, record in log.solves}
        rows.append([*cells, ", ".join(sorted(used))])
    times = [f"{strategy}, {work}, s" for strategy in ("host", "host-plus") for work in ("day", "schedule")]
    return markdown(["Turbines", "Crews", *times, "Solvers"], rows)
