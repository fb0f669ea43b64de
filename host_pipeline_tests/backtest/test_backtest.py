"""The rules of a backtest, on cases that can be worked out by hand."""

import logging
from datetime import timedelta

import gurobipy
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from host_pipeline import InputError, PipelineError, run_study
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.sections.run_settings import STRATEGY_NAMES
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.checker import check
from host_pipeline_tests.support.farms import DAY, START, all_tables, failure, rough, steady, task, write_study

HOUR_USD = 6 * 80  # 8 m/s gives half of 12 MW


def kpis_of(path):
    tables = all_tables(path)
    check(path, tables)
    return tables["kpis"].row(0, named=True), tables


def test_every_strategy_that_a_study_can_name_exists():
    assert set(STRATEGY_NAMES) == set(STRATEGIES)


def test_work_goes_in_the_lull(tmp_path, solver):
    wind, wave = steady(20)
    wind[48:72] = 2
    kpis, tables = kpis_of(write_study(tmp_path, (wind, wave), planning={"solver": solver}))
    assert tables["schedule"]["start"].to_list() == [START + timedelta(days=2, hours=5)]
    assert kpis["total_cost_usd"] == 4000 + 6 * 250 + 2500
    assert tables["turbine_states"].filter(pl.col("state") != "running")["state"].to_list() == ["preventive"] * 6


def test_failed_turbines_queue_for_crews_and_pay_overtime(tmp_path):
    kpis, _ = kpis_of(write_study(tmp_path, backtest={"tasks": [task(number, 0, 7) for number in (1, 2, 3)]}))
    assert (kpis["downtime_h"], kpis["waiting_darkness_h"], kpis["waiting_crews_h"]) == (12 + 12 + 19, 15, 7)
    assert kpis["total_cost_usd"] == 3 * 16000 + 21 * 250 + 5 * 125 + 2500 + 43 * HOUR_USD
    assert kpis["time_availability_pct"] == pytest.approx(100 - 100 * 43 / (3 * 480))
    assert kpis["production_availability_pct"] == pytest.approx(kpis["time_availability_pct"])


def test_waiting_is_put_down_to_its_cause(tmp_path):
    wind, wave = steady(20)
    wave[:24], wind[24:48] = 3, 20
    wind[30:33] = 8  # too short to use, and ended by wind
    kpis, _ = kpis_of(write_study(tmp_path, (wind, wave), backtest={"tasks": [task(1, 0, 6)]}))
    assert [kpis[f"waiting_{cause}_h"] for cause in ("waves", "wind", "darkness", "crews", "other")] == [
        24,
        24,
        5,
        0,
        0,
    ]


@pytest.mark.parametrize(("strategy", "day", "kind"), [("tbs", 3, "preventive"), ("cms", 5, "corrective")])
def test_benchmark_strategies(tmp_path, strategy, day, kind):
    wind, wave = steady(20)
    wave[4 * 24 + 5 : 4 * 24 + 20] = 2
    _, tables = kpis_of(write_study(tmp_path, (wind, wave), backtest={"strategies": [strategy]}))
    assert tables["schedule"].select(pl.col("start").dt.date(), "kind").rows() == [(DAY + timedelta(day), kind)]


def test_host_books_a_vessel_for_a_calm_night_and_host_plus_does_not(tmp_path):
    wind, wave = steady(20)
    wind[48:72], wave[48 + 7 : 72] = 2, 2
    _, tables = kpis_of(write_study(tmp_path, (wind, wave), backtest={"strategies": ["host", "host-plus"]}))
    assert tables["kpis"].select("vessel_rentals", "vessel_dispatches").rows() == [(2, 1), (1, 1)]


@pytest.mark.parametrize("strategy", ["host", "hindsight"])
def test_a_failure_turns_an_open_task_corrective(tmp_path, strategy):
    wind, wave = steady(20)
    wave[:72] = 3
    backtest = {"strategies": [strategy], "tasks": [task(1, 10, 6)], "failures": [failure(1, 2, 3), failure(1, 8, 4)]}
    kpis, _ = kpis_of(write_study(tmp_path, (wind, wave), backtest=backtest))
    assert (kpis["pm_actions"], kpis["cm_actions"], kpis["downtime_h"]) == (0, 2, 24 + 5 + 6 + 5 + 4)


def test_a_task_waits_for_its_notice(tmp_path):
    wind, wave = steady(20)
    wind[:48] = 0
    _, tables = kpis_of(
        write_study(tmp_path, (wind, wave), planning={"notice_days": 2}, backtest={"strategies": ["host", "hindsight"]})
    )
    assert set(tables["schedule"]["start"].dt.date()) == {DAY + timedelta(3)}


@pytest.mark.thorough
def test_a_storm_that_outlasts_the_horizon_leaves_the_task_reported(tmp_path, solver, caplog):
    result = run_study(
        write_study(
            tmp_path, steady(20, wave=4), planning={"solver": solver}, backtest={"strategies": list(STRATEGIES)}
        )
    )
    assert result.schedule.is_empty() and set(result.kpis["tasks_not_placed"]) == {1}
    assert set(result.kpis["downtime_h"]) == {15 * 24}
    assert "no 6 safe hours" in result.not_placed["reason"][0] and "not placed" in caplog.text


