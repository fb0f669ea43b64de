"""host-plus against host and hindsight, and what each of its ideas contributes: `make bench-strategies`.

HOST_DATA may hold the authors' files. Case II needs HOST_REFERENCE, and the ERA5 farms need HOST_ERA5.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import loky
import numpy as np

from benchmarks.tables import markdown
from host_pipeline.backtest.history import Scenario
from host_pipeline.backtest.orders import scenario_work
from host_pipeline.backtest.results.books import keep_books
from host_pipeline.backtest.results.comparison import half_width, overlap_of
from host_pipeline.backtest.roll import roll
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study

IDEAS: dict[str, dict[str, Any]] = {
    "Later days by the hour": {"later_days": "by hour"},
    "A booked vessel is paid for": {"booked_is_paid": True},
    "The season beyond the forecast": {"learns_from_season": True},
    "The chance that a window holds": {"weighs_weather_risk": True},
    "A spread of life": {"weighs_life_spread": True},
}
STEPS = list(accumulate(IDEAS.values(), lambda so_far, idea: replace(so_far, **idea), initial=STRATEGIES["host"]))
# These farms have no heavy work and no contract, so the last step plans as host-plus does.
assert replace(STEPS[-1], name="host-plus", weighs_campaigns=True, weighs_contract=True) == STRATEGIES["host-plus"]
ERA5 = """
weather = {{ file = '{file}' }}
forecast = {{ source = "simulated" }}
farm = {{ turbines = {turbines}, rated_mw = {rated_mw} }}
crews = {{ count = {crews} }}
costs = {{ vessel_day_usd = {vessel_usd} }}
backtest = {{ first_day = {year}-01-01, scenarios = 30, step_days = 61, tasks = [{tasks}] }}
"""
ERA5_FARMS = {
    "ERA5 1995-99, case I's tasks": (1995, 12, 2, 2500, [8] * 10, 0),
    "ERA5 2005-09, 14 turbines of 8 MW, 3 crews": (2005, 8, 3, 5000, [3, 9, 5, 7, 4, 6, 10] * 2, 0),
    "ERA5 2014-18, lives with a 4-day spread": (2014, 12, 2, 2500, [8] * 10, 4),
}


def studies(folder: str) -> Iterator[tuple[str, str | Path]]:
    yield "Case I", "case1"
    if reference := os.environ.get("HOST_REFERENCE"):
        yield "Case II", Path(reference, "studies", "case2.toml")
    yield "E05", "e05"
    if not (era5 := os.environ.get("HOST_ERA5")):
        return
    for name, (year, rated_mw, crews, vessel_usd, hours, spread) in ERA5_FARMS.items():
        tasks = ", ".join(
            f'{{ turbine = "WT{number}", residual_life_days = {50 * number // len(hours)}, '
            f"repair_hours = {each}, life_spread_days = {spread} }}"
            for number, each in enumerate(hours, 1)
        )
        settings = {"year": year, "rated_mw": rated_mw, "crews": crews, "vessel_usd": vessel_usd, "tasks": tasks}
        (path := Path(folder, f"{year}.toml")).write_text(
            ERA5.format(file=Path(era5).resolve(), turbines=len(hours), **settings)
        )
        yield name, path


def costs_usd(scenario: Scenario) -> list[float]:
    orders = scenario_work(scenario.study, scenario.actual.calendar.first_day)
    with Solver(scenario.study.planning) as solver:
        logs = [roll(scenario, orders, strategy, solver) for strategy in (*STEPS, STRATEGIES["hindsight"])]
    assert not any(log.not_placed for log in logs), "costs with work left undone cannot be compared"
    return [keep_books(scenario, orders, log).daily["total_cost_usd"].sum() for log in logs]


def main(wanted: list[str]) -> None:
    headline, ideas = [], []
    with tempfile.TemporaryDirectory() as folder, loky.ProcessPoolExecutor() as pool:
        for name, path in studies(folder):
            if wanted and not any(word in name for word in wanted):
                continue
            study = load_study(path)
            todo = scenarios(study, load_inputs(study, Downloads()), study.backtest.scenario_days)
            costs = np.array(list(pool.map(costs_usd, todo)))
            host, *_, plus, best = means = costs.mean(axis=0)
            margin = half_width(costs[:, 0] - costs[:, -2], overlap_of(study))
            gain, above = f"{100 - 100 * plus / host:.1f} ± {100 * margin / host:.1f}", f"{100 * plus / best - 100:.2f}"
            headline.append([name, *(f"{each / 1000:.1f}" for each in (host, plus, best)), gain, above])
            ideas.append([name, *(f"{100 * saved / host:.1f}" for saved in means[:-2] - means[1:-1])])
            print(*headline[-1], "|", *ideas[-1][1:], file=sys.stderr)
    header = ["Study", "host, $K", "host-plus, $K", "hindsight, $K", "Below host, %", "Above hindsight, %"]
    print(markdown(header, headline), markdown(["Saving as % of host's cost", *IDEAS], ideas), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
