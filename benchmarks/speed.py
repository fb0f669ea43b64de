"""The product beside the formulation as printed, timed in one run: `make bench`.

The weather is case I's, from the authors' files (HOST_DATA may hold them). Arguments choose parts by name.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.printed import solve_printed
from benchmarks.season import FIRST_DAY, write_season
from benchmarks.tables import markdown
from host_pipeline import run_study
from host_pipeline.backtest import roll
from host_pipeline.backtest.orders import scenario_orders
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.planning.days.solvers import Solver
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.trips.search import prepare
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.weather import load_weather
from host_pipeline.study.data_sources import Weather
from host_pipeline.study.load import load_study
from host_pipeline.study.settings import Farm

CREWS = {10: 2, 20: 3, 30: 4, 100: 7, 200: 14}
PRINTED_GAP = 1e-4  # the paper's, of a profit of millions: far looser than the product's
EVERY_SCENARIOS, EVERY_DAYS = 6, 5
FOLDER = tempfile.TemporaryDirectory()


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


@cache
def scenarios_of(turbines):
    """Case I, with its ten tasks repeated for each ten turbines."""
    gap = 0.01 if turbines > 30 else 0
    text = load_study("case1").path.read_text()
    text += f"[farm]\nturbines = {turbines}\n[crews]\ncount = {CREWS[turbines]}\n[planning]\nmip_gap = {gap}\n"
    (path := Path(FOLDER.name, f"{turbines}.toml")).write_text(text)
    study = load_study(path)
    return list(scenarios(study, load_inputs(study, Downloads()), study.backtest.scenario_days[::EVERY_SCENARIOS]))


def solver_of(scenario, name):
    return Solver(scenario.study.planning.model_copy(update={"solver": name}))


def schedule(scenario, strategy):
    """Its log, the seconds that it took, and the problem that it met on each day."""
    orders = scenario_orders(scenario.study, scenario.actual.calendar.first_day)
    with mock.patch.object(roll, "make_plan", wraps=make_plan) as spy, solver_of(scenario, "auto") as solver:
        log, seconds = timed(roll.roll, scenario, orders, STRATEGIES[strategy], solver)
    return log, seconds, [call.args[0] for call in spy.call_args_list]


def day_s(problem, solver, strategy="host", at_most_usd=math.inf):
    plan, seconds = timed(make_plan, problem, STRATEGIES[strategy], solver)
    assert plan.solves[0].status == "optimal" and not plan.not_placed and plan.expected_cost_usd <= at_most_usd
    return seconds


def side_by_side(scenario, every_days):
    """By day: seconds as printed, on HiGHS and on Gurobi. They take turns, so that noise hits all alike."""
    problems, rows = schedule(scenario, "host")[2], []
    with solver_of(scenario, "highs") as highs, solver_of(scenario, "gurobi") as gurobi:
        day_s(problems[0], gurobi)  # takes out the licence
        for problem in problems[::every_days]:
            printed, seconds = timed(solve_printed, problem, PRINTED_GAP)
            ours = [day_s(problem, each, at_most_usd=printed.cost_usd + 0.5) for each in (highs, gurobi)]
            rows.append([seconds, *ours])
    return np.array(rows)


def command(*arguments):
    """Seconds, and the peak memory in MB of the largest process, for a run into an empty lake."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    with tempfile.TemporaryDirectory() as lake:
        product = [sys.executable, "-m", "host_pipeline", *map(str, arguments), "--lake", lake]
        run = [sys.executable, "-c", measure, *product]
        output, seconds = timed(subprocess.check_output, run)
    return seconds, json.loads(output)


def against_printed():
    tens, commands_s = zip(
        *[(side_by_side(each, 1), command("run", "case1")[0]) for each in scenarios_of(10)], strict=True
    )
    ten, thirty = np.vstack(tens).mean(axis=0), side_by_side(scenarios_of(30)[0], EVERY_DAYS).mean(axis=0)
    with solver_of(large := scenarios_of(200)[0], "highs") as solver:
        large_s = np.mean([day_s(problem, solver) for problem in schedule(large, "host")[2][::EVERY_DAYS]])
    rows = [
        ("One day, 10 turbines, both on HiGHS", ten[1], ten[0], 50),
        ("One day, 30 turbines, both on HiGHS", thirty[1], thirty[0], 30),
        ("One day, 10 turbines, product on Gurobi", ten[2], ten[0], 150),
        ("One day, 30 turbines, product on Gurobi", thirty[2], thirty[0], 150),
        (
            "All of case I through Dagster, against one printed schedule",
            np.mean(commands_s),
            np.mean([each[:, 0].sum() for each in tens]),
            1,
        ),
        ("One day, 200 turbines, HiGHS, 1% gap, against printed at 30", large_s, thirty[0], 1),
    ]
    return markdown(
        ["Work", "Product, s", "Printed, s", "Ratio", "Target", "Met"],
        [
            [
                work,
                f"{ours:.3g}",
                f"{theirs:.3g}",
                f"{theirs / ours:.4g}",
                str(target),
                "yes" if theirs >= target * ours else "NO",
            ]
            for work, ours, theirs, target in rows
        ],
    )


