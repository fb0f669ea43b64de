"""A real farm's rules, each with and without positions, in backtests and in daily plans."""

from datetime import date, datetime, timedelta

import polars as pl
import pytest

from host_pipeline.api import plan_day
from host_pipeline.errors import InputError
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm, plan, stored
from host_pipeline_tests.support.farms import DAY, failure, in_a_row, run, steady, task, write_study

BOTH = ["host-plus", "fcfs"]
HEADER = "order,turbine,type,due,failed,pinned,priority"


@pytest.fixture(params=["positions", "no positions"])
def site(request):
    return {"positions": in_a_row()} if request.param == "positions" else {}


def planned(path):
    """The rows of each of the day's tables."""
    return {name: table.to_dicts() for name, table in vars(plan_day(path, PLAN_DAY)).items()}


def days(tables):
    return [(row["start"].date() - DAY).days for row in tables["schedule"].to_dicts()]


def typed(turbine, life, kind="x", **more):
    return {"turbine": turbine, "residual_life_days": life, "type": kind, "name": f"{turbine} {kind}", **more}


def test_no_crew_is_out_for_longer_than_its_shift(tmp_path, site):
    sections = {"crews": {"count": 1, "max_shift_hours": 10}, "vessels": [{"name": "v", "passage_hours": 1}]}
    tables = run(tmp_path, None, BOTH, failures=[failure(1, 0, 5), failure(2, 0, 5)], farm=site, **sections)
    assert days(tables) == [0, 1, 0, 1]


def test_late_work_costs_its_fee_and_the_turbine_runs_on(tmp_path, site):
    wind, wave = steady(20)
    wave[: 4 * 24] = 3
    types = {"x": {"repair_hours": 2, "late_usd_per_day": 700}}
    tables = run(tmp_path, (wind, wave), BOTH, [typed("WT1", 2)], farm=site, task_types=types)
    assert tables["kpis"].select("late_cost_usd", "downtime_h", "pm_actions").rows() == [(3 * 700, 2, 1)] * 2


def test_work_that_needs_no_stop_loses_nothing(tmp_path, site):
    types = {"x": {"repair_hours": 5, "stops_turbine": False}}
    tables = run(tmp_path, None, BOTH, [typed("WT1", 3)], farm=site, task_types=types)
    assert tables["kpis"].select("downtime_h", "lost_revenue_usd").rows() == [(0, 0)] * 2


def test_a_lift_waits_for_its_own_wind_limit(tmp_path, site):
    wind, wave = steady(20, wind=12.0)
    wind[2 * 24 + 9 : 2 * 24 + 12] = 9
    types = {"x": {"repair_hours": 3, "max_wind_mps": 10}}
    tables = run(tmp_path, (wind, wave), BOTH, [typed("WT1", 0)], farm=site, task_types=types)
    assert tables["schedule"]["start"].dt.strftime("%d %H:%M").to_list() == ["03 09:00"] * 2


def test_skilled_work_waits_for_its_crew_to_come_on_duty(tmp_path, site):
    rota = ["Mon", {"from": DAY + timedelta(1), "to": DAY + timedelta(2)}]
    crews, types = {"skills": {"2": ["hv"]}, "unavailable": {"2": rota}}, {"x": {"repair_hours": 3, "skill": "hv"}}
    tables = run(tmp_path, None, BOTH, [typed("WT1", 0)], farm=site, crews=crews, task_types=types)
    assert days(tables) == [3, 3] and tables["schedule"]["crew"].to_list() == [2, 2]


@pytest.mark.parametrize(("stops", "turbines"), [("all", 3), (["WT1", "WT3"], 2), ([], 0)])
def test_a_substation_stops_the_turbines_behind_it_once(tmp_path, site, stops, turbines):
    structure = {"stops": stops} | ({"position": [40.0, -73.02]} if site else {})
    tasks, types = [typed("OSS", 3), task(1, 3, 2)], {"x": {"repair_hours": 4}}
    tables = run(tmp_path, None, ["host-plus"], tasks, farm=site | {"structures": {"OSS": structure}}, task_types=types)
    assert tables["kpis"]["downtime_h"][0] == (4 * turbines or 2)


def test_a_charter_is_paid_every_day_and_so_used_first(tmp_path, site):
    vessels = [{"name": "spot", "day_usd": 1000}, {"name": "own", "day_usd": 3000, "on_charter": True}]
    tables = run(tmp_path, None, BOTH, [task(1, 3, 4)], farm=site, vessels=vessels, planning={"horizon_days": 12})
    assert set(tables["schedule"]["vessel"]) == {"own"} and set(tables["kpis"]["vessel_cost_usd"]) == {12 * 3000}


def test_priority_outweighs_lighter_wind_tomorrow(tmp_path, site):
    wind, wave = steady(20)
    wind[24:48] = 3
    for usd, day in ((0, 1), (5000, 0)):
        work = [task(1, 9, 4, name="a", priority_usd_per_day=usd)]
        assert days(run(tmp_path, (wind, wave), ["host-plus"], work, farm=site)) == [day]


