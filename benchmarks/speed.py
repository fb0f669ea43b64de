"""The product beside the formulation as printed, timed in one run: `make bench`.

The weather is case I's, from the authors' files (HOST_DATA may hold them). Arguments choose parts by name.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from unittest import mock

from benchmarks.printed import solve_printed
from benchmarks.tables import markdown
from host_pipeline.backtest import roll
from host_pipeline.backtest.inputs import load_inputs, scenarios
from host_pipeline.backtest.jobs import scenario_jobs
from host_pipeline.planning.planner import plan_day
from host_pipeline.planning.solvers import Solver
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources import synthetic
from host_pipeline.sources.downloads import Downloads
from host_pipeline.sources.series import Period
from host_pipeline.study.load import load_study

CREWS = {10: 2, 20: 3, 30: 4, 100: 7, 200: 14}
PRINTED_GAP = 1e-4  # HiGHS's default, of a profit of millions: far looser than the product's
EVERY_DAYS = 8
FOLDER = tempfile.TemporaryDirectory()


def timed(work, repeats=1):
    """The result, and the shortest time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return result, min(times)


@cache
def scenario_of(turbines):
    """Case I's first scenario, with its ten tasks repeated for each ten turbines."""
    gap = 0.01 if turbines > 30 else 0
    text = load_study("case1").path.read_text()
    text += f"[farm]\nturbines = {turbines}\n[crews]\ncount = {CREWS[turbines]}\n[planning]\nmip_gap = {gap}\n"
    (path := Path(FOLDER.name, f"{turbines}.toml")).write_text(text)
    study = load_study(path)
    return next(scenarios(study, load_inputs(study, Downloads()), study.backtest.scenario_days))


def solver_of(turbines, name):
    return Solver(scenario_of(turbines).study.planning.model_copy(update={"solver": name}))


def schedule(turbines, strategy, solver):
    scenario = scenario_of(turbines)
    return roll.roll(
        scenario, scenario_jobs(scenario.study, scenario.actual.calendar.first_day), STRATEGIES[strategy], solver
    )


@cache
def days_of(turbines):
    """The problem that host meets on each day of that scenario."""
    with mock.patch.object(roll, "plan_day", wraps=plan_day) as spy, solver_of(turbines, "auto") as solver:
        schedule(turbines, "host", solver)
    return [call.args[0] for call in spy.call_args_list]


@cache
def printed_day(turbines, day):
    return timed(lambda: solve_printed(days_of(turbines)[day], PRINTED_GAP))


def sampled_days(turbines):
    return range(0, len(days_of(turbines)), EVERY_DAYS)


def printed_day_s(turbines):
    return sum(printed_day(turbines, day)[1] for day in sampled_days(turbines)) / len(sampled_days(turbines))


def row(work, ours_s, theirs_s, target):
    ratio = theirs_s / ours_s
    return [work, f"{ours_s:.3g}", f"{theirs_s:.3g}", f"{ratio:.3g}", f"{target:g}", "yes" if ratio >= target else "NO"]


def product_day_s(turbines, solver_name, compare):
    seconds = []
    with solver_of(turbines, solver_name) as solver:
        for day in sampled_days(turbines):
            problem = days_of(turbines)[day]
            plan, took = timed(
                lambda problem=problem: plan_day(problem, STRATEGIES["host"], solver), 3 if compare else 1
            )
            assert plan.solves[0].status == "optimal" and not plan.not_placed
            assert not compare or plan.expected_cost_usd <= printed_day(turbines, day)[0].cost_usd + 0.5
            seconds.append(took)
    return sum(seconds) / len(seconds)


def command(*arguments):
    """Seconds, and the peak memory in MB of the largest process, for a run into an empty lake."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    with tempfile.TemporaryDirectory() as lake:
        run = [
            sys.executable,
            "-c",
            measure,
            sys.executable,
            "-m",
            "host_pipeline",
            "run",
            *map(str, arguments),
            "--lake",
            lake,
        ]
        output, seconds = timed(lambda: subprocess.check_output(run))
    return seconds, json.loads(output)


def against_printed():
    rows = [
        row(
            f"One day, {turbines} turbines, product on {name}",
            product_day_s(turbines, name.lower(), True),
            printed_day_s(turbines),
            target,
        )
        for name, turbines, target in (("HiGHS", 10, 50), ("HiGHS", 30, 30), ("Gurobi", 10, 150), ("Gurobi", 30, 150))
    ]
    one_schedule_s = sum(printed_day(10, day)[1] for day in range(len(days_of(10))))
    rows.append(
        row("All of case I through Dagster, against one printed schedule", command("case1")[0], one_schedule_s, 1)
    )
    rows.append(
        row(
            "One day, 200 turbines, HiGHS, 1% gap, against printed at 30",
            product_day_s(200, "highs", False),
            printed_day_s(30),
            1,
        )
    )
    return markdown(["Work", "Product, s", "Printed, s", "Ratio", "Target", "Met"], rows)


def solve_times():
    rows = []
    for turbines in CREWS:
        cells, used = [str(turbines), str(CREWS[turbines])], set()
        for strategy in ("host", "host-plus"):
            with solver_of(turbines, "auto") as solver:
                first_s = timed(
                    lambda strategy=strategy, turbines=turbines: plan_day(
                        days_of(turbines)[0], STRATEGIES[strategy], solver
                    )
                )[1]
                log, whole_s = timed(lambda strategy=strategy, turbines=turbines: schedule(turbines, strategy, solver))
            cells += [f"{first_s:.3g}", f"{whole_s:.3g}"]
            used |= {record.solver for _, record in log.solves}
        rows.append([*cells, ", ".join(sorted(used))])
    times = [f"{strategy}, {work}, s" for strategy in ("host", "host-plus") for work in ("first day", "schedule")]
    return markdown(["Turbines", "Crews", *times, "Solvers"], rows)


def scaling():
    def study(scenarios, years):
        start = datetime(2021 - years, 1, 1, tzinfo=UTC)
        synthetic.weather(0, Period(start, start.replace(year=2021))).write_csv(Path(FOLDER.name, "weather.csv"))
        backtest = f"first_day = 2018-06-01\nscenarios = {scenarios}\nstrategies = ['host']"
        (path := Path(FOLDER.name, "scaling.toml")).write_text(
            f"[weather]\nfile = 'weather.csv'\n[backtest]\n{backtest}"
        )
        return command(path)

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
    for part in (against_printed, solve_times, scaling):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(part(), flush=True)
