"""Without positions, the paper's strategies and hindsight give exactly the schedules that release d4d4ca4 gave.

The record is never remade from later code. It leaves out ties that solvers, or their versions, break differently.
"""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from host_pipeline import run_study
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import DAY, failure, rough, task, write_study

RECORD = Path(__file__).parent / "recorded_schedules.txt"
STRATEGIES = ["host", "besn", "pbos", "tbs", "cms", "hindsight"]


def as_in_the_paper(random):
    tasks = [task(number + 1, int(random.integers(16)), int(random.integers(2, 11))) for number in range(5)]
    return {"backtest": {"tasks": tasks, "failures": [failure(1, 4, 5), failure(6, 9, 3)]}}


def curtailed(random):
    return as_in_the_paper(random) | {"prices": {"saleable_fraction": 0.9, "incentive_usd_per_mwh": 10}}


def on_forecasts(random):
    sections = as_in_the_paper(random)
    sections["backtest"]["tasks"][1]["life_spread_days"] = 3
    return sections | {"forecast": {"source": "simulated", "days": 4}}


def with_a_fleet(random):
    tasks = [
        task(1, int(random.integers(12)), 4, type="pair"),
        task(2, int(random.integers(12)), 3, type="late"),
        task(3, 14, 5, pinned_day=3),
        task(4, int(random.integers(12)), 6, earliest_day=2, priority_usd_per_day=300),
    ]
    return {
        "backtest": {"tasks": tasks, "failures": [failure(5, 3, 4)]},
        "vessels": [{"name": "near", "passage_hours": 0.5}, {"name": "sturdy", "max_wave_m": 2.2, "day_usd": 4100}],
        "crews": {
            "count": 3,
            "max_shift_hours": 12,
            "skills": {"3": ["hv"]},
            "unavailable": {"1": [DAY + timedelta(3)]},
        },
        "task_types": {"pair": {"crews": 2}, "late": {"late_usd_per_day": 700, "skill": "hv", "max_wind_mps": 11}},
    }


def with_a_long_repair(random):
    tasks = [task(1, int(random.integers(5)), 18), task(2, int(random.integers(8)), 4)]
    return {"backtest": {"tasks": tasks}, "access": {"daylight": [7, 17]}}


KINDS = {each.__name__: each for each in (as_in_the_paper, curtailed, on_forecasts, with_a_fleet, with_a_long_repair)}


def schedules(folder, kind, seed, solver):
    random = np.random.default_rng(seed)
    sections = KINDS[kind](random)
    sections["backtest"]["strategies"] = STRATEGIES
    result = run_study(
        write_study(
            folder,
            rough(seed, 26),
            price=random.normal(60, 30, 26 * 24).round(2),
            farm={"turbines": 6},
            weather={"turbine_sigma_mps": 1.0, "seed": seed},
            planning={"solver": solver, "horizon_days": 20, "notice_days": 9},
            **sections,
        )
    )
    lines = []
    for strategy, usd in result.kpis["strategy", "total_cost_usd"].rows():
        visits = result.schedule.filter(strategy=strategy)["order", "start", "end", "crews", "vessel"].rows()
        told = (f"{order} {start:%d %H}-{end:%H} {vessel} {crews}" for order, start, end, crews, vessel in visits)
        lines.append(f"{kind} {seed} {strategy} ${usd:.2f}: {'; '.join(told)}")
    return lines


def recorded():
    cases = {}
    for line in RECORD.read_text(encoding="utf-8").splitlines():
        kind, seed, _ = line.split(" ", 2)
        cases.setdefault((kind, int(seed)), []).append(line)
    return cases


@pytest.mark.parametrize(("kind", "seed"), few_quick(list(recorded()), quick=list(recorded())[::4]))
def test_the_schedules_have_not_moved(tmp_path, kind, seed):
    found = {line.split(" $")[0]: line for line in schedules(tmp_path, kind, seed, ["auto", "highs"][seed % 2])}
    assert [found[line.split(" $")[0]] for line in recorded()[kind, seed]] == recorded()[kind, seed]
