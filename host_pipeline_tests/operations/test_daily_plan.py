"""A planner's day, through the command."""

import csv
import io
import json
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import icalendar
import numpy as np
import polars as pl
import pytest

from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.automation import day_due
from host_pipeline.orchestration.lake import plans
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.farms import START, command, hourly_csv, rough, steady, write_study
from host_pipeline_tests.support.servers import provider

HEADER = "order,turbine,description,raised,due,repair_hours,failed,completed"
PLAN_DAY = date(2021, 3, 31)  # day 30
ORDERS = [
    "A,WT1,Stopped,2021-03-30,,3,2021-03-30,",
    "B,WT2,Soon,2021-03-20,2021-04-03,6,,",
    "C,WT3,Much later,2021-03-20,2021-08-01,4,,",
]


def farm(folder, orders=ORDERS, hours=None, forecast=None, header=HEADER, **sections):
    hours = steady(60) if hours is None else hours
    operations = {"work_orders": "orders.csv"} | sections.pop("operations", {})
    source = {"file": "forecast.csv", "days": 5} | sections.pop("source", {})
    path = write_study(folder, hours, backtest=None, forecast=source, operations=operations, **sections)
    wind, wave = hours if forecast is None else forecast
    (folder / "forecast.csv").write_text(hourly_csv(wind=wind, waves=wave))
    (folder / "orders.csv").write_text("\n".join([header, *orders]), encoding="utf-8")
    return path


def plan(capsys, path, day=PLAN_DAY, *more):
    status, out, err = command(capsys, "plan", path, "--date", day, "--lake", path.parent / "lake", "--json", *more)
    assert status == 0, err
    return json.loads(out)


def stored(path, name, day=PLAN_DAY):
    file = path.parent / "lake" / "studies" / "test" / "plans" / str(day) / name
    return pl.read_parquet(file) if name.endswith(".parquet") else file


def snapshot(path):
    return {file: file.read_bytes() for file in stored(path, "").rglob("*") if file.is_file()}


def test_every_open_order_has_a_place_and_a_reason(tmp_path, capsys):
    wind, wave = steady(60)
    wind[32 * 24 : 33 * 24], wave[33 * 24 :] = 3, 3
    orders = [*ORDERS, "D,WT3,Heavy,2021-03-20,2021-04-20,4,,,X"]
    path = farm(tmp_path, orders, (wind, wave), header=HEADER + ",type", task_types={"x": {"crews": 5}})
    before = (tmp_path / "orders.csv").read_bytes()
    result = plan(capsys, path)
    assert [(row["order"], row["start"], row["crew"], row["reason"], row["chance"]) for row in result["timetable"]] == [
        ("A", "2021-03-31T05:00:00+00:00", 1, "failed", 1.0)
    ]
    outlook = {row["order"]: (row["day"], row["reason"]) for row in result["outlook"]}
    assert outlook["B"] == ("2021-04-02", "last open window before it is due; low wind")
    assert outlook["C"] == (None, "not due yet: it enters planning on 2021-07-03")
    assert outlook["D"][0] is None and outlook["D"][1].startswith("no window found")
    assert stored(path, "vessel_days.parquet").select("day", "status").rows() == [
        (PLAN_DAY, "book"),
        (date(2021, 4, 2), "book"),
    ]
    assert stored(path, "at_risk.parquet")["order"].to_list() == ["D"]
    assert (tmp_path / "orders.csv").read_bytes() == before


def test_expected_cost_and_a_booked_vessel(tmp_path, capsys):
    path = farm(tmp_path, ORDERS[1:2], operations={"booked": [date(2021, 4, 1), date(2021, 4, 20)]})
    assert [(row["day"], row["reason"]) for row in plan(capsys, path)["outlook"]] == [
        ("2021-04-01", "the vessel is already booked")
    ]
    assert stored(path, "vessel_days.parquet")["status"].to_list() == ["booked", "booked, not needed"]
    assert stored(path, "plan_summary.parquet")["expected_cost_usd"][0] == 4000 + 6 * (
        250 + 480
    )  # no plan saves a booking


