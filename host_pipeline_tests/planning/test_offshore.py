"""Vessels that stay offshore, and their craft. The checkers pass every backtest and every revision."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from host_pipeline import InputError, plan_day
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.rotas import listed_days
from host_pipeline_tests.operations.test_replans import LONG_JOBS, upset
from host_pipeline_tests.support import coordinator
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.coordinator import Coordinator, at, backlog, stopped
from host_pipeline_tests.support.farms import DAY, failure, hourly_csv, in_a_row, rough, run, steady, write_study

SHIP = {"name": "Petrel", "stays_offshore": True, "speed_knots": 8, "transfer_minutes": 20, "max_wave_m": 2.5}
CRAFT = {"name": "Tern", "launched_from": "Petrel", "crew_seats": 2, "passage_hours": 0.25, "day_usd": 300}
BOAT = {"name": "Gannet", "crew_seats": 2, "passage_hours": 1}
ROW = {"positions": in_a_row()}


@pytest.mark.parametrize("strategy", ["host-plus", "dispatcher"])
def test_it_works_in_two_windows_of_a_day_and_in_its_own_hours(tmp_path, strategy):
    wind, wave = steady(20)
    wave[6:14] = wave[18:72] = 4
    ship, failures = SHIP | {"daylight": [2, 22]}, [failure(1, 0, 3), failure(2, 0, 3)]
    tables = run(tmp_path, (wind, wave), [strategy], failures=failures, farm=ROW, vessels=[ship], crews={"count": 1})
    assert tables["schedule"]["start"].dt.strftime("%H:%M").to_list() == ["02:20", "14:20"]
    assert tables["schedule"]["start"].dt.date().unique().to_list() == [DAY]


def test_weather_costs_only_the_stays_that_it_touches_and_every_day_is_paid(tmp_path):
    wind, wave = steady(20)
    tmp_path.joinpath("forecast.csv").write_text(hourly_csv(wind=wind, waves=wave))
    wave[9] = 4
    sections = {"forecast": {"file": "forecast.csv"}, "planning": {"horizon_days": 12}, "crews": {"count": 1}}
    failures = [failure(1, 0, 2), failure(2, 0, 3)]
    tables = run(tmp_path, (wind, wave), ["dispatcher"], failures=failures, farm=ROW, vessels=[SHIP], **sections)
    assert tables["schedule"]["start"].dt.day().to_list() == [1, 2]
    done, put_back = tables["schedule"]["turbine"]
    assert tables["cancellations"]["turbine"].to_list() == [put_back]
    assert tables["routes"].filter(pl.col("time").dt.day() == 1)["turbine"].to_list() == [None, done, done, None]
    assert tables["kpis"]["vessel_cost_usd"].to_list() == [12 * 2500]


def test_days_repeat(tmp_path):
    rota = [{"from": DAY + timedelta(1), "every_days": 4, "days": 2, "to": DAY + timedelta(9)}]
    study = load_study(write_study(tmp_path, crews={"unavailable": {"1": rota}}))
    assert np.flatnonzero(listed_days(study.crews.days_off(0), DAY - timedelta(8), 30)).tolist() == [9, 10, 13, 14, 17]


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"vessels": [SHIP]}, r"stays_offshore: .* Add \[farm.positions\]"),
        ({"vessels": [SHIP, BOAT], "farm": ROW}, "List those who live aboard"),
        ({"vessels": [BOAT, CRAFT], "farm": ROW}, 'no vessel "Petrel" stays offshore'),
        ({"vessels": [SHIP | {"passage_hours": 1}], "farm": ROW}, "has no passage_hours"),
        ({"vessels": [SHIP | {"daylight": [20, 6]}], "farm": ROW}, "midnight"),
        ({"access": {"blocked_days": [{"from": DAY, "every_days": 2, "days": 3}]}}, "days is not the larger"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(tmp_path, sections, said):
    with pytest.raises(InputError, match=said):
        load_study(write_study(tmp_path, **sections))


@pytest.mark.parametrize("seed", range(4))
def test_any_mixed_fleet_keeps_the_rules(tmp_path, seed):
    ship = SHIP | {"crews": [1, 2, 3], "daylight": [4, 22], "unavailable": [{"from": DAY, "every_days": 4}]}
    types = {
        "reset": {"repair_hours": 1.5, "failures_per_year": 60.0},
        "pair": {"repair_hours": 4, "failures_per_year": 10.0, "crews": 2, "max_wind_mps": 10},
        "overhaul": {"repair_hours": 14, "services_per_year": 12, "shortest_visit_hours": 2},
    }
    rota = [{"from": DAY + timedelta(2), "every_days": 6, "days": 3}]
    people = {"count": 5, "max_shift_hours": 12, "min_rest_hours": 11, "max_reach_minutes": 24, "max_per_turbine": 2}
    wind, wave = rough(seed, 50)
    tables = run(
        tmp_path,
        (wind, 1.5 * wave),
        ["host-plus", "dispatcher"],
        farm={"turbines": 6, "positions": in_a_row(6)},
        vessels=[ship, CRAFT, BOAT],
        crews=people | {"unavailable": {"2": rota}},
        task_types=types,
        planning={"horizon_days": 11, "notice_days": 5},
        backtest={"operating_days": 10, "seed": seed},
        **({"forecast": {"source": "simulated", "days": 3}} if seed % 2 else {}),
    )
    assert tables["not_placed"].is_empty() and "Petrel" in tables["schedule"]["vessel"]


def offshore_farm(folder, orders, vessels=(SHIP, CRAFT), **sections):
    return Coordinator(folder, orders, 9, vessels=list(vessels), **sections)


@pytest.mark.thorough
def test_the_briefing_speaks_of_shifts_and_port_calls(tmp_path):
    calls = [{"from": coordinator.DAY + timedelta(1), "every_days": 14}]
    farm = offshore_farm(tmp_path, [*LONG_JOBS, *backlog(9, 9, 0)], [SHIP | {"unavailable": calls}, CRAFT])
    briefing = farm.plan().briefing
    assert all(
        words in briefing for words in ("Shift begins", "Shift ends", "Next day in port: Thu 1 Apr", "port call")
    )
    assert "Leave port" not in briefing and "Back in port" not in briefing
    in_port = plan_day(farm.path, coordinator.DAY + timedelta(1))
    assert in_port.timetable.is_empty() and in_port.sailings["reason"][0] == "It is on a port call."
    assert all("on a port call" in text for text in in_port.outlook["why_not_today_text"])


def test_crews_that_stand_by_take_a_new_failure_also_after_the_last_stop(tmp_path):
    farm = offshore_farm(tmp_path, [stopped("A", 1, 3)], [SHIP])
    first = farm.plan()
    assert farm.plan(at("12:00")).route == first.route
    for name, turbine in (("N", "WT5"), ("M", "WT6")):
        farm.enter(at("12:30"), "new", name, turbine=turbine, hours=4, failed=at("12:20"))
    plan = farm.plan(at("12:30"))
    assert {plan.by_order[name]["crew"] for name in "NM"} == {1, 2}
    assert [step["action"] for step in plan.route].count("depart") == 1


@pytest.mark.thorough
@pytest.mark.parametrize(("closes", "is_caught"), [("11:00", False), ("09:00", True)])
def test_crews_come_off_before_the_weather_closes_or_an_alert_says_that_they_cannot(tmp_path, closes, is_caught):
    farm = offshore_farm(tmp_path, LONG_JOBS[:2], [SHIP])
    farm.plan()
    farm.close_the_sea(at(closes), 3)
    plan = farm.plan(at("09:10"))
    pick_ups = [step["time"] for step in plan.route if step["action"] == "pick up"]
    assert len(pick_ups) == 2 and bool(plan.alerts) == is_caught
    assert all(time >= at("12:00") if is_caught else time <= at("10:40") for time in pick_ups)


def test_a_craft_is_out_when_its_mother_is(tmp_path):
    farm = offshore_farm(tmp_path, LONG_JOBS)
    farm.enter(at("12:00", -1), "out", vessel="Petrel", **{"from": at("00:00")})
    assert not farm.plan().visits


@pytest.mark.parametrize("seed", few_quick(range(6), quick=[4]))
def test_no_replan_loses_a_crew(tmp_path, seed):
    random, people = np.random.default_rng(seed), {"count": 6, "max_reach_minutes": 18, "max_per_turbine": 2}
    orders = [*LONG_JOBS[:3], *backlog(9, 9, seed, days=2)]
    farm = offshore_farm(tmp_path, orders, [SHIP | {"crews": [1, 2, 3, 4]}, CRAFT, BOAT], crews=people)
    assert farm.plan().visits
    for minutes in np.sort(random.choice(np.arange(5 * 60, 17 * 60), 4, replace=False)):
        upset(farm, random, moment := at("00:00") + timedelta(minutes=int(minutes)))
        farm.plan(moment)
