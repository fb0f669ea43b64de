"""Backtests that plan on forecasts and are scored on what happened."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from host_pipeline import InputError
from host_pipeline.backtest import roll
from host_pipeline.backtest.orders import scenario_work
from host_pipeline.conditions.forecasts.simulated import forecast_errors
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline_tests.support.checker import check
from host_pipeline_tests.support.farms import (
    DAY,
    START,
    all_tables,
    failure,
    hourly_csv,
    in_a_row,
    rough,
    steady,
    task,
    write_study,
)

PLANNERS = [name for name in STRATEGIES if name != "hindsight"]


def with_forecast(folder, measured, forecast, days=3, **sections):
    path = write_study(folder, measured, forecast={"file": "forecast.csv", "days": days}, **sections)
    text = forecast if isinstance(forecast, str) else hourly_csv(wind=forecast[0], waves=forecast[1])
    (folder / "forecast.csv").write_text(text)
    tables = all_tables(path)
    check(path, tables)
    return tables


def days_of(frame):
    return [(start.date() - DAY).days for start in frame["start"]]


def test_an_unsafe_visit_is_cancelled_and_paid_and_the_task_stays_open(tmp_path):
    wind, wave = steady(20)
    wave[9] = 1.6
    tables = with_forecast(tmp_path, (wind, wave), steady(20), backtest={"tasks": [task(1, 0, 6)]})
    assert (days_of(tables["cancellations"]), days_of(tables["schedule"])) == ([0], [1])
    measures = "cancelled_tasks", "vessel_rentals", "vessel_dispatches", "crew_cost_usd", "task_cost_usd"
    assert tables["kpis"].select(measures).row(0) == (1, 2, 1, 12 * 250, 16000)


@pytest.mark.parametrize(
    "positions", [pytest.param(in_a_row(), marks=pytest.mark.thorough), {}], ids=["positions", "no positions"]
)
def test_no_planner_can_see_the_future(tmp_path, monkeypatch, positions):
    """Two worlds agree until day 44, in which every planner must have made the very same plans."""
    plans, plan_day = {}, roll.make_plan

    def spy(problem, strategy, solver, purpose):
        plan = plans[world][strategy.name, problem.calendar.first_day] = plan_day(
            problem, strategy, solver, Purpose.DAILY_PLAN
        )
        return plan

    monkeypatch.setattr(roll, "make_plan", spy)
    for world in (0, 1):
        plans[world], split = {}, 44 * 24
        measured, forecast, price = np.array(rough(1, 70)), np.array(rough(1, 70)) * 0.9, np.array(rough(2, 70)[0]) * 9
        measured[1, split - 1] = np.nan  # a gap, which is filled from the hour after it
        sold = np.random.default_rng(4).choice([1, 0.9, 0.3], 70 * 24)
        if world:
            sold[split:] = 0.1
            measured[:, split:], price[split + 24 :] = np.array(rough(3, 70))[:, split:], 5
            forecast[:, split + 3 * 24 :] = 30
            forecast[:, split + 6 * 24 :] = 1
        tasks = [task(1, 9, 6, life_spread_days=1), task(2, 12, 8), task(3, 20, 5)]
        backtest = {
            "first_day": DAY + timedelta(40),
            "strategies": PLANNERS,
            "tasks": tasks,
            "failures": [failure(2, 5, 3)] * world,
        }
        (tmp_path / "market.csv").write_text(hourly_csv(price=price, sold=sold))
        sections = {"prices": {"file": "market.csv", "saleable_column": "sold"}, "farm": {"positions": positions}}
        with_forecast(tmp_path, measured, forecast, backtest=backtest, **sections)

    def seen(world, last_day):
        return {
            key: (plan.visits, plan.objective_usd, plan.waiting_saves_usd)
            for key, plan in plans[world].items()
            if key[1] <= DAY + timedelta(last_day)
        }

    assert seen(0, 44) == seen(1, 44) and {name for name, _ in seen(0, 44)} == set(PLANNERS)
    assert seen(0, 46) != seen(1, 46)


def archive(spell, days=20):
    """Each issue is right about the weather, except the one of day 1, which sees a storm on day 1."""
    rows = [
        spell(START + timedelta(issue, hours=-6), lead, 3.0 if issue == 1 and lead < 30 else 0.5)
        for issue in range(days)
        for lead in range(0, 79, 3)
    ]
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("issue_time,valid_time", lambda issued, lead: f"{issued},{issued + timedelta(hours=lead)}"),
        ("Issued,Lead (h)", lambda issued, lead: f"{issued},{lead}"),
        ("time,lead_hours", lambda issued, lead: f"{issued + timedelta(hours=lead)},{lead}"),
        ("Issued,Lead (s)", lambda issued, lead: f"{issued},{3600 * lead}"),
    ],
)
def test_each_day_takes_the_newest_issue_of_an_archive(tmp_path, header, spell):
    text = f"{header},wind,waves\n" + archive(lambda issued, lead, wave: f"{spell(issued, lead)},8,{wave}")
    tables = with_forecast(tmp_path, steady(20), text, backtest={"tasks": [], "failures": [failure(1, 1, 6)]})
    assert days_of(tables["schedule"]) == [2]


def test_an_archive_that_stops_is_stale(tmp_path):
    text = "issued,lead,wind,waves\n" + "\n".join(f"{START},{lead},8,0.5" for lead in range(240))
    with pytest.raises(InputError, match=r"forecast\.csv: the forecast is stale for 2021-03-03.*max_age_hours"):
        with_forecast(tmp_path, steady(20), text)


def test_host_plus_learns_that_a_marginal_window_fails(tmp_path):
    """Waves have always come in a fifth higher than forecast. Day 31 looks cheapest, and just within the limit."""
    wind, wave = steady(50)
    wind[31 * 24 : 32 * 24], wave[31 * 24 : 32 * 24] = 4, 1.4
    backtest = {"first_day": DAY + timedelta(30), "strategies": ["host", "host-plus"], "tasks": [task(1, 3, 6)]}
    tables = with_forecast(tmp_path, (wind, wave * 1.2), (wind, wave), backtest=backtest)
    assert tables["kpis"]["cancelled_tasks"].to_list() == [1, 0]


def test_host_plus_uses_ensemble_members(tmp_path):
    wind, wave = steady(20)
    wind[24:48] = 4
    rows = [
        f"{START + timedelta(hours=hour)},{member},{wind[hour]},{1.6 if 24 <= hour < 48 and member < 3 else 0.5}"
        for hour in range(480)
        for member in range(5)
    ]
    backtest = {"strategies": ["host", "host-plus"], "tasks": [task(1, 3, 6)]}
    tables = with_forecast(tmp_path, (wind, wave), "\n".join(["time,member,wind,waves", *rows]), backtest=backtest)
    assert days_of(tables["schedule"]) == [1, 0]


def test_host_plus_does_not_gamble_on_an_uncertain_life(tmp_path):
    wind, wave = steady(30)
    wind[9 * 24 : 10 * 24] = 4
    backtest = {"strategies": ["host", "host-plus"], "scenarios": 1, "tasks": [task(1, 10, 6, life_spread_days=3)]}
    tables = all_tables(write_study(tmp_path, (wind, wave), backtest=backtest))
    host, plus = days_of(tables["schedule"])
    assert plus == 0 and host == min(9, (tables["tasks"]["fails"][0] - DAY).days)


def test_the_true_failure_day_is_drawn_from_the_seed(tmp_path):
    def draws(seed):
        study = load_study(
            write_study(tmp_path, backtest={"seed": seed, "tasks": [task(1, 20, 6, life_spread_days=4)]})
        )
        return [
            scenario_work(study, DAY + timedelta(day))[0].late_from.toordinal() - DAY.toordinal() - day
            for day in range(300)
        ]

    assert draws(1) == draws(1) != draws(2)
    assert (np.mean(draws(1)), np.std(draws(1))) == pytest.approx((20, 4), abs=0.6)


@pytest.mark.thorough
def test_both_solvers_choose_alike_among_days_of_equal_cost(tmp_path):
    tasks = [task(number, 4 * number + 3, 8) for number in range(1, 9)]
    sections = {
        "farm": {"turbines": 8},
        "forecast": {"source": "simulated", "days": 2},
        "backtest": {"tasks": tasks, "scenarios": 4},
    }
    gurobi, highs = (
        all_tables(write_study(tmp_path, rough(0, 60), planning={"solver": name}, **sections))["schedule"]
        for name in ("gurobi", "highs")
    )
    assert gurobi.equals(highs) and gurobi.height == 32


def test_simulated_errors_grow_with_lead_time(tmp_path):
    spread = np.std([forecast_errors(Forecast(source="simulated"), issue, 121) for issue in range(500)], axis=0)
    assert spread[:, [0, 120]] == pytest.approx(np.array([[1.5, 3.0], [0.12, 0.24]]), rel=0.12)
    tables = all_tables(write_study(tmp_path, rough(0, 20), forecast={"source": "simulated", "days": 2}))
    assert tables["forecast"].select((pl.col("time") - pl.col("issued")).max()).item() == timedelta(hours=47)