@pytest.mark.thorough
def test_what_was_not_known_on_the_day_does_not_change_its_plan(tmp_path, capsys):
    measured, forecast, price = np.array(rough(5, 60)), np.array(rough(5, 60)) * 0.95, rough(6, 60)[0] * 9
    orders = [*ORDERS, "D,WT3,Far,2021-03-20,2021-04-25,4,,"]
    first = plan(capsys, path := farm(tmp_path, orders, measured, forecast, price=price))
    cost = stored(path, "plan_summary.parquet")["expected_cost_usd"][0]
    measured[:, 30 * 24 :], forecast[:, 35 * 24 :], price[31 * 24 :] = 9, 0.1, 900
    orders[1:2] = ["B,WT2,Soon,2021-03-20,2021-04-03,6,2021-04-01,2021-04-02", "N,WT1,New,2021-04-01,2021-04-02,8,,"]
    assert plan(capsys, farm(tmp_path, orders, measured, forecast, price=price)) == first
    assert stored(path, "plan_summary.parquet")["expected_cost_usd"][0] == cost
    forecast[1, 30 * 24 : 31 * 24] = 9
    assert plan(capsys, farm(tmp_path, orders, measured, forecast, price=price)) != first


def test_changes_since_the_day_before(tmp_path, capsys):
    wind, wave = steady(60)
    wind[32 * 24 : 33 * 24] = 3
    path = farm(
        tmp_path,
        [*ORDERS[:2], "Z,WT3,,2021-03-30,,2,2021-03-30,2021-03-31", "N,WT3,,2021-04-01,2021-08-01,2,,"],
        (wind, wave),
    )
    plan(capsys, path)
    wave[32 * 24 : 33 * 24] = 3
    (tmp_path / "forecast.csv").write_text(hourly_csv(wind=wind, waves=wave))
    plan(capsys, path, day := date(2021, 4, 1))
    changes = dict(stored(path, "changes.parquet", day).select("order", "change").rows())
    assert changes == {"A": "still open", "B": "moved", "N": "new", "Z": "closed"}


@pytest.mark.thorough
def test_rerun_is_idempotent_and_a_failed_run_leaves_the_last_good_plan(tmp_path, capsys, monkeypatch):
    first = plan(capsys, path := farm(tmp_path))
    files = snapshot(path)
    assert plan(capsys, path) == first and snapshot(path) == files

    farm(tmp_path, ORDERS[:1], forecast=steady(30))
    status, out, err = command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake")
    assert (status, out) == (2, "") and "forecast.csv: the forecast is missing or stale for 2021-03-31" in err
    assert snapshot(path) == files and plan(capsys, path, PLAN_DAY, "--as-issued") == first

    farm(tmp_path, ORDERS[:1])
    monkeypatch.setattr(plans, "briefing", lambda *_: 1 / 0)
    assert command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake")[0] == 1
    assert snapshot(path) == files


def test_users_text_stays_text(tmp_path, capsys):
    text = '=HYPERLINK("x"); <b>é</b>,\nEND:VEVENT'
    path = farm(
        tmp_path,
        ['007,WT1,"' + text.replace('"', '""') + '",2021-03-30,,3,2021-03-30,'],
        farm={"timezone": "America/New_York"},
    )
    assert plan(capsys, path)["timetable"][0]["description"] == text
    data = stored(path, "timetable.csv").read_bytes()
    (row,) = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    assert data.startswith(b"\xef\xbb\xbf") and [row["order"], row["description"], row["start"]] == [
        "'007",
        "'" + text,
        "2021-03-31 05:00",
    ]
    (event,) = icalendar.Calendar.from_ical(stored(path, "timetable.ics").read_bytes()).walk("VEVENT")
    assert event["description"].startswith(text) and event["dtstart"].dt == datetime(2021, 3, 31, 9, tzinfo=UTC)
    assert "<b>é" not in stored(path, "briefing.html").read_text(encoding="utf-8")


