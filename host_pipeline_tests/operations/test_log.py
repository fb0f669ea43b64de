"""Orders from the coordinator: the log, and the status of the work orders."""

import os
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from host_pipeline import InputError, plan_day
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_replans import both, files
from host_pipeline_tests.support.coordinator import DAY, Coordinator, Revision, at, fleet, stopped
from host_pipeline_tests.support.servers import provider

pytestmark = pytest.mark.usefixtures("short_search")
NOON = at("12:00", -1)
FAR_OFF = {"order": "F", "turbine": "WT3", "type": "grease", "due": DAY + timedelta(200)}


def planned(farm, moment=None):
    """Without a lake."""
    farm.save()
    return plan_day(farm.path, DAY, at=moment)


@both
def test_a_lock_fixes_the_day_the_time_the_vessel_and_the_crew(tmp_path, positions):
    farm = Coordinator(tmp_path, [FAR_OFF, stopped("A", 1, 2)], positions=positions, crews={"names": {"4": "Red"}})
    farm.enter(NOON, "LOCK", "f", vessel="tern", crew="red", **{"from": at("13:00")})
    farm.enter(NOON, "lock", "A", **{"from": DAY + timedelta(2)})
    plan = farm.plan()
    assert [(each["order"], each["start"], each["vessel"], each["crews"]) for each in plan.visits] == [
        ("F", at("13:00"), "Tern", [4])
    ]
    assert plan.waiting["A"]["day"] == DAY + timedelta(2) and "4 (Red)" in plan.briefing


@pytest.mark.thorough
@both
@pytest.mark.parametrize(
    ("lock", "other", "cause"),
    [
        ({"vessel": "Tern"}, {"event": "out", "vessel": "Tern", "from": at("00:00")}, "Tern is unavailable"),
        ({"crew": 2}, {"event": "out", "crew": 2, "from": at("00:00")}, "crew 2 is off duty"),
        ({}, {"event": "hold", "order": "F", "to": DAY, "note": "No permit"}, f"on hold through {DAY} (No permit)"),
        ({"from": at("17:00")}, None, "leave no visit that starts then"),
    ],
)
def test_a_lock_that_cannot_be_kept_is_named_with_its_cause(tmp_path, positions, lock, other, cause):
    farm = Coordinator(tmp_path, [FAR_OFF], positions=positions)
    farm.enter(NOON, "lock", "F", **{"from": DAY} | lock)
    farm.entries += [{"entered": NOON, **other}] if other else []
    result = planned(farm)
    (note,) = [note for note in result.plan_summary["notes"][0] if note.startswith("F cannot keep its lock")]
    assert result.timetable.is_empty() and cause in note


@pytest.mark.thorough
@both
def test_a_hold_lasts_through_its_day_or_until_it_is_cleared(tmp_path, positions):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2), stopped("B", 2, 2)], positions=positions)
    farm.enter(NOON, "hold", "A", to=DAY + timedelta(2))
    farm.enter(NOON, "hold", "B")
    farm.enter(at("08:00"), "clear", "B")
    assert planned(farm).outlook["order", "day", "why_not_today"].rows() == [
        ("A", DAY + timedelta(3), "on_hold"),
        ("B", None, "on_hold"),
    ]
    assert planned(farm, at("08:00")).timetable["order"].to_list() == ["B"]


@both
def test_a_vessel_that_is_out_for_part_of_the_day_sails_in_the_rest(tmp_path, positions):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=positions, vessels=fleet(1, 2))
    farm.enter(NOON, "out", vessel="Petrel", to=at("11:00"))
    assert farm.plan().route[0]["time"] == at("11:00")


def test_the_later_of_the_log_and_the_file_stands(tmp_path):
    farm = Coordinator(
        tmp_path, [stopped("A", 1, 8, hours_done=1), stopped("B", 2, 8, hours_done=7), stopped("C", 3, 2)]
    )
    for order in "ABC":
        farm.enter(NOON, "left", order, hours=2.5)

    def minutes():
        return dict(plan_day(farm.path, DAY).timetable["order", "work_minutes"].rows())

    farm.save()
    assert minutes() == {"A": 150, "B": 60, "C": 150}
    os.utime(tmp_path / "orders.csv", (NOON.timestamp() - 60,) * 2)
    assert minutes() == {"A": 150, "B": 150, "C": 150}


