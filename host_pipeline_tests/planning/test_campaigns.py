"""Vessels that are called, and parts: in backtests, daily plans and at the desk."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import time_machine

from host_pipeline import InputError, compare, run_study
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support import coordinator
from host_pipeline_tests.support.charter_checker import check_charters
from host_pipeline_tests.support.coordinator import TYPES, Coordinator, at, fleet
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.farms import (
    DAY,
    all_tables,
    command,
    failure,
    in_a_row,
    rough,
    steady,
    task,
    write_study,
)

HERON = {
    "name": "Heron",
    "mobilization_days": 20,
    "mobilization_usd": 100_000,
    "min_charter_days": 10,
    "day_usd": 100_000,
    "setup_hours": 6,
    "max_wave_m": 2,
    "max_wind_mps": 16,
}
GEARBOX = {"vessels": ["Heron"], "repair_hours": 30, "shortest_visit_hours": 4, "max_wind_mps": 10}
GEARBOX |= {"runs_between_visits": False, "preventive_usd": 100_000, "corrective_usd": 300_000}
BOTH = ["dispatcher", "host-plus"]
HOUR_USD = 6 * 80  # a turbine's, in the steady wind


def study(folder, hours=None, vessel=None, kind=None, tasks=(), failures=(), backtest=None, **sections):
    backtest = {"strategies": BOTH, "tasks": tasks, "failures": failures} | (backtest or {})
    vessels, types = [HERON | (vessel or {}), {"name": "boat"}], {"gearbox": GEARBOX | (kind or {}), "reset": {}}
    return write_study(folder, hours or steady(420), vessels=vessels, task_types=types, backtest=backtest, **sections)


def gearbox(turbine, day):
    return failure(turbine, day, 30, type="gearbox", name=f"G{turbine}")


def charters(result, strategy):
    rows = result.charters.filter(strategy=strategy)["called", "last_day", "orders"].rows()
    return [(called and (called - DAY).days, (last - DAY).days, orders) for called, last, orders in rows]


def test_the_books_of_one_campaign(tmp_path):
    result = run_study(study(tmp_path, failures=[gearbox(1, 3)]))
    assert charters(result, "dispatcher") == charters(result, "host-plus") == [(3, 32, ["G1"])]
    kpis = result.kpis.row(0, named=True)
    assert kpis["lost_revenue_usd"] == pytest.approx((20 * 24 + 6 + 30) * HOUR_USD)
    assert (kpis["vessel_cost_usd"], kpis["task_cost_usd"], kpis["crew_cost_usd"]) == (1_100_000, 300_000, 0)


def test_it_waits_for_a_warning_to_share_the_charter_and_the_dispatcher_calls_twice(tmp_path):
    warned = task(2, 70, 30, type="gearbox", name="G2", earliest_day=45)
    result = run_study(study(tmp_path, tasks=[warned], failures=[gearbox(1, 0)], planning={"notice_days": 100}))
    assert [orders for *_, orders in charters(result, "dispatcher")] == [["G1"], ["G2"]]
    assert [orders for *_, orders in charters(result, "host-plus")] == [["G1", "G2"]]
    assert result.kpis["pm_actions"].to_list() == [0, 1]


@pytest.mark.thorough
@pytest.mark.parametrize(("day_usd", "jobs"), [(10_000, ["G1", "G2"]), (400_000, ["G1"])])
def test_it_stays_on_for_a_far_warning_only_if_that_is_cheaper_than_the_next_campaign(tmp_path, day_usd, jobs):
    rows = [f"G1,WT1,gearbox,{DAY},,{DAY}", f"G2,WT2,gearbox,{DAY},{DAY + timedelta(900)},"]
    (tmp_path / "log.csv").write_text("\n".join(["order,turbine,type,raised,due,failed", *rows]))
    wind, wave = steady(1000)
    wind[:] = np.where(np.arange(len(wind)) % 24 < 4, 8, 12)  # so that a job outlasts the minimum
    terms = {"min_charter_days": 8, "mobilization_usd": 0, "day_usd": day_usd}
    replay = {"work_orders": "log.csv", "operating_days": 400, "strategies": ["host-plus"]}
    path = study(tmp_path, (wind, wave), terms, {"failures_per_year": 0.5}, backtest=replay)
    assert charters(run_study(path), "host-plus")[0][2] == jobs


def test_with_failures_to_come_one_stopped_turbine_is_not_worth_a_call(tmp_path):
    def first_call(rate):
        (tmp_path / "log.csv").write_text(f"order,turbine,type,due,failed\nG1,WT1,gearbox,,{DAY}\n")
        replay = {"work_orders": "log.csv", "operating_days": 200, "strategies": ["host-plus"]}
        path = study(tmp_path, steady(700), {"mobilization_usd": 2e6}, {"failures_per_year": rate}, backtest=replay)
        return charters(run_study(path), "host-plus")[0][0]

    assert first_call(0) == 0 and first_call(3) > 100


def test_a_fixed_charter_is_paid_and_waited_for(tmp_path):
    fixed = {"on_charter": [{"from": DAY + timedelta(35), "to": DAY + timedelta(40)}]}
    result = run_study(study(tmp_path, vessel=fixed, failures=[gearbox(1, 0)]))
    assert charters(result, "host-plus") == [(None, 40, ["G1"])]
    assert charters(result, "dispatcher") == [(0, 29, ["G1"]), (None, 40, [])]


@pytest.mark.parametrize("seed", range(3))
def test_any_campaign_keeps_the_rules(tmp_path, seed):
    wind, wave = rough(seed, 900)
    wave[np.random.default_rng(seed).integers(len(wave), size=40)[:, None] % (len(wave) - 4) + np.arange(4)] = np.nan
    own = (
        {"daylight": [6, 20]}
        if seed % 2
        else {"on_charter": [{"from": DAY + timedelta(90), "every_days": 200, "days": 8}]}
    )
    kind = {"failures_per_year": 3, "services_per_year": 1, "part": "spare"}
    backtest = {"operating_days": 300, "seed": seed}
    parts = {"spare": {"stock": 2, "lead_days": 70}}
    tables = all_tables(study(tmp_path, (wind, wave), own, kind, backtest=backtest, parts=parts))
    check_charters(tables, HERON | own, GEARBOX)
    assert tables["not_placed"].is_empty() and tables["charters"].height > 3
    assert tables["charters"]["cost_usd"].sum() == tables["kpis"]["vessel_cost_usd"].sum()


@pytest.mark.thorough
def test_it_sees_nothing_of_the_future(tmp_path):
    def calls_before_day_400(folder, later):
        wind, wave = rough(0, 1000)
        wind[24 * 400 :] *= 1 + later
        failures = [gearbox(1 + day % 3, day) | {"name": f"G{day}"} for day in (5, 100, 380, 390, *[400, 401] * later)]
        backtest = {"operating_days": 500, "strategies": ["host-plus"]}
        path = study(folder, (wind, wave), kind={"failures_per_year": 0}, failures=failures, backtest=backtest)
        return [called for called, *_ in charters(run_study(path), "host-plus") if called < 400]

    assert calls_before_day_400(tmp_path / "a", 0) == calls_before_day_400(tmp_path / "b", 1) != []


@pytest.mark.parametrize("farm", [{}, {"positions": in_a_row()}], ids=["hourly", "routed"])
def test_a_turbine_that_waits_for_a_gearbox_is_not_worth_a_reset(tmp_path, farm):
    failures = [gearbox(1, 0), failure(1, 1, 2, type="reset", name="R1"), failure(2, 5, 2, type="reset", name="R2")]
    path = study(tmp_path, failures=failures, farm=farm, tasks=[task(3, 6, 2, earliest_day=5)])
    result = run_study(path)
    days = {(row["strategy"], row["order"]): (row["start"].date() - DAY).days for row in result.schedule.to_dicts()}
    assert (days["dispatcher", "R1"], days["host-plus", "R1"], days["host-plus", "R2"]) == (1, 5, 5)
    assert result.kpis["downtime_h"][1] < 22 * 24 + 20  # the two orders stop their turbine once


def test_parts_come_from_stock_and_then_with_their_lead_time(tmp_path):
    failures = [failure(turbine, day, 2, type="reset") for turbine, day in ((1, 0), (2, 3), (3, 4))]
    path = write_study(
        tmp_path,
        steady(60),
        task_types={"reset": {"part": "fuse"}},
        parts={"fuse": {"stock": 1, "lead_days": 10, "holding_usd_per_year": 365}},
        planning={"horizon_days": 20},
        backtest={"tasks": [], "failures": failures, "strategies": ["host-plus"]},
        variants={"three": {"parts": {"fuse": {"stock": 3}}}},
    )
    result = run_study(path)
    assert [(start.date() - DAY).days for start in result.schedule["start"]] == [0, 10, 13]
    assert result.kpis["parts_cost_usd"].to_list() == [6]  # from day 14 on
    three = compare(path).row(1, named=True)
    assert three["difference_usd"] < -15 * 24 * HOUR_USD
    assert three["parts_cost_difference_usd"] == (3 * 20 - 3 * 10) - 6


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"vessel": {"crew_seats": 4}}, "has no crew_seats"),
        ({"vessel": {"daylight": [8, 12]}}, "longer than its daylight"),
        ({"kind": {"vessels": ["Heron", "boat"]}}, "works alone"),
        ({"kind": {"part": "gear"}}, r'"gear" is not in \[parts\]'),
    ],
)
def test_terms_that_cannot_be_are_refused(tmp_path, change, said):
    with pytest.raises(InputError, match=said):
        load_study(study(tmp_path, steady(2), **change))


@pytest.mark.thorough
def test_the_report_shows_the_campaigns(tmp_path, capsys):
    status, out, _ = command(capsys, "run", study(tmp_path, failures=[gearbox(1, 3)]), "--lake", tmp_path / "lake")
    (report,) = (tmp_path / "lake").rglob("report.html")
    assert status == 0 and "host-plus, Heron" in out and 'id="campaigns"' in report.read_text()


def heavy_farm(folder, orders, **sections):
    types = TYPES | {"gearbox": GEARBOX | sections.pop("kind", {})}
    return Coordinator(folder, orders, vessels=[*fleet(1, 2), HERON], task_types=types, **sections)


def heavy(name, turbine, **more):
    return {
        "order": name,
        "turbine": f"WT{turbine}",
        "type": "gearbox",
        "raised": coordinator.DAY - timedelta(2),
        **more,
    }


def advice(revision):
    return revision.table("charters").row(0, named=True)


@pytest.mark.thorough
def test_from_the_call_to_the_release(tmp_path):
    today = coordinator.DAY
    reset = {"order": "R", "turbine": "WT1", "type": "reset", "failed": today - timedelta(1)}
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=today - timedelta(2)), reset])
    plan = farm.plan()
    row = advice(plan)
    assert (row["status"], row["called"], row["orders"], row["call_today_usd"]) == ("call now", today, ["G"], 0)
    assert row["call_a_month_later_usd"] == pytest.approx(30 * 24 * HOUR_USD, rel=0.02)
    assert "CALL NOW" in plan.briefing and "calling a month from today is expected to cost" in plan.briefing
    assert {plan.waiting[name]["why_not_today"] for name in "GR"} == {"charter"} and not plan.visits
    assert plan.table("stopped")["expected_back"].to_list() == [today + timedelta(21)]

    farm.enter(at("09:00"), "call", vessel="Heron")
    assert advice(farm.plan(day=1))["status"] == "called"
    on_site = farm.plan(day=20)
    assert (advice(on_site)["status"], on_site.waiting["R"]["why_not_today"]) == ("on site", "on_hold")
    farm.enter(at("12:00", 21), "done", "G")
    assert farm.plan(day=22).by_order["R"] and advice(farm.plan(day=30))["status"] == "release"
    farm.enter(at("18:00", 29), "release", vessel="Heron")
    assert farm.plan(day=31).table("charters").is_empty()


def test_a_warning_says_by_when_to_decide_and_that_day_stays_put(tmp_path):
    due = coordinator.DAY + timedelta(200)
    farm = heavy_farm(tmp_path, [heavy("G", 1, due=due)], kind={"failures_per_year": 0.2})
    first, second = advice(farm.plan()), advice(farm.plan(day=1))
    assert first["status"] == "decide by" and first["called"] == second["called"] and first["call_today_usd"] > 0
    assert due - timedelta(40) < first["called"] <= due - timedelta(21)


def test_closed_orders_and_the_logs_have_taken_parts_too(tmp_path):
    today = coordinator.DAY
    used = {
        "order": "old",
        "turbine": "WT1",
        "type": "reset",
        "raised": today - timedelta(4),
        "completed": today - timedelta(3),
    }
    wanted = {
        "order": "A",
        "turbine": "WT2",
        "type": "reset",
        "raised": today - timedelta(1),
        "failed": today - timedelta(1),
    }
    types = {"reset": {"repair_hours": 2, "part": "fuse"}}
    farm = Coordinator(tmp_path, [used, wanted], task_types=types, parts={"fuse": {"stock": 1, "lead_days": 6}})
    farm.enter(at("16:00", -1), "new", "B", turbine="WT3", type="reset", failed=at("15:00", -1))
    waiting = farm.plan().waiting
    assert [(waiting[name]["why_not_today"], (waiting[name]["day"] - today).days) for name in "AB"] == [
        ("parts", 2),
        ("parts", 5),
    ]


@pytest.mark.thorough
def test_the_desk_records_a_call_and_a_release(tmp_path):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=coordinator.DAY - timedelta(2))])
    farm.plan()
    day = str(coordinator.DAY)
    with time_machine.travel(at("08:00"), tick=False), desk_of(farm.path, farm.lake) as desk:
        assert "Record a call of Heron" in desk.get(f"day?date={day}").text
        assert "20 days from today" in desk.get(f"charter?date={day}&vessel=Heron").text
        assert desk.preview("call", date=day, vessel="Petrel").status_code == 400
        assert "Heron was called on" in desk.make("call", date=day, vessel="Heron").text
        assert "CALL NOW" in desk.make("release", date=day, vessel="Heron").text
    assert pl.read_csv(tmp_path / "log.csv")["event", "vessel"].rows() == [("call", "Heron"), ("release", "Heron")]
