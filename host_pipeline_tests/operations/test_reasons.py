"""Why orders wait, which turbines are stopped, whether vessels sail and what changed."""

import re
from datetime import date, timedelta

import pytest

from benchmarks.season import FIRST_DAY, write_season
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm, plan, stored
from host_pipeline_tests.support.farms import command, in_a_row, steady, task, write_study

HEADER = "order,turbine,type,due,failed,earliest_start,pinned,hours_done"
STOPPED = "A,WT1,fix,,2021-03-29,,,"
TODAY = slice(30 * 24, 31 * 24)


@pytest.fixture(params=[{"positions": in_a_row()}, {}], ids=["positions", "no positions"])
def site(request):
    return request.param


def planned(folder, capsys, site, orders=(STOPPED,), wind=8, wave=0.5, fix=None, **sections):
    winds, waves = steady(60)
    winds[TODAY], waves[TODAY] = wind, wave
    types = {"fix": {"repair_hours": 4} | (fix or {}), "long": {"repair_hours": 14}}
    path = farm(folder, orders, steady(60), (winds, waves), HEADER, farm=site, task_types=types, **sections)
    return plan(capsys, path), path


TWO = [{"name": "Tern", "passage_hours": 1}, {"name": "Gannet", "max_wave_m": 2, "passage_hours": 1}]
AWAY = [TWO[0], TWO[1] | {"unavailable": [PLAN_DAY]}]
RIVAL = "B,WT2,long,,2021-03-29,,2021-03-31,"
OBSTACLES = {
    "parts": (
        {"orders": ["A,WT1,fix,,2021-03-29,2021-04-02,,"]},
        {"orders": [STOPPED]},
        "not_before",
        "before 2021-04-02",
    ),
    "pin": (
        {"orders": ["A,WT1,fix,,2021-03-29,,2021-04-03,"]},
        {"orders": [STOPPED]},
        "not_before",
        "pinned to 2021-04-03",
    ),
    "waves": ({"wave": 2.3, "vessels": TWO}, {"wave": 2}, "weather", "waves of 2.30 m against Gannet's limit of 2 m."),
    "barely": ({"wave": 1.501}, {"wave": 1.5}, "weather", "waves of 1.51 m against"),
    "calmest": (
        {"wave": [3] * 8 + [1.7] * 6 + [2] * 10},
        {"access": {"max_wave_m": 1.7}},
        "weather",
        "waves of 1.70 m",
    ),
    "both": ({"wave": 3, "wind": 16}, {"wave": 1.5, "wind": 15}, "weather", "1.5 m, and wind of 16.0 m/s"),
    "lift": (
        {"wind": 11, "fix": {"max_wind_mps": 10}},
        {"wind": 10},
        "weather",
        "11.0 m/s against the task's limit of 10",
    ),
    "blocked": ({"access": {"blocked_days": ["Wed"]}}, {"access": {}}, "weather", "The day is blocked."),
    "vessel": ({"wave": 1.8, "vessels": AWAY}, {"vessels": TWO}, "vessel", "Gannet could use the window"),
    "seats": ({"fix": {"crews": 2}, "vessels": [{"name": "v", "crew_seats": 1}]}, {"vessels": TWO}, "vessel", "seat 1"),
    "skill": (
        {"fix": {"skill": "hv"}, "crews": {"skills": {"2": ["hv"]}, "unavailable": {"2": ["Wed"]}}},
        {"crews": {"skills": {"2": ["hv"]}}},
        "skill",
        'the skill "hv"',
    ),
    "rota": (
        {"fix": {"crews": 2}, "crews": {"unavailable": {"1": ["Wed"]}}},
        {"crews": {}},
        "crews",
        "rota has 1 on duty",
    ),
    "taken": (
        {"orders": [STOPPED, RIVAL], "crews": {"count": 1}},
        {"crews": {"count": 2}},
        "crews",
        "takes 1 of 1 crew",
    ),
}


@pytest.mark.parametrize("case", OBSTACLES)
def test_without_the_stated_obstacle_the_order_is_done_today(tmp_path, capsys, site, case):
    obstacle, removal, why, words = OBSTACLES[case]
    (row,) = [row for row in planned(tmp_path, capsys, site, **obstacle)[0]["outlook"] if row["order"] == "A"]
    assert row["why_not_today"] == why and words in row["why_not_today_text"]
    assert "A" in [row["order"] for row in planned(tmp_path, capsys, site, **obstacle | removal)[0]["timetable"]]