def test_the_files_row_replaces_a_new_order(tmp_path):
    farm = Coordinator(tmp_path, [])
    farm.enter(NOON, "new", "N", turbine="wt2", hours=2, failed=NOON, note="Pitch fault")
    assert planned(farm).timetable["turbine", "work_minutes", "description"].rows() == [("WT2", 120, "Pitch fault")]
    farm.orders.append(stopped("N", 2, 3))
    assert planned(farm).timetable["work_minutes"].to_list() == [180]
    farm.orders[0]["completed"] = DAY - timedelta(1)
    assert planned(farm).timetable.is_empty()


def test_a_failure_with_a_time_is_known_from_then_on(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2, failed=at("06:00")), stopped("B", 2, 2, raised=at("07:00"))])
    known = [planned(farm, at(clock)).plan_summary["open_orders"][0] for clock in ("05:59", "06:00", "07:00")]
    assert known == [0, 1, 2]


def test_a_status_cancels_closes_or_holds_an_order(tmp_path):
    words = ["Cancelled", "CLOSED", "On-hold", "Awaiting permit", "CAN", "wmatl", "In progress", "APPR"]
    orders = [stopped(word, 1 + (word in words[-2:]), 0.5, status=word) for word in words]
    result = planned(Coordinator(tmp_path, orders, operations={"status": {"cancelled": ["CAN"], "hold": ["WMATL"]}}))
    assert set(result.timetable["order"]) == {"In progress", "APPR"}
    assert dict(result.outlook["order", "why_not_today"].rows()) == dict.fromkeys(
        ["On-hold", "Awaiting permit", "wmatl"], "on_hold"
    )
    assert any("the status APPR are planned as open" in note for note in result.plan_summary["notes"][0])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ({"event": "finished", "order": "A"}, 'the event "finished" is not known'),
        ({"event": "done", "order": "Z"}, 'there is no order "Z"'),
        ({"event": "left", "order": "A", "hours": "some"}, 'hours "some" is not a number'),
        ({"event": "lock", "order": "A", "vessel": "Turn"}, 'Did you mean "Tern"?'),
        ({"event": "lock", "order": "A", "from": "soon"}, 'from "soon" is not a date'),
        ({"event": "new", "order": "N", "turbine": "WT77", "hours": 1}, 'there is no turbine "WT77"'),
        ({"event": "done", "order": "A", "entered": "yesterday"}, 'entered "yesterday" is not a date'),
        ({"event": "out", "vessel": "Sold", "to": NOON + timedelta(hours=1)}, 'there is no vessel "Sold"'),
    ],
)
def test_the_plan_goes_on_without_a_faulty_entry_and_names_its_line(tmp_path, entry, fault):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=False)
    farm.entries.append({"entered": NOON} | entry)
    result = planned(farm)
    assert result.timetable.height == 1 and any(
        "log.csv, line 2: " in note and fault in note for note in result.plan_summary["notes"][0]
    )


@pytest.mark.parametrize(
    "entry",
    [
        {"event": "out", "vessel": "Petrol", "from": DAY},
        {"event": "out", "crew": 9, "to": DAY},
        {"event": "out", "vessel": "Tern", "to": "Friday"},
        {"event": "broken", "vessel": "Tern", "from": DAY},
        {"event": "hold", "order": "AA"},
        {"event": "hodl", "order": "A"},
        {"event": "hold", "order": "A", "entered": ""},
    ],
)
def test_no_plan_is_made_without_an_entry_that_may_stop_something(tmp_path, entry):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=False)
    farm.entries.append({"entered": NOON} | entry)
    with pytest.raises(InputError, match=r"log.csv, line 2: .* no plan is made without it"):
        planned(farm)


def test_a_log_typed_by_hand_is_read(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2), stopped("B", 2, 2)], positions=False)
    farm.save()
    lines = [
        "Entered,Event,Order,Vessel,Crew,From,To,Hours,Note",
        f"{NOON:%d.%m.%Y %H:%M},done,A",
        "",
        f"{NOON},hold,B,,,,,,Bolts, nuts",
    ]
    (tmp_path / "log.csv").write_text("\r\n".join(lines), encoding="utf-16")
    assert plan_day(farm.path, DAY).outlook["order", "why_not_today_text"].rows() == [
        ("B", "It is on hold until it is cleared (Bolts, nuts).")
    ]


def test_without_the_key_the_log_is_in_the_lake(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=False)
    farm.path.write_text(farm.path.read_text().replace(', "log" = "log.csv"', ""))
    assert farm.plan().visits
    (farm.lake / "studies" / "test" / "log.csv").write_text(f"entered,event,order\n{NOON},hold,A\n")
    assert not farm.plan().visits