def test_hours_done_carry_over_and_pins_hold(tmp_path, capsys):
    orders = ["L,WT1,,2021-03-20,,22,2021-03-28,,17,,", "P,WT2,,2021-03-20,2021-08-01,4,,,,2021-04-01,2021-04-02"]
    result = plan(capsys, farm(tmp_path, orders, header=HEADER + ",hours_done,earliest_start,pinned"))
    assert [(row["start"][11:16], row["end"][11:16], row["finishes"]) for row in result["timetable"]] == [
        ("05:00", "10:00", True)
    ]
    assert [(row["day"], row["reason"]) for row in result["outlook"]] == [("2021-04-02", "pinned to this day")]


def test_the_day_the_clocks_go_forward_with_no_history_and_no_orders(tmp_path, capsys):
    sections = {"farm": {"timezone": "America/New_York"}, "weather": None}
    result = plan(
        capsys, path := farm(tmp_path, ["A,WT1,,2021-03-13,,3,2021-03-13,"], **sections), day := date(2021, 3, 14)
    )
    assert result["timetable"][0]["start"] == "2021-03-14T05:00:00-04:00"
    assert "too little history" in stored(path, "plan_summary.parquet", day)["notes"][0][0]
    assert plan(capsys, farm(tmp_path, [], **sections)) == {"timetable": [], "outlook": []}


@pytest.mark.parametrize(
    ("latitude", "day", "hours"),
    [
        (39.5, "2021-06-21", range(6, 20)),
        (39.5, "2021-12-21", range(8, 16)),
        (80, "2021-12-21", []),
        (80, "2021-06-21", range(24)),
    ],
)
def test_daylight_from_the_sun(tmp_path, latitude, day, hours):
    place = {"latitude": latitude, "longitude": -73.4, "timezone": "America/New_York"}
    study = load_study(write_study(tmp_path, farm=place, access={"daylight": "sun"}))
    light = light_minutes(study, make_calendar(date.fromisoformat(day), 1, study.farm.zone))
    assert np.flatnonzero(fully_lit_hours(light)).tolist() == list(hours)


@pytest.mark.parametrize(("hours", "waves"), [(12, 4), (48, "")])
def test_an_older_calm_forecast_never_stands_in_for_a_newer_partial_one(tmp_path, capsys, hours, waves):
    path, start = farm(tmp_path), START + timedelta(30)
    rows = [f"2021-03-30T00:00Z,{start + timedelta(hours=hour)},5,1" for hour in range(48)]
    rows += [f"2021-03-30T18:00Z,{start + timedelta(hours=hour)},22,{waves}" for hour in range(hours)]
    (tmp_path / "forecast.csv").write_text("\n".join(["issue_timestamp,time,wind,waves", *rows]))
    status, _, err = command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake")
    assert status == 2 and "issued 2021-03-30 18:00 UTC, is missing wind or waves" in err


def test_a_repair_longer_than_a_winters_day_is_split(tmp_path, capsys):
    sections = {"farm": {"latitude": 66, "longitude": 0}, "access": {"daylight": "sun"}}
    path = farm(tmp_path, ["A,WT1,,2021-03-01,,11,2021-03-01,"], **sections)
    result = plan(capsys, path, date(2021, 3, 2))
    assert [row["finishes"] for row in result["timetable"]] == [False] and result["outlook"][0]["day"] == "2021-03-03"


def test_reasons_name_a_closed_pin_and_late_parts(tmp_path, capsys):
    orders = ["A,WT1,,,2021-04-20,4,,,2021-04-01,", "B,WT2,,,2021-04-01,4,,,,2021-04-03"]
    path = farm(tmp_path, orders, header=HEADER + ",pinned,earliest_start", access={"blocked_days": [date(2021, 4, 1)]})
    reasons = {row["order"]: row["reason"] for row in plan(capsys, path)["outlook"]}
    assert "its pinned day cannot be kept" in reasons["A"] and "may not start until after it is due" in reasons["B"]


def test_as_issued_refuses_a_changed_farm_and_a_far_longitude_warns(tmp_path, capsys):
    plan(capsys, farm(tmp_path))
    path = farm(tmp_path, farm={"turbines": 4, "timezone": "America/New_York", "longitude": 73.4})
    status, _, err = command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake", "--as-issued")
    assert status == 2 and "have changed" in err and "(WT4)" in err and "West is negative" in err


