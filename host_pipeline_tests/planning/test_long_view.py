"""Work that is due beyond the horizon: when it enters planning, how it is done, and what the backlog says of it."""

from datetime import date, timedelta

import polars as pl
import pytest

from host_pipeline_tests.planning.test_expected_cost import EITHER, planned
from host_pipeline_tests.support.coordinator import DAY, TYPES, Coordinator, at, fleet, stopped
from host_pipeline_tests.support.farms import in_a_row, rough, run, steady, task

SERVICE = {"service": {"repair_hours": 40, "shortest_visit_hours": 4, "late_usd_per_day": 500}, "reset": {}}


def campaign(folder, count=24, due_days=150, may_start=DAY, **sections):
    """One crew does a service in five days."""
    orders = [
        {"order": f"S{n}", "turbine": f"WT{n + 1}", "type": "service", "due": DAY + timedelta(due_days)}
        | {"earliest_start": may_start}
        for n in range(count)
    ]
    usual = {"crews": {"count": 2}, "vessels": fleet(1, 2), "task_types": SERVICE}
    return Coordinator(folder, orders, turbines=count, **usual | sections)


def service_row(result):
    return result.backlog.filter(type="service").row(0, named=True)


def warnings_of(result):
    return [note for note in result.plan_summary["notes"][0] if "notice_days" in note]


def test_a_campaign_starts_when_it_may_and_is_expected_in_time(tmp_path, short_search):
    farm = campaign(tmp_path)
    farm.wind[30 * 24 : 31 * 24] = 3
    result = planned(farm)
    row = service_row(result)
    assert result.timetable.height == 2 and not warnings_of(result)
    assert (row["open"], row["begun"], row["hours_left"], row["expected_late"]) == (24, 0, 960, 0)
    assert DAY + timedelta(50) <= row["expected_finish"] <= DAY + timedelta(150)
    assert result.outlook["day"].max() < DAY + timedelta(60) and not result.outlook["no_window_found"].any()
    assert result.vessel_days["day"].max() < DAY + timedelta(60)
    assert result.outlook["order"].n_unique() == 24


@pytest.mark.thorough
def test_a_campaign_with_slack_is_not_expected_late_for_the_calm_days_after_it(tmp_path, short_search):
    synthetic = {"weather": {"source": "synthetic", "file": []}, "crews": {"count": 10}, "vessels": fleet(3, 4)}
    row = service_row(planned(campaign(tmp_path, count=62, **synthetic)))
    assert row["open"] == 62 and row["expected_late"] <= 0.03 * 62


@pytest.mark.thorough
def test_the_briefing_has_the_backlog_and_the_work_beyond_the_horizon(tmp_path, short_search):
    plan = campaign(tmp_path, planning={"horizon_days": 12}).plan()
    beyond = plan.table("outlook").filter(pl.col("day").is_null())
    assert beyond.height >= 18 and beyond["reason"].str.starts_with("to be finished beyond the horizon").all()
    assert "Will the work be done in time?" in plan.briefing and "beyond the horizon" in plan.briefing
    assert "no window found" not in plan.briefing and "no day to finish" not in plan.briefing


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"planning": {"notice_days": 30}}, "or remove it and give the orders an earliest_start"),
        ({"may_start": None}, "or give the orders an earliest_start"),
        ({"positions": False}, "Raise notice_days in [planning]."),
    ],
    ids=["the study's own notice", "no earliest start", "no positions"],
)
@pytest.mark.thorough
def test_a_notice_that_hides_work_until_too_late_gets_a_warning(tmp_path, changes, remedy):
    result = planned(campaign(tmp_path, **changes))
    assert result.timetable.is_empty() and remedy in warnings_of(result)[0]
    assert 8 <= service_row(result)["expected_late"] <= 16  # 30 days are enough for 12
    assert service_row(result)["expected_finish"] > DAY + timedelta(150)


@pytest.mark.thorough
def test_no_warning_blames_the_notice_for_what_it_does_not_cause(tmp_path):
    assert not warnings_of(planned(campaign(tmp_path / "few", count=4, planning={"notice_days": 30})))
    short_season = campaign(tmp_path / "short", may_start=DAY + timedelta(125), planning={"notice_days": 30})
    result = planned(short_season)
    assert service_row(result)["expected_late"] >= 8 and not warnings_of(result)


@pytest.mark.thorough
@EITHER
def test_the_backlog_has_a_row_for_each_type(tmp_path, positions):
    farm = campaign(tmp_path, count=3, due_days=20, positions=positions)
    farm.orders[0] |= {"hours_done": 30}
    farm.orders[1] |= {"due": DAY + timedelta(1)}
    farm.orders.append(stopped("A", 1, 2))
    farm.enter(at("16:00", -1), "hold", "S2")
    backlog = planned(farm).backlog.filter(~pl.col("type").is_in(set(TYPES) - {"reset"}).fill_null(False)).reverse()
    assert backlog["type", "open", "begun", "hours_left", "expected_late"].rows() == [
        (None, 1, 0, 2, 0),
        ("service", 3, 1, 90, 2),
        ("reset", 0, 0, 0, 0),
    ]
    repair, held, none = backlog["expected_finish"]
    assert DAY + timedelta(63) <= held <= DAY + timedelta(85) and (none, repair) == (None, DAY)


@pytest.mark.thorough
def test_a_backtests_task_with_an_earliest_day_is_known_by_then(tmp_path):
    tasks = [task(1, 100, 4, earliest_day=40), task(2, 100, 4)]

    def known(name, **sections):
        days = run(tmp_path / name, steady(110), ["dispatcher"], tasks, **sections)["tasks"].sort("turbine")["known"]
        return [(day - date(2021, 3, 1)).days for day in days]

    assert known("positions", farm={"positions": in_a_row()}) == [10, 70]
    assert known("none") == known("set", farm={"positions": in_a_row()}, planning={"notice_days": 30}) == [70, 70]


@pytest.mark.thorough
def test_a_campaign_is_done_in_time_and_begun_work_gets_finished(tmp_path):
    wind, wave = rough(4, 200)
    tasks = [task(n + 1, 110, 40, type="service", earliest_day=0) for n in range(12)]
    tables = run(
        tmp_path,
        (wind, 0.7 * wave),
        ["host-plus"],
        tasks,
        farm={"turbines": 12, "positions": in_a_row(12)},
        forecast={"source": "simulated"},
        crews={"count": 2, "max_shift_hours": 12},
        vessels=fleet(1, 2),
        task_types=SERVICE,
        planning={"horizon_days": 30},
    )
    spans = tables["schedule"].group_by("order").agg(first=pl.col("start").min(), last=pl.col("start").max())
    half_done = [((spans["first"] <= moment) & (moment < spans["last"])).sum() for moment in spans["first"]]
    assert tables["kpis"]["late_cost_usd"][0] == 0 and max(half_done) <= 5