@pytest.mark.thorough
def test_an_alert_goes_out_before_the_plan_and_both_name_the_revision(tmp_path, monkeypatch):
    with provider() as server:
        address = server.url.replace("http", "json")
        monkeypatch.setenv("HOST_NOTIFY", f"{address}/plans")
        monkeypatch.setenv("HOST_ALERT", f"{address}/alerts")
        farm = Coordinator(tmp_path, [stopped("A", 1, 7)], vessels=fleet(1, 2))
        farm.plan(None, "--notify")
        farm.enter(at("10:00"), "out", vessel="Petrel")
        farm.plan(at("10:00"), "--notify")
    first, alert, second = server.posts
    assert first["message"].startswith("Revision 1, made Tue 30 Mar at 17:00.")
    assert alert["path"] == "/alerts" and alert["message"].startswith("Nobody can fetch crew 1 from WT1")
    assert second["title"].startswith("ALERT") and "(revision 2, 10:00)" in second["title"]
    assert (
        second["message"].startswith("Nobody can fetch") and "Changed for Petrel since revision 1" in second["message"]
    )


def definitions(farm):
    return all_definitions(Setup(open_lake(str(farm.lake), load_study(farm.path))))


@pytest.mark.parametrize(("arguments", "tags"), [(("--at", f"{NOON}"), {}), ((), {"dagster/backfill": "abc"})])
@pytest.mark.thorough
def test_a_backfill_never_replaces_an_issued_plan(tmp_path, arguments, tags):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=False)
    assert farm.run(*arguments) == 0
    stored = files(farm.plans())
    farm.orders.append(stopped("B", 2, 2))
    farm.save()
    job = definitions(farm).resolve_job_def("plan")
    for day in (DAY, DAY + timedelta(1)):
        assert job.execute_in_process(partition_key=str(day), tags=tags).success
    assert files(farm.plans()) == stored and set(Revision(farm.plans(1)).by_order) == {"A", "B"}


def test_the_sensor_watches_the_log_and_replans_today_first(tmp_path):
    today = datetime.now(UTC).date()
    synthetic = {"weather": {"source": "synthetic", "file": []}, "forecast": {"source": "simulated", "file": []}}
    farm = Coordinator(tmp_path, [FAR_OFF], positions=False, operations={"plan_time": "23:59:59"}, **synthetic)
    assert farm.run(day=(today - DAY).days) == 0
    defs = definitions(farm)

    def tick(cursor):
        context = dg.build_sensor_context(cursor=cursor, repository_def=defs.get_repository_def())
        return defs.resolve_sensor_def("work_orders_changed").evaluate_tick(context)

    assert not tick(cursor := tick(None).cursor).run_requests
    farm.enter(NOON, "hold", "F")
    farm.save()
    assert [each.partition_key for each in tick(cursor).run_requests] == [str(today), str(today + timedelta(1))]


def test_a_log_that_was_emptied_lifts_no_hold(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2), stopped("B", 2, 2)], positions=False)
    farm.enter(NOON, "hold", "A")
    farm.enter(NOON, "out", vessel="Tern", to=DAY + timedelta(3))
    assert "has lost" not in farm.plan().briefing
    farm.entries.clear()
    plan = farm.plan()
    assert "They still apply: A (hold), Tern (out)" in plan.briefing and (plan.number, set(plan.by_order)) == (1, {"B"})


def test_a_full_turbine_is_named_as_the_reason(tmp_path):
    orders = [stopped(name, 1, 9, type="reset") for name in "AB"]
    farm = Coordinator(tmp_path, orders, crews={"max_per_turbine": 1}, task_types={"lift": {}})
    (waiting,) = planned(farm).outlook.to_dicts()
    assert waiting["why_not_today_text"] == "Other work has 1 crew(s) on its turbine, where 1 may be at a time."


def test_a_locked_order_that_finds_no_room_does_not_keep_its_like_from_another_vessel(tmp_path):
    day = DAY + timedelta(3)
    orders = [
        {**FAR_OFF, "order": name, "turbine": f"WT{number}", "repair_hours": 9} for number, name in enumerate("ABC", 1)
    ]
    farm = Coordinator(tmp_path, orders, vessels=fleet(2, 1))
    for name, vessel in (("A", "Petrel"), ("B", "Petrel"), ("C", None)):
        farm.enter(NOON, "lock", name, vessel=vessel, **{"from": day})
    on_that_day = set(planned(farm).outlook.filter(day=day)["order"])
    assert len(on_that_day) == 2 and "C" in on_that_day
