"""Backtests with shifts, seasons, further limits and a master who turns back. The checker passes each."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from host_pipeline import PipelineError
from host_pipeline_tests.support.coordinator import HELICOPTER, SHIFTS, fleet, grid
from host_pipeline_tests.support.farms import DAY, all_tables, hourly_csv, rough, run, steady, task, write_study

BOTH = ["dispatcher", "host-plus"]
FARM = {"turbines": 6, "positions": grid(6)}


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 12))])
def test_every_rule_holds_at_once(tmp_path, seed):
    random, days = np.random.default_rng(seed), 70
    further = {
        "visibility_m": np.where(rough(seed + 100, days)[1] > 1.9, 200, 9000),
        "peak_period_s": (4 + 3 * rough(seed + 200, days)[1]).round(1),
        "lightning": (rough(seed + 300, days)[1] > 2).astype(int),
    }
    slow = {"days": [{"from": "11-01", "to": "03-05"}], "speed_knots": 10, "passage_hours": 2, "day_usd": 2000}
    boats = fleet(2, 2, daylight=[0, 24], shift_usd=700, hour_usd=100, seasons=[slow])
    boats[0] |= {"max_wave_m_by_period": {"5": 1.2, "9": 1.75}}
    types = {
        "long": {"shortest_visit_hours": 2, "late_usd_per_day": 2000},
        "ropes": {"limits": {"lightning": {"max": 0}}, "skill": "ropes"},
        "inspection": {"blocks_work": True, "late_usd_per_day": 10},
    }
    hours = {"long": 25, "ropes": 3, "inspection": 2}
    tasks = [
        task(int(random.integers(1, 7)), int(random.integers(8)), hours[kind], type=kind, name=f"T{number}")
        for number, kind in enumerate([*hours, *hours, "long"])
    ]
    skills = {"1": [{"name": "ropes", "until": DAY + timedelta(2)}], "4": ["ropes"]}
    tables = run(
        tmp_path,
        rough(seed, days),
        BOTH,
        tasks,
        further=further,
        farm=FARM,
        shifts=SHIFTS,
        crews={"count": 4, "max_shift_hours": 12, "min_rest_hours": 11, "skills": skills},
        costs={"crew_hour_usd": 20},
        access={"limits": {"visibility_m": {"min": 500}}},
        vessels=[*boats, HELICOPTER],
        task_types=types,
        planning={"horizon_days": 30},
    )
    assert set(tables["schedule"]["shift"]) == {"day", "night"} and not tables["not_placed"].height


def test_measured_weather_without_the_column_is_an_error(tmp_path):
    with pytest.raises(PipelineError, match=r"weather\.csv.*visibility_m"):
        run(tmp_path, tasks=[task(1, 5, 6)], access={"limits": {"visibility_m": {"min": 500}}})


def surprised(folder, rough_hours, turns_back, **of_the_work):
    """The forecast is calm throughout, and on the first day those hours are not."""
    wind, wave = steady(40)
    folder.mkdir()
    (folder / "forecast.csv").write_text(hourly_csv(wind_speed_mps=wind, wave_height_m=wave))
    wave[rough_hours] = 3
    path = write_study(
        folder,
        (wind, wave),
        farm=FARM,
        forecast={"file": "forecast.csv"},
        vessels=fleet(1, 2),
        access={"daylight": [6, 19]},
        task_types={"repair": of_the_work},
        planning={"horizon_days": 10},
        backtest={"strategies": BOTH, "tasks": [task(1, 0, 9, type="repair")], "turns_back": turns_back},
    )
    return all_tables(path)


def first_day(table, column="start"):
    return table.filter(pl.col(column).dt.date() == DAY)


@pytest.mark.thorough
def test_a_master_turns_back_with_part_of_the_work_done(tmp_path):
    usual, turning = (
        surprised(tmp_path / str(each), slice(12, 24), each, shortest_visit_hours=2) for each in (False, True)
    )
    assert not first_day(usual["schedule"]).height and first_day(usual["cancellations"]).height == 2
    done = first_day(turning["schedule"])
    assert sorted(done["strategy"]) == BOTH and done["work_minutes"].min() > 240 and not done["finishes"].any()
    assert first_day(turning["routes"], "time")["time"].max().hour <= 12
    assert (
        turning["schedule"].group_by("strategy").agg(pl.col("work_minutes").sum())["work_minutes"].to_list()
        == [540] * 2
    )
    assert (turning["kpis"]["total_cost_usd"] < usual["kpis"]["total_cost_usd"]).all()


@pytest.mark.thorough
def test_work_that_may_not_be_split_is_lost_when_the_master_turns_back(tmp_path):
    tables = surprised(tmp_path / "farm", slice(12, 24), True)
    assert not first_day(tables["schedule"]).height and tables["schedule"]["work_minutes"].to_list() == [540] * 2


@pytest.mark.thorough
def test_a_master_waits_in_port_for_a_rough_morning_to_pass(tmp_path):
    tables = surprised(tmp_path / "farm", slice(0, 8), True)
    assert first_day(tables["schedule"])["finishes"].to_list() == [True] * 2
    assert first_day(tables["routes"], "time")["time"].min().hour == 8 and not tables["kpis"]["rough_trips"].sum()
