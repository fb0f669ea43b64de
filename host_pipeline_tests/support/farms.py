"""Small studies of our own making, written to files as a user would."""

import copy
import json
import math
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from host_pipeline.backtest.results.kpis import scenario_kpis
from host_pipeline.backtest.scenario import run_scenario
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.cli import main
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.conditions.site_tables import turbine_output
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.checker import check

DAY = date(2021, 3, 1)
START = datetime(2021, 3, 1, tzinfo=UTC)
CURVE = "wind_speed_mps,power_fraction\n0,0\n3,0\n13,1\n25,0\n"  # a tenth of rated power for each m/s from 3


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if value == math.inf:
        return "inf"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def hourly_csv(start=START, **columns):
    rows = zip(*columns.values(), strict=True)
    lines = [
        ",".join([(start + timedelta(hours=hour)).isoformat(), *("" if each != each else str(each) for each in row)])
        for hour, row in enumerate(rows)
    ]
    return "\n".join([",".join(["time", *columns]), *lines]) + "\n"


def steady(days, wind=8.0, wave=0.5):
    return np.full(24 * days, wind), np.full(24 * days, wave)


def rough(seed, days):
    """Wind and waves that close about a third of the hours, in spells."""
    noise = np.random.default_rng(seed).standard_normal((2, 24 * days + 11))
    wind, wave = (np.convolve(each, np.ones(12) / 12**0.5, "valid") for each in noise)
    return np.clip(9 + 4 * wind, 0, None).round(2), (1.1 * np.exp(0.45 * wave)).round(2)


def task(turbine, life, hours, **more):
    return {"turbine": f"WT{turbine}", "residual_life_days": life, "repair_hours": hours, **more}


def failure(turbine, after, hours, **more):
    return {"turbine": f"WT{turbine}", "after_days": after, "repair_hours": hours, **more}


def write_study(folder, hours=None, price=None, start=START, further=None, **sections):
    """`hours` is wind and waves, and `further` has other weather. A section given as None is left out."""
    folder.mkdir(exist_ok=True, parents=True)
    wind, wave = steady(20) if hours is None else hours
    (folder / "weather.csv").write_text(hourly_csv(start, wind_speed_mps=wind, wave_height_m=wave, **further or {}))
    (folder / "curve.csv").write_text(CURVE)
    study = {
        "name": "test",
        "farm": {"turbines": 3},
        "weather": {"file": "weather.csv"},
        "power_curve": {"file": "curve.csv"},
        "backtest": {
            "first_day": DAY,
            "scenarios": 1,
            "strategies": ["host"],
            "tasks": [task(1, 5, 6)],
            "lower_bound": False,
        },
    }
    if price is not None:
        (folder / "prices.csv").write_text(hourly_csv(start, price=price))
        study["prices"] = {"file": "prices.csv"}
    for name, section in copy.deepcopy(sections).items():
        study[name] = study.get(name, {}) | section if isinstance(section, dict) else section
    text = "".join(f"{name} = {toml(each)}\n" for name, each in study.items() if each is not None)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def input_tables(study, inputs):
    return vars(inputs) | {"output": turbine_output(measured_conditions(study, inputs.weather, inputs.curves)).whole()}


def all_tables(path):
    """Every table of a backtest, with its inputs."""
    study = load_study(path)
    inputs = load_inputs(study, Downloads())
    outcomes = map(run_scenario, scenarios(study, inputs, study.backtest.scenario_days))
    results = [each.tables | {"turbine_states": each.turbine_states.whole()} for each in outcomes]
    tables = {name: pl.concat([result[name] for result in results]) for name in results[0]}
    return (
        tables | input_tables(study, inputs) | {"kpis": scenario_kpis(study, tables["daily_books"], tables["bounds"])}
    )


def command(capsys, *arguments):
    """Exit status, standard output and standard error."""
    capsys.readouterr()
    status = main([str(each) for each in arguments])
    return status, *capsys.readouterr()


def in_subprocess(*arguments, **options):
    arguments = [sys.executable, "-m", "host_pipeline", *map(str, arguments)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=600, **options)


def run(folder, hours=None, strategies=("host",), tasks=(), failures=(), **sections):
    """A backtest's tables, which the checker has passed."""
    backtest = {"strategies": strategies, "tasks": tasks, "failures": failures} | sections.pop("backtest", {})
    path = write_study(folder, hours, backtest=backtest, **sections)
    tables = all_tables(path)
    check(path, tables)
    return tables


def in_a_row(turbines=3):
    """Positions a nautical mile apart: three minutes at the usual speed."""
    return {f"WT{number + 1}": [40 + number / 60, -73.0] for number in range(turbines)}