@pytest.mark.thorough
def test_a_live_forecast_is_stored_as_issued(tmp_path, capsys, monkeypatch, time_machine):
    time_machine.move_to(datetime(2027, 5, 25, 8, tzinfo=UTC))  # while today still has working hours
    today = datetime.now(UTC).date()
    day = today + timedelta(1)
    sections = {
        "farm": {"latitude": 39.5, "longitude": -73.4},
        "source": {"source": "open-meteo", "file": [], "days": 7},
    }
    path = farm(tmp_path, [f"A,WT1,,{today},,3,{today},"], **sections)
    with provider() as server:
        monkeypatch.setenv("HOST_OPEN_METEO_URL", server.url + "/{service}")
        assert plan(capsys, path, day)["timetable"] and any(plan(capsys, path, today).values())
        summary = stored(path, "plan_summary.parquet", day).row(0, named=True)
        assert summary["forecast_days"] == 4 and summary["forecast_issued"].date() == today
        status, _, err = command(capsys, "plan", path, "--date", today - timedelta(3), "--lake", tmp_path / "lake")
        assert status == 2 and "none was stored" in err


@pytest.mark.thorough
@pytest.mark.parametrize("day", ["1999-12-31", "2031-07-04"])
def test_the_sample_has_a_plan_for_any_date(tmp_path, capsys, day):
    status, out, err = command(capsys, "plan", "--date", day, "--lake", tmp_path)
    assert status == 0 and "WO-" in out and "(synthetic)" in out and "not for real work" in err


@pytest.mark.thorough
def test_init_writes_a_study_that_runs_and_overwrites_nothing(tmp_path, capsys):
    folder = tmp_path / 'my "farm"'
    assert command(capsys, "init", folder)[0] == 0
    for action in ("check", "plan", "run"):
        assert command(capsys, action, folder / "study.toml", "--lake", tmp_path / "lake")[0] == 0
    (folder / "study.toml").write_text("mine")
    assert command(capsys, "init", folder)[0] == 2 and (folder / "study.toml").read_text() == "mine"


def test_schedule_sensor_and_freshness(tmp_path, capsys):
    today = datetime.now(UTC).date()
    sections = {
        "farm": {"timezone": "America/New_York"},
        "weather": {"source": "synthetic", "file": []},
        "source": {"source": "simulated", "file": []},
    }
    study = load_study(path := farm(tmp_path, operations={"plan_time": "21:30"}, **sections))
    defs = all_definitions(Setup(open_lake(str(tmp_path / "lake"), study)))
    tomorrow = str(datetime.now(study.farm.zone).date() + timedelta(1))
    assert defs.resolve_job_def("plan").partitions_def.get_last_partition_key() == tomorrow
    assert defs.resolve_assets_def(["daily", "forecast"]).op.retry_policy.max_retries == 3

    schedule, repository = defs.resolve_schedule_def("plan_tomorrow"), defs.get_repository_def()
    context = dg.build_schedule_context(
        scheduled_execution_time=START + timedelta(hours=2.5), repository_def=repository
    )
    assert schedule.cron_schedule == "30 21 * * *"
    assert schedule.evaluate_tick(context).run_requests[0].partition_key == "2021-03-01"  # it is still February there

    def tick(cursor):
        return defs.resolve_sensor_def("work_orders_changed").evaluate_tick(
            dg.build_sensor_context(cursor=cursor, repository_def=repository)
        )

    cursor = tick(None).cursor
    assert not tick(cursor).run_requests
    (tmp_path / "orders.csv").write_text(f"{HEADER}\nA,WT1,,{today},,3,{today},")
    assert [request.partition_key for request in tick(cursor).run_requests] == [tomorrow]

    def is_fresh():
        return defs.resolve_job_def("freshness").execute_in_process().get_asset_check_evaluations()[0].passed

    assert not is_fresh()
    plan(capsys, path, day_due(study, datetime.now(UTC)))
    assert is_fresh()
