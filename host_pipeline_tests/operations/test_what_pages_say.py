"""What a plan says of the order of work, of what has no day, and of a log's odd times and names."""

from datetime import UTC, date, datetime, timedelta

import pytest
import time_machine

from host_pipeline.files import File
from host_pipeline.operations.inputs.known import Stored, orders_known
from host_pipeline.operations.plan_time import plan_time
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import DAY, TYPES, Coordinator, at, fleet, stopped

MOTHER = {"name": "Albatross", "stays_offshore": True, "crew_seats": 4, "unavailable": [DAY + timedelta(9)]}
CRAFT = {"name": "Chick", "launched_from": "Albatross", "crew_seats": 1}


@pytest.mark.thorough
@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize("turn", [1, -1])
def test_a_stopped_turbine_is_repaired_before_routine_work_on_it(tmp_path, positions, turn):
    routine = [{"order": f"R{n}", "turbine": "WT1", "type": "grease", "repair_hours": 2, "due": DAY} for n in (1, 2)]
    orders = [*routine, stopped("F", 1, 3)][::turn]
    farm = Coordinator(tmp_path, orders, positions=positions, crews={"count": 1}, vessels=fleet(1, 1))
    first, *others = farm.plan().visits
    assert first["order"] == "F" and len(others) == 2
    assert farm.plan(at("05:00")).number == 1


def test_a_turbine_that_waits_for_its_part_or_a_hold_lacks_no_window(tmp_path):
    types = TYPES | {"bearing": {"repair_hours": 3, "part": "bearing"}}
    orders = [stopped("P", 1, 3, type="bearing"), stopped("H", 2, 3, status="on hold")]
    farm = Coordinator(tmp_path, orders, task_types=types, parts={"bearing": {"stock": 0, "lead_days": 200}})
    page = farm.plan().briefing
    assert "once its part has come" in page and "after its hold" in page and "no window found" not in page


@pytest.mark.thorough
@pytest.mark.parametrize("time", ["04:00", "09:00"])
def test_a_craft_says_that_its_mother_is_out(tmp_path, time):
    farm = Coordinator(tmp_path, [stopped(f"F{n}", n, 6) for n in range(1, 5)], vessels=[MOTHER, CRAFT])
    farm.plan()
    farm.enter(at(time), "out", vessel="Albatross")
    reason = farm.plan(at(time)).table("sailings").filter(vessel="Chick")["reason"][0]
    assert reason == "Albatross, which launches it, is out of service."


def test_the_terminal_gives_the_next_port_call(tmp_path, capsys):
    assert Coordinator(tmp_path, [stopped("F", 1, 2)], vessels=[MOTHER]).run() == 0
    assert "Albatross: Next day in port:" in capsys.readouterr().out


@pytest.mark.thorough
def test_a_trials_calendar_and_tables_say_that_they_are_one(tmp_path):
    farm = Coordinator(tmp_path, [stopped("F", 1, 2)])
    assert farm.run() == farm.run("--set", "crews.count=2") == 0
    (trial,) = farm.lake.glob("studies/test/trials/*/*")
    for folder, is_trial in ((trial, True), (farm.plans(), False)):
        calendar, table = ((folder / f"timetable.{kind}").read_text(encoding="utf-8") for kind in ("ics", "csv"))
        assert ("SUMMARY:TRIAL" in calendar, "A trial" in table, "CONFIRMED" not in calendar) == (is_trial,) * 3


def test_no_made_up_order_closes_during_a_day(tmp_path):
    study = load_study("demo")
    downloads = Downloads(open_lake(str(tmp_path), study).downloads)

    def open_at(moment):
        with time_machine.travel(moment):
            return set(orders_known(study, plan_time(study, date(2027, 5, 25)), downloads, Stored())["order"])

    assert open_at(datetime(2027, 5, 24, 21, tzinfo=UTC)) <= open_at(datetime(2027, 5, 25, 15, tzinfo=UTC))


def entry_of(line, orders=()):
    text = f"entered,event,order,vessel,from,to\n2027-03-13 12:00,{line}\n"
    (row,) = read_log(File("log.csv", text.encode()), load_study("demo"), orders).to_dicts()
    assert row["fault"] is None
    return row


@pytest.mark.parametrize("end", ["9999-12-31", "31.12.9999", "12/31/2999", "99991231", "9999-12-31 23:59"])
def test_a_day_that_stands_for_no_end(end):
    assert entry_of(f"hold,A,,,{end}")["to"] is None
    assert entry_of(f"out,,Skua,,{end}")["to"].year > 2100


def test_an_absence_in_the_hour_that_the_clocks_skip():
    row = entry_of("out,,Skua,2027-03-14 02:15,2027-03-14 02:45")
    assert (row["from"], row["to"]) == (datetime(2027, 3, 14, 7, tzinfo=UTC), datetime(2027, 3, 14, 7, 45, tzinfo=UTC))


def test_spaces_count_only_where_they_tell_two_orders_apart():
    assert entry_of("hold,wo 7,,,", ["WO  7"])["order"] == "WO  7"
    for order in ("WO 7", "WO  7"):
        assert entry_of(f"hold,{order},,,", ["WO 7", "WO  7"])["order"] == order


@pytest.mark.thorough
@pytest.mark.parametrize("positions", [True, False])
def test_a_replan_at_sea_puts_a_new_repair_first_and_lands_nobody_twice(tmp_path, positions):
    routine = {"order": "R", "turbine": "WT2", "type": "grease", "repair_hours": 2, "due": DAY}
    farm = Coordinator(tmp_path, [stopped("A", 1, 3), routine], positions=positions, crews={"count": 1})
    at_work = farm.plan().by_order["A"]["start"] + timedelta(hours=1)
    farm.enter(at_work, "new", "F", turbine="WT2", hours=3, failed=DAY)
    plan = farm.plan(at_work)
    assert [visit["order"] for visit in plan.visits] == ["A", "F", "R"]
    assert len(plan.steps("drop off", 1)) == len(plan.steps("pick up", 1))
