"""Fleets, travel, long repairs, several orders on a turbine, and a year of operation."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from host_pipeline.backtest.orders import scenario_work
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.checker import check
from host_pipeline_tests.support.farms import DAY, all_tables, failure, rough, run, steady, task


def when(tables):
    return [
        ((row["start"].date() - DAY).days, row["start"].hour, row["end"].hour) for row in tables["schedule"].to_dicts()
    ]


def test_the_sturdy_vessel_sails_only_when_the_cheap_one_cannot(tmp_path):
    wind, wave = steady(20)
    wave[:24] = 2
    vessels = [{"name": "sturdy", "day_usd": 4000, "max_wave_m": 2.5}, {"name": "cheap", "day_usd": 1000}]
    tables = run(tmp_path, (wind, wave), vessels=vessels, failures=[failure(1, 0, 4), failure(2, 3, 4)])
    assert tables["schedule"]["vessel"].to_list() == ["sturdy", "cheap"]
    assert tables["kpis"]["vessel_cost_usd"][0] == 5000


def test_the_passage_is_paid_and_needs_safe_weather(tmp_path):
    wind, wave = steady(20)
    wave[:8] = 2
    tables = run(tmp_path, (wind, wave), vessels=[{"name": "far", "passage_hours": 1.5}], tasks=[task(1, 0, 4)])
    assert when(tables) == [(0, 10, 14)] and tables["kpis"]["crew_cost_usd"][0] == 7 * 250
    assert tables["routes"]["time"].dt.strftime("%H:%M").to_list() == ["08:30", "10:00", "14:00", "15:30"]


@pytest.mark.parametrize("runs", [True, False])
def test_a_long_repair_is_split_over_days(tmp_path, runs):
    types = {"medium": {"repair_hours": 22, "shortest_visit_hours": 5, "runs_between_visits": runs}}
    tasks = [{"turbine": "WT1", "residual_life_days": 2, "type": "medium"}]
    tables = run(tmp_path, steady(4), task_types=types, tasks=tasks, strategies=["hindsight"])
    assert [day for day, _, _ in when(tables)] == [0, 1] and tables["kpis"]["pm_actions"][0] == 1
    assert tables["kpis"]["downtime_h"][0] == (22 if runs else 22 + 9)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_task_longer_than_daylight_is_split_without_being_told(tmp_path, strategy):
    tables = run(tmp_path, tasks=[task(1, 12, 60)], strategies=[strategy])
    assert tables["kpis"].select("pm_actions", "cm_actions").row(0) == ((0, 1) if strategy == "cms" else (1, 0))


@pytest.mark.parametrize("strategy", ["host", "host-plus", "hindsight"])
def test_orders_done_together_stop_the_turbine_once(tmp_path, strategy):
    tables = run(tmp_path, tasks=[task(1, 3, 6), task(1, 9, 4)], strategies=[strategy])
    assert tables["kpis"].select("downtime_h", "vessel_dispatches", "pm_actions").row(0) == (6, 1, 2)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_pins_parts_and_blocked_days(tmp_path, strategy):
    tasks = [task(1, 9, 4, name="pinned", pinned_day=6), task(2, 0, 4, name="parts", earliest_day=2)]
    tables = run(tmp_path, tasks=tasks, access={"blocked_days": [DAY + timedelta(2)]}, strategies=[strategy])
    assert [day for day, _, _ in when(tables)] == [3, 6]


@pytest.mark.thorough
def test_work_that_cannot_fit_is_reported_and_the_rest_is_done(tmp_path):
    tasks = [task(1, 3, 4, name="big", type="big"), task(2, 3, 4, name="late", earliest_day=99), task(3, 3, 4)]
    tables = run(tmp_path, tasks=tasks, task_types={"big": {"crews": 3}}, strategies=list(STRATEGIES))
    assert tables["schedule"]["turbine"].to_list() == ["WT3"] * len(STRATEGIES)
    reasons = dict(tables["not_placed"].select("order", "reason").rows())
    assert "needs 3 crews" in reasons["big"] and "cannot start before 2021-06-08" in reasons["late"]


def test_turbines_differ_in_rating_and_curve_and_curtailment_by_the_hour(tmp_path):
    (tmp_path / "other.csv").write_text("Wind speed (m/s),Power (kW)\n4,0\n8,3000\n")
    prices = {"saleable_fraction": [0.5 if 13 <= hour < 19 else 1 for hour in range(24)]}
    sections = {"farm": {"ratings": {"WT2": 4.0}}, "power_curve": {"files": {"WT3": "other.csv"}}, "prices": prices}
    tables = run(tmp_path, tasks=[task(1, 1, 6)], **sections)
    assert tables["output"]["output_mw"][:3].to_list() == [6, 2, 12]
    assert when(tables) == [(0, 13, 19)] and tables["kpis"]["production_loss_mwh"][0] == 0


def test_first_come_first_served_ignores_what_is_cheaper(tmp_path):
    tables = run(tmp_path, tasks=[task(1, 9, 8), task(2, 0, 4)], crews={"count": 1}, strategies=["fcfs"])
    assert when(tables) == [(0, 5, 13), (0, 13, 17)] and tables["schedule"]["turbine"].to_list() == ["WT1", "WT2"]


def busy_farm(seed):
    random = np.random.default_rng(seed)
    return {
        "farm": {
            "turbines": 6,
            "positions": {
                f"WT{each + 1}": (np.array([40, -73]) + random.uniform(0, 0.15, 2)).tolist() for each in range(6)
            },
        },
        "crews": {"count": 4, "unavailable": {"2": [DAY + timedelta(day) for day in (1, 2, 5)]}},
        "vessels": [
            {"name": "a", "crew_seats": 2, "passage_hours": 0.7, "unavailable": [DAY + timedelta(3)]},
            {"name": "b", "crew_seats": 1, "passage_hours": 0.7, "day_usd": 1500, "speed_knots": 10},
            {"name": "c", "crew_seats": 2, "passage_hours": 1.5, "max_wave_m": 2.2, "day_usd": 4000},
        ],
        "task_types": {
            "reset": {"repair_hours": 3, "failures_per_year": 20.0, "corrective_usd": 0},
            "pair": {"repair_hours": 5, "failures_per_year": 6.0, "crews": 2, "vessels": ["a", "b"]},
            "service": {"repair_hours": 18, "services_per_year": 8, "runs_between_visits": bool(seed % 2)},
        },
        "planning": {"horizon_days": 12, "notice_days": 8, "mip_gap": 0.02},
        "forecast": {"source": "simulated", "days": 3},
        "backtest": {"operating_days": 14, "seed": seed},
    }


@pytest.mark.thorough
@pytest.mark.parametrize("seed", few_quick(range(3), quick=[0]))
def test_all_rules_at_once_on_imperfect_forecasts(tmp_path, seed):
    tables = run(
        tmp_path, rough(seed, 45), strategies=["host", "host-plus", "fcfs", "dispatcher", "tbs"], **busy_farm(seed)
    )
    assert tables["not_placed"].is_empty() and tables["routes"].height


@pytest.mark.parametrize("strategy", ["host", "host-plus", "fcfs", "hindsight"])
def test_a_pin_that_the_weather_closes_lapses(tmp_path, strategy):
    wind, wave = steady(20)
    wave[47:73] = 3
    tables = run(tmp_path, (wind, wave), [strategy], [task(1, 8, 6, pinned_day=2)])
    assert when(tables) == [(3, 5, 11)] and tables["kpis"]["total_cost_usd"][0] == 8000 + 6 * 480


def test_tbs_waits_for_a_distant_deadline_and_counts_only_useful_windows(tmp_path):
    assert when(run(tmp_path, steady(100), ["tbs"], [task(1, 80, 6)])) == [(79, 5, 11)]
    wind, wave = steady(20)
    wave[6 * 24 : 10 * 24] = np.tile([3] * 8 + [1] * 3 + [3] * 13, 4)
    assert run(tmp_path, (wind, wave), ["tbs"], [task(1, 10, 20)])["kpis"]["cm_actions"][0] == 0


def test_the_order_of_the_tasks_does_not_decide_which_one_a_failure_meets(tmp_path):
    tasks = [task(1, 2, 4, name="early"), task(1, 12, 6, name="late")]
    for listed in (tasks, tasks[::-1]):
        schedule = run(tmp_path, None, ["cms"], listed, [failure(1, 5, 3)])["schedule"]
        assert schedule["order"].to_list() == ["early", "late"] and schedule["start"][1].day == 6


def test_cms_books_no_vessel_for_a_turbine_that_outlives_its_estimate(tmp_path):
    tables = run(tmp_path, steady(40), ["cms"], [task(1, 5, 6, life_spread_days=5)], backtest={"scenarios": 8})
    assert (tables["tasks"]["fails"] - tables["tasks"]["scenario"]).max() > timedelta(8)
    assert tables["kpis"]["vessel_rentals"].max() == 2


@pytest.mark.thorough
def test_a_scenario_waits_for_parts_and_says_when_its_data_breaks_off(tmp_path):
    assert when(run(tmp_path, steady(200), tasks=[task(1, 0, 4, earliest_day=160)])) == [(160, 5, 9)]
    assert "break off on 2021-03-07" in run(tmp_path, steady(6), ["cms"], [task(1, 6, 4)])["not_placed"]["reason"][0]


def test_hindsight_out_of_time_still_merges_a_failure(tmp_path):
    work = [task(1, 9, 6, earliest_day=0), task(2, 9, 22)], [failure(1, 0, 4)]
    tables = run(tmp_path, rough(0, 20), ["hindsight"], *work, planning={"time_limit_s": 1e-9})
    assert tables["kpis"].select(pl.col("pm_actions") + pl.col("cm_actions"), "hindsight_cost_usd").row(0) == (2, None)


def test_the_bound_allows_for_the_solvers_gap(tmp_path, monkeypatch):
    def within_a_tenth(*arguments):
        solution = solve(*arguments)
        return replace(solution, record=replace(solution.record, gap=0.1))

    solve = Solver.solve
    monkeypatch.setattr(Solver, "solve", within_a_tenth)
    kpis = run(tmp_path, None, ["hindsight"], [task(1, 5, 6)])["kpis"]
    assert kpis.select("total_cost_usd", "hindsight_cost_usd").row(0) == (10_880, 9792)


def test_the_built_in_year_draws_the_reference_rates():
    study = load_study("year")
    orders = scenario_work(study, DAY)
    counts = Counter(each.order.total_minutes / 60 for each in orders)
    assert counts[60] == 80 and len({each.order.name for each in orders}) == len(orders)
    for hours, rate in {3: 7.5, 7.5: 3, 22: 0.275}.items():
        assert abs(counts[hours] - 80 * rate) < 3 * (80 * rate) ** 0.5
    assert orders == scenario_work(study, DAY) != scenario_work(study, DAY + timedelta(1))


@pytest.mark.slow
def test_the_built_in_year():
    path = load_study("year").path
    tables = all_tables(path)
    check(path, tables)
    costs = dict(tables["kpis"].select("strategy", "total_cost_usd").rows())
    assert costs["host-plus"] < costs["dispatcher"] and tables["not_placed"].is_empty()
    assert tables["solves"].filter(pl.col("status") != "optimal").is_empty()