def test_the_saving_is_what_doing_it_today_would_add(tmp_path, capsys, site):
    """Four hours at 13 m/s in place of 8 lose 6 MW more, at $80."""
    result, path = planned(tmp_path, capsys, site, ["A,WT1,fix,2021-04-20,,,,"], wind=13)
    (row,), waiting_usd = result["outlook"], stored(path, "plan_summary.parquet")["expected_cost_usd"][0]
    saved_usd = float(re.search(r"save \$([\d,]+)", row["why_not_today_text"])[1].replace(",", ""))
    assert row["why_not_today"] == "cheaper_later" and saved_usd == pytest.approx(4 * 6 * 80, rel=0.1)
    assert planned(tmp_path, capsys, site, ["A,WT1,fix,2021-04-20,,,2021-03-31,"], wind=13)[0]["timetable"]
    today_usd = stored(path, "plan_summary.parquet")["expected_cost_usd"][0]
    assert today_usd - waiting_usd == pytest.approx(saved_usd, rel=0.1)


def test_a_split_job_continues_and_is_one_thing_among_the_changes(tmp_path, capsys, site):
    fix = {"repair_hours": 40, "shortest_visit_hours": 4}
    result, path = planned(tmp_path, capsys, site, fix=fix)
    assert [row["why_not_today"] for row in result["outlook"]] == ["continues"] * 2
    done_h, next_day = result["timetable"][0]["work_minutes"] / 60, PLAN_DAY + timedelta(1)
    for hours_done, changes in (
        (done_h, []),
        (1, [("finish moved", next_day, next_day, date(2021, 4, 2), date(2021, 4, 3))]),
    ):
        (tmp_path / "orders.csv").write_text(f"{HEADER}\n{STOPPED}{hours_done}")
        assert plan(capsys, path, next_day)["timetable"]
        assert stored(path, "changes.parquet", next_day).drop("order", "turbine").rows() == changes


def test_stopped_turbines_count_once_and_say_when_they_run_again(tmp_path, capsys, site):
    orders = [STOPPED, "B,WT1,fix,,2021-03-30,2021-04-02,,", "C,WT2,fix,2021-03-20,,,,", "D,WT3,fix,2021-04-20,,,,"]
    result, path = planned(tmp_path, capsys, site, orders)
    stopped = stored(path, "stopped.parquet")
    assert stopped["turbine", "order", "since", "loss_usd_per_day", "expected_back"].rows() == [
        ("WT2", "C", date(2021, 3, 21), 24 * 6 * 80, PLAN_DAY),
        ("WT1", "B", date(2021, 3, 29), 24 * 6 * 80, date(2021, 4, 2)),
    ]
    assert stopped["back_at"][0].isoformat() == next(row["end"] for row in result["timetable"] if row["order"] == "C")


def test_each_vessel_goes_with_its_margin_or_stays_with_its_reason(tmp_path, capsys, site):
    path = planned(tmp_path, capsys, site, wave=[1.6] * 7 + [1.9] + [1.6] * 16, vessels=TWO)[1]
    assert stored(path, "sailings.parquet")["vessel", "sails", "crews", "reason"].rows() == [
        ("Tern", False, [], "The calmest window for 4 h of work has waves of 1.60 m against Tern's limit of 1.5 m."),
        ("Gannet", True, [1], "Tightest margin, 5%: waves of 1.90 m against Gannet's limit of 2 m, at 07:00."),
    ]


def test_the_terminal_stays_short_with_150_orders(tmp_path, capsys):
    status, out, err = command(capsys, "plan", write_season(tmp_path), "--date", FIRST_DAY, "--lake", tmp_path / "lake")
    headings = [out.index(each) for each in ("Do we sail?", "Stopped turbines", "Timetable", "Waiting", "Vessel days")]
    assert status == 0 and headings == sorted(headings) and len(out.splitlines()) < 100
    assert "more in the briefing" in out and "Gurobi" not in out + "".join(err.splitlines()[:-1])


def test_undone_work_stands_beside_a_cost(tmp_path, capsys):
    path = write_study(tmp_path, steady(8), backtest={"strategies": ["host", "cms"], "tasks": [task(1, 8, 4)]})
    out = command(capsys, "run", path, "--lake", tmp_path / "lake")[1]
    assert re.search(r"cms \(1 undone\) +0\.0", out) and "host (" not in out
    report = next((tmp_path / "lake").rglob("report.html")).read_text(encoding="utf-8")
    assert "cms (1 undone)</td>" in report and "with 1 task(s) left undone" in report


def test_a_vessel_that_stays_for_want_of_a_skill_says_so(tmp_path, capsys, site):
    path = planned(tmp_path, capsys, site, **OBSTACLES["skill"][0])[1]
    assert stored(path, "sailings.parquet")["reason"][0].endswith('A cannot go. No crew on duty has the skill "hv".')