def solve_times():
    rows = []
    for turbines, crews in CREWS.items():
        cells, used = [str(turbines), str(crews)], set()
        for strategy in ("host", "host-plus"):
            log, whole_s, problems = schedule(scenario := scenarios_of(turbines)[0], strategy)
            with solver_of(scenario, "auto") as solver:
                mean_s = np.mean([day_s(problem, solver, strategy) for problem in problems[::EVERY_DAYS]])
            cells += [f"{mean_s:.2g}", f"{whole_s:.3g}"]
            used |= {record.solver for _, record in log.solves}
        rows.append([*cells, ", ".join(sorted(used))])
    times = [f"{strategy}, {work}, s" for strategy in ("host", "host-plus") for work in ("day", "schedule")]
    return markdown(["Turbines", "Crews", *times, "Solvers"], rows)


def real_farm():
    """Each is timed three times, in turns, and counts with its quickest."""
    prepare()
    small = ["sample", "--date", FIRST_DAY]
    if reference := os.environ.get("HOST_REFERENCE"):
        small = [Path(reference, "studies", "daily.toml"), "--date", "2019-09-29"]
    commands = {"small": ["plan", *small]}
    for orders in (150, 1500):
        commands[orders] = ["plan", write_season(Path(FOLDER.name, str(orders)), orders), "--date", FIRST_DAY]
    for strategy in ("host-plus", "fcfs"):
        text = load_study("year").path.read_text().replace('["host-plus", "fcfs"]', f'["{strategy}"]')
        (path := Path(FOLDER.name, f"{strategy}.toml")).write_text(text)
        commands[strategy] = ["run", path]
    turns = [{name: command(*arguments) for name, arguments in commands.items()} for _ in range(3)]
    rows = []
    for work, name, base, target in (
        ("`plan`, 150 orders, against a ten-turbine farm", 150, "small", 3),
        ("`plan`, 1,500 orders, against 150", 1500, 150, 10),
        ("`run year`, `host-plus` against `fcfs`", "host-plus", "fcfs", 4),
    ):
        (seconds, mb), (base_s, _) = (min(turn[each] for turn in turns) for each in (name, base))
        met = "yes" if seconds <= target * base_s and mb < 1000 else "NO"
        rows.append([work, f"{seconds:.3g}", f"{base_s:.3g}", f"{seconds / base_s:.2g}", str(target), f"{mb:.0f}", met])
    return markdown(["Work", "Time, s", "Against, s", "Ratio", "At most", "Largest process, MB", "Met"], rows)


def season():
    kpis = run_study(write_season(Path(FOLDER.name, "season"))).kpis
    assert not kpis["tasks_not_placed"].sum(), "costs with work left undone cannot be compared"
    costs = kpis.pivot("strategy", index="scenario", values="total_cost_usd")
    rows = [[str(day), *(f"{usd / 1000:,.0f}" for usd in each)] for day, *each in costs.rows()]
    return markdown(["First day", *(f"`{name}`, $K" for name in costs.columns[1:])], rows)


def record(years):
    return synthetic.weather(0, Period(datetime(2021 - years, 1, 1, tzinfo=UTC), datetime(2021, 1, 1, tzinfo=UTC)))


def loading():
    record(30).write_csv(hourly := Path(FOLDER.name, "hourly.csv"))
    names = ["lidar_lidar98m_Z10_HorizWS", "wave_Hs", *(f"other_{number}" for number in range(117))]
    with (wide := Path(FOLDER.name, "wide.csv")).open("w") as file:
        print("timestamp", *names, sep=", ", file=file)
        for hour, wind_mps, wave_m in record(3).iter_rows():
            file.writelines(
                f"{hour:%m-%d-%Y %H}:{tens}0, {wind_mps}, {wave_m}{', 123.456' * 117}\n" for tens in range(6)
            )
    rows = [
        [
            work,
            f"{path.stat().st_size / 1e6:.0f}",
            f"{timed(load_weather, Weather(file=[str(path)]), Farm(), None, Downloads())[1]:.2g}",
        ]
        for work, path in (("30 years, hourly", hourly), ("3 years of 10-minute buoy data, 120 columns", wide))
    ]
    return markdown(["Weather file", "Size, MB", "Time to load, s"], rows)


def scaling():
    def study(scenarios, years):
        record(years).write_csv(Path(FOLDER.name, "weather.csv"))
        backtest = f"first_day = 2018-06-01\nscenarios = {scenarios}\nstrategies = ['host']"
        (path := Path(FOLDER.name, "scaling.toml")).write_text(
            f"[weather]\nfile = 'weather.csv'\n[backtest]\n{backtest}"
        )
        return command("run", path)

    (base_s, base_mb), rows = study(30, 3), []
    rows.append(["30 scenarios, 3 years of weather", f"{base_s:.3g}", "1", f"{base_mb:.0f}", ""])
    for work, (seconds, mb) in (("300 scenarios", study(300, 3)), ("30 years of weather", study(30, 30))):
        rows.append(
            [
                work,
                f"{seconds:.3g}",
                f"{seconds / base_s:.2g}",
                f"{mb:.0f}",
                "yes" if seconds <= 12 * base_s and mb < 1000 else "NO",
            ]
        )
    return markdown(["Work", "Time, s", "Ratio (at most 12)", "Largest process, MB (under 1,000)", "Met"], rows)


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores\n")
    for part in (against_printed, solve_times, real_farm, season, scaling, loading):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(part(), flush=True)