@pytest.mark.parametrize("strategy", ["host", "host-plus", "fcfs", "cms", "hindsight"])
def test_a_pin_is_kept_whatever_it_costs(tmp_path, site, strategy):
    work = [task(1, 9, 12, name="pinned", pinned_day=2)], [failure(2, 2, 12)]
    tables = run(tmp_path, None, [strategy], *work, farm=site, crews={"count": 1})
    assert days(tables) == [2, 3] and tables["schedule"]["order"][0] == "pinned"


def test_a_daily_plan_keeps_the_rules(tmp_path, site):
    wind, wave = steady(60)
    wind[31 * 24 : 32 * 24], wave[32 * 24 : 33 * 24] = 3, 3
    orders = [
        "late,WT1,look,2021-03-01,,,",
        "urgent,WT2,fix,2021-12-01,,,High",
        "stormy,WT3,fix,2021-04-20,,2021-04-02,",
        "past,WT3,fix,2021-04-20,,2021-03-02,",
        "nobody,WT3,dive,2021-04-20,,2021-03-31,",
    ]
    types = {
        "look": {"repair_hours": 0.5, "late_usd_per_day": 4000, "stops_turbine": False},
        "fix": {"repair_hours": 2},
        "dive": {"repair_hours": 2, "skill": "diving"},
    }
    sections = {"operations": {"priority_usd_per_day": {"high": 5000}}, "vessels": [{"name": "v", "on_charter": True}]}
    path = farm(tmp_path, orders, (wind, wave), header=HEADER, farm=site, task_types=types, **sections)
    result = planned(path)
    today = {row["order"]: (row["kind"], row["work_minutes"]) for row in result["timetable"]}
    assert today == {"late": ("preventive", 30 if site else 60), "urgent": ("preventive", 120)}
    assert "late" not in [row["order"] for row in result["at_risk"]]
    assert [row["status"] for row in result["vessel_days"]][:3] == ["booked", "booked", "booked, not needed"]
    assert result["plan_summary"][0]["notes"][:3] == [
        'nobody cannot keep its pin on 2021-03-31: too few crews with the skill "diving" are on duty.',
        "past was pinned to 2021-03-02, which has passed. It is planned like any other order.",
        "stormy cannot keep its pin on 2021-04-02: the weather or the shift leaves no 2 safe hours of daylight in a row"
        + (", with time to get there and back." if site else "."),
    ]


def crowded(folder, site, **sections):
    orders = [f"O{n},WT{n % 3 + 1},fix,{date(2021, 4, 1) + timedelta(n % 9)},,," for n in range(24)]
    orders += ["reset,WT1,fix,,2021-03-30,,"]
    return farm(folder, orders, header=HEADER, farm=site, task_types={"fix": {"repair_hours": 2}}, **sections)


def test_a_plan_that_is_cut_short_says_so_first_and_still_does_the_work(tmp_path, site):
    result = planned(crowded(tmp_path, site, planning={"time_limit_s": 1e-9}))
    summary = result["plan_summary"][0]
    assert summary["status"] == "time_limit" and summary["notes"][0].startswith("Planning was cut short")
    assert "reset" in [row["order"] for row in result["timetable"]] and all(row["day"] for row in result["outlook"])


@pytest.mark.thorough
def test_the_same_input_gives_the_same_trips_and_tomorrow_is_as_promised(tmp_path, capsys):
    path = crowded(tmp_path, {"positions": in_a_row()})
    first = plan(capsys, path)
    assert first == plan(capsys, path)
    assert datetime.fromisoformat(first["timetable"][0]["start"]).minute == 15
    done, orders = {row["order"] for row in first["timetable"]}, tmp_path / "orders.csv"
    orders.write_text("\n".join(line for line in orders.read_text().split("\n") if line.split(",")[0] not in done))
    promised = stored(path, "outlook.parquet").filter(pl.col("day") == PLAN_DAY + timedelta(1))["work_minutes"].sum()
    held = sum(row["work_minutes"] for row in plan(capsys, path, PLAN_DAY + timedelta(1))["timetable"])
    assert held == pytest.approx(promised, rel=0.25) and held


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"task_types": {"x": {"stop_turbine": False}}}, ["task_types.x.stop_turbine", "stops_turbine"]),
        ({"task_types": {"x": {"late_usd_per_day": -1}}}, ["task_types.x.late_usd_per_day"]),
        ({"task_types": {"x": {"stops_turbine": False, "runs_between_visits": False}}}, ["contradicts"]),
        ({"task_types": {"x": {"skill": "HV"}}, "crews": {"skills": {"1": ["hv"]}}}, ["HV", "hv"]),
        ({"crews": {"skills": {"3": ["hv"]}}}, ["skills", "from 1 to 2"]),
        ({"crews": {"max_shift": 12}}, ["max_shift_hours"]),
        ({"crews": {"max_shift_hours": 4}, "vessels": [{"name": "v", "passage_hours": 2}]}, ["passage"]),
        ({"crews": {"unavailable": {"1": ["Caturday"]}}}, ["crews.unavailable", "Caturday"]),
        ({"access": {"blocked_days": [{"from": DAY, "to": DAY - timedelta(1)}]}}, ["access.blocked_days"]),
        ({"access": {"blocked_days": [{"from": DAY, "until": DAY}]}}, ["access.blocked_days"]),
        ({"vessels": [{"name": "v", "on_charter": "yes"}]}, ["on_charter", "true, false"]),
        ({"vessels": [{"name": "v", "charter": True}]}, ["on_charter"]),
        ({"farm": {"structures": {"OSS": {"stop": "all"}}}}, ["farm.structures.OSS.stop", "stops"]),
        ({"farm": {"structures": {"OSS": {"stops": ["WT9"]}}}}, ["farm.structures.OSS.stops", "WT9"]),
        ({"farm": {"structures": {"WT1": {}}}}, ["WT1"]),
        ({"farm": {"structures": {"OSS": {}}, "positions": in_a_row()}}, ["OSS", "position"]),
        ({"operations": {"work_orders": "o.csv", "priority_usd_per_day": {"high": "lots"}}}, ["priority_usd_per_day"]),
    ],
)
def test_a_wrong_key_or_value_names_its_place(tmp_path, sections, words):
    with pytest.raises(InputError) as error:
        load_study(write_study(tmp_path, **sections))
    assert all(word in str(error.value) for word in ["study.toml", *words]), error.value