def test_limits_are_inclusive_and_missing_weather_is_not_calm(tmp_path):
    wind, wave = steady(20, wind=15, wave=1.5)
    wave[3:12] = np.nan
    _, tables = kpis_of(write_study(tmp_path, (wind, wave), backtest={"tasks": [task(1, 0, 6)]}))
    assert tables["schedule"]["start"].to_list() == [START + timedelta(hours=12)]


@pytest.mark.parametrize(("day", "hours_to_five"), [("2021-03-14", 4), ("2021-11-07", 6)])
def test_days_on_which_the_clocks_change(tmp_path, day, hours_to_five):
    path = write_study(
        tmp_path,
        steady(270),
        farm={"timezone": "America/New_York"},
        backtest={"first_day": day, "tasks": [task(1, 0, 6)]},
    )
    kpis, tables = kpis_of(path)
    assert (tables["schedule"]["start"][0].hour, kpis["downtime_h"]) == (5, hours_to_five + 6)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", few_quick(range(3), quick=[0]))
def test_every_strategy_is_legal_and_none_beats_hindsight(tmp_path, seed, solver):
    random = np.random.default_rng(seed)
    tasks = [task(each + 1, int(random.integers(0, 15)), int(random.integers(2, 12))) for each in range(5)]
    path = write_study(
        tmp_path,
        rough(seed, 40),
        price=random.normal(40, 40, 960).round(2),
        farm={"turbines": 6},
        weather={"turbine_sigma_mps": 1.0, "seed": seed},
        prices={"saleable_fraction": 0.9, "incentive_usd_per_mwh": 10},
        planning={"solver": solver, "horizon_days": 20, "notice_days": 8},
        backtest={"strategies": list(STRATEGIES), "tasks": tasks, "failures": [failure(1, 4, 5), failure(6, 9, 3)]},
    )
    _, tables = kpis_of(path)
    assert (tables["kpis"]["total_cost_usd"] >= tables["kpis"]["hindsight_cost_usd"] - 0.2).all()
    assert_frame_equal(tables["schedule"], all_tables(path)["schedule"])


def test_summary(tmp_path):
    backtest = {"strategies": ["host", "cms"], "scenarios": 3, "step_days": 2, "lower_bound": True}
    result = run_study(write_study(tmp_path, rough(1, 30), backtest=backtest))
    assert result.kpis["scenario"].unique().sort().to_list() == [DAY + timedelta(days) for days in (0, 2, 4)]
    host, cms = (result.kpis.filter(strategy=name) for name in ("host", "cms"))
    row, cost = result.summary.filter(strategy="cms").row(0, named=True), cms["total_cost_usd"]
    assert row["host_improvement_pct"] == pytest.approx(100 - 100 * host["total_cost_usd"].mean() / cost.mean())
    assert row["vessel_utilization_pct"] == pytest.approx(
        100 * cms["vessel_dispatches"].sum() / cms["vessel_rentals"].sum()
    )
    assert row["above_hindsight_usd"] == pytest.approx(cost.mean() - cms["hindsight_cost_usd"].mean())
    assert [row[f"total_cost_p{level}_usd"] for level in (10, 50, 90)] == pytest.approx(
        np.percentile(cost, [10, 50, 90])
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"backtest": {"first_day": DAY - timedelta(2)}},
            r"weather.csv: no data from 2021-02-27 00:00 to 2021-02-28 23:00",
        ),
        ({"backtest": {"scenarios": 18}}, r"weather.csv: no data from 2021-03-21 00:00 to 2021-03-22 23:00"),
        ({"price": [50] * 48}, r"prices.csv: no data from 2021-03-03 00:00 to 2021-03-05 23:00"),
        (
            {"hours": (steady(20)[0], np.array([1] * 9 + [np.nan] * 100 + [1] * 371))},
            "missing for most of scenario 2021-03-01",
        ),
    ],
)
def test_data_that_does_not_cover_a_scenario(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, **changes))


def no_licence(*_, **__):
    raise gurobipy.GurobiError(10009, "License expired")


def test_auto_goes_on_with_highs_and_says_so_once(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(gurobipy, "Env", no_licence)
    with caplog.at_level(logging.WARNING):
        result = run_study(write_study(tmp_path, backtest={"scenarios": 3}))
    assert set(result.solves["solver"]) == {"highs"} and caplog.text.count("Going on with HiGHS") == 1
    with pytest.raises(PipelineError, match=r"no valid licence.*solver = \"auto\""):
        run_study(write_study(tmp_path, planning={"solver": "gurobi"}))


def test_a_model_too_large_for_the_pip_licence_is_still_solved(tmp_path):
    tasks = [task(number + 1, 20, 2) for number in range(12)]
    result = run_study(
        write_study(tmp_path, farm={"turbines": 12}, backtest={"strategies": ["hindsight"], "tasks": tasks})
    )
    assert result.solves["variables"][0] > 2000
    assert result.kpis["total_cost_usd"][0] == 12 * (4000 + 500 + 2 * HOUR_USD) + 2500 + 8 * 125