@pytest.mark.thorough
@pytest.mark.parametrize("days", [1, 2])
def test_a_short_forecast_and_a_long_repair_that_waits(tmp_path, site, days):
    orders, types = (
        ["stopped,WT1,fix,,2021-03-30,,", "long,WT2,long,2021-04-25,,,", "short,WT3,fix,2021-04-25,,,"],
        {"fix": {"repair_hours": 4}, "long": {"repair_hours": 40}},
    )
    result = planned(farm(tmp_path, orders, header=HEADER, farm=site, task_types=types, source={"days": days}))
    minutes = sum(row["work_minutes"] for row in result["timetable"] + result["outlook"])
    assert result["timetable"][0]["order"] == "stopped" and minutes == 48 * 60


def test_a_crew_with_two_skills_is_not_promised_twice(tmp_path, site):
    orders, crews = (
        ["A,WT1,hv,,,2021-04-03,", "B,WT2,rope,,,2021-04-03,"],
        {"skills": {"1": ["hv", "rope"]}, "max_shift_hours": 12},
    )
    types = {skill: {"repair_hours": 8, "skill": skill} for skill in ("hv", "rope")}
    days = [
        row["day"]
        for row in planned(farm(tmp_path, orders, header=HEADER, farm=site, task_types=types, crews=crews))["outlook"]
    ]
    assert days.count(date(2021, 4, 3)) == 1


def test_two_pins_share_the_one_vessel_that_both_may_use(tmp_path, site):
    sections = {"vessels": [{"name": "cheap"}, {"name": "crane", "day_usd": 9000}], "crews": {"count": 1}}
    types = {"any": {"repair_hours": 4}, "lift": {"repair_hours": 4, "vessels": ["crane"]}}
    path = farm(
        tmp_path,
        ["A,WT1,any,,,2021-04-03,", "B,WT2,lift,,,2021-04-03,"],
        header=HEADER,
        farm=site,
        task_types=types,
        **sections,
    )
    assert [row["day"] for row in planned(path)["outlook"]] == [date(2021, 4, 3)] * 2


@pytest.mark.parametrize("site", ["positions", pytest.param("no positions", marks=pytest.mark.thorough)], indirect=True)
def test_a_stopped_turbine_goes_before_work_that_can_wait_a_day(tmp_path, site):
    orders = [f"F{number},WT1,repair,,2021-03-30,," for number in (1, 2)]
    orders += [
        f"S{number},WT{number % 2 + 2},service,{PLAN_DAY + timedelta(1 + number // 2)},,," for number in range(8)
    ]
    sections = {"vessels": [{"name": "v", "passage_hours": 1}], "crews": {"max_shift_hours": 12}}
    types = {"repair": {"repair_hours": 6}, "service": {"repair_hours": 8}}
    result = planned(farm(tmp_path, orders, header=HEADER, farm=site, task_types=types, **sections))
    assert sorted(row["order"] for row in result["timetable"]) == ["F1", "F2"]


def test_work_without_a_due_day_is_done_under_any_strategy(tmp_path, site):
    sections = {"farm": site, "operations": {"strategy": "cms"}}
    path = farm(tmp_path, ["A,WT1,fix,,,,"], header=HEADER, task_types={"fix": {"repair_hours": 2}}, **sections)
    result = planned(path)
    assert result["timetable"] or result["outlook"][0]["day"]
