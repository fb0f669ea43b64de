"""Days with a day and a night shift. The checker passes every revision."""

import re
from datetime import timedelta

import dagster as dg
import pytest
import time_machine

from host_pipeline import InputError
from host_pipeline.cli import main
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.issued_plans import time_in_lake
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import DAY, SHIFTS, Coordinator, Revision, at, fleet, stopped
from host_pipeline_tests.support.desk import desk_of

pytestmark = pytest.mark.usefixtures("short_search")


def by_night(folder, orders=None, shifts=SHIFTS, vessels=None, **sections):
    orders = orders or [stopped(name, 1 + number, 40, type="repair") for number, name in enumerate("AB")]
    sections = {"crews": {"min_rest_hours": 11}, "planning": {"horizon_days": 11}} | sections
    return Coordinator(folder, orders, shifts=shifts, vessels=vessels or fleet(2, 2, daylight=[0, 24]), **sections)


def of_shift(rows, shift):
    return [row for row in rows if row["shift"] == shift]


def test_a_long_repair_passes_from_the_day_shift_to_the_night_shift(tmp_path):
    plan = by_night(tmp_path).plan()
    assert [(each["order"], each["shift"]) for each in sorted(plan.visits, key=lambda each: each["order"])] == [
        (order, shift) for order in "AB" for shift in ("day", "night")
    ]
    assert min(visit["end"] for visit in of_shift(plan.visits, "night")) > at("05:00", 1)
    assert {crew for visit in of_shift(plan.visits, "night") for crew in visit["crews"]} == {3, 4}
    assert "(night)" in plan.briefing and "night" in (plan.folder / "timetable.ics").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_night_crew_is_fetched_after_a_breakdown_and_rests(tmp_path):
    farm = by_night(tmp_path, crews={"min_rest_hours": 17})
    broken = of_shift(farm.plan().visits, "night")[0]["vessel"]
    farm.enter(at("01:00", 1), "out", vessel=broken)
    farm.save()
    assert main(["plan", str(farm.path), "--at", "2021-04-01 01:00", "--lake", str(farm.lake)]) == 0
    plan = farm.plan(at("01:00", 1))
    assert plan.number == 2 and not plan.alerts, "without a date, the time is that of the shift that is out"
    returns = [plan.steps("return", crew)[-1] for crew in (3, 4)]
    assert all(step["vessel"] != broken and step["time"] <= at("07:00", 1) for step in returns)
    lake = open_lake(str(farm.lake), load_study(farm.path))
    assert [time_in_lake(lake, None, at(clock, 1)).day == DAY for clock in ("06:59", "07:00")] == [True, False]
    leaves = of_shift(farm.plan(at("01:05", 1), day=1).route, "night")[0]
    assert leaves["time"] >= returns[0]["time"] + timedelta(hours=17) > at("19:00", 1)


@pytest.mark.thorough
def test_a_failure_after_midnight_is_repaired_that_night(tmp_path):
    farm = by_night(tmp_path, [stopped("A", 1, 40, type="repair")])
    farm.plan()
    farm.enter(at("01:00", 1), "new", "N", turbine="WT2", hours=1, failed=at("01:00", 1))
    visit = farm.plan(at("01:00", 1)).by_order["N"]
    assert visit["finishes"] and visit["shift"] == "night" and "N" not in farm.plan(at("06:00", 1), day=1).by_order


@pytest.mark.parametrize(("days", "is_worked"), [(["Wed"], True), ([{"from": "05-01", "to": "09-30"}], False)])
@pytest.mark.thorough
def test_a_shift_is_worked_on_its_days_alone(tmp_path, days, is_worked):
    plan = by_night(tmp_path, shifts=SHIFTS | {"night": {"hours": [19, 7], "days": days}}).plan()
    assert bool(of_shift(plan.visits, "night")) == is_worked and of_shift(plan.visits, "day")


@pytest.mark.thorough
def test_a_vessel_without_lights_makes_no_transfer_in_the_dark(tmp_path):
    assert not of_shift(by_night(tmp_path, vessels=fleet(2, 2)).plan().visits, "night")


@pytest.mark.thorough
def test_a_dear_second_shift_stays_in(tmp_path):
    vessels = fleet(1, 2, daylight=[0, 24], shift_usd=1_000_000)
    assert len({visit["shift"] for visit in by_night(tmp_path, vessels=vessels).plan().visits}) == 1


@pytest.mark.thorough
def test_a_hold_from_tomorrow_closes_tonight(tmp_path):
    farm = by_night(tmp_path)
    farm.enter(at("12:00", -1), "hold", "A", **{"from": DAY + timedelta(1)})
    assert [each["shift"] for each in farm.plan().visits if each["order"] == "A"] == ["day"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"positions": False, "crews": {}, "vessels": fleet(1, 2)}, "shifts.*positions"),
        ({"shifts": {"night": {"hours": [19, 19]}}}, r"such as \[7, 19\]"),
        ({"shifts": {"day": {"hours": [7, 19], "crews": [9]}}}, "shifts.day"),
        ({"shifts": {"day": {"hours": [7, 19], "days": [{"from": "02-30", "to": "03-01"}]}}}, "02-30"),
        ({"access": {"daylight": [18, 6]}}, r"\[shifts\]"),
    ],
)
def test_faults_in_the_shifts_are_named(tmp_path, sections, message):
    with pytest.raises(InputError, match=rf"study\.toml.*{message}"):
        load_study(by_night(tmp_path, **sections).path, daily=True)


@pytest.mark.thorough
def test_the_desk_closes_a_shift_only_once_it_is_back(tmp_path):
    farm = by_night(tmp_path)
    farm.plan()
    with time_machine.travel(at("01:00", 1), tick=False) as clock, desk_of(farm.path, farm.lake) as desk:
        assert 'name="day" value="2021-04-01"' in desk.get(f"out?date={DAY}&vessel=Tern").text
        offered = re.findall('name="(outcome .*?)"', desk.get(f"close?date={DAY}").text)
        assert set(offered) == {"outcome A", "outcome B"}
        done = desk.preview("close", date=DAY, **dict.fromkeys(offered, "planned"))
        assert "2 entries added" in done.text
        clock.move_to(at("07:05", 1))
        page = desk.get(f"close?date={DAY}").text
        first_choices = dict(re.findall('name="outcome (.*?)".*?<option[^>]*>(.*?):', page, re.S))
        night = dict.fromkeys(["A, visit 2", "B, visit 2"], "As planned")
        assert first_choices == {"A": "On record", "B": "On record", **night}


@pytest.mark.thorough
def test_a_replan_time_in_the_night_replans_the_shift_that_is_out_and_then_the_day(tmp_path):
    farm = by_night(tmp_path, operations={"replan_times": ["04:00"]})
    farm.plan()
    definitions = all_definitions(Setup(open_lake(str(farm.lake), load_study(farm.path))))
    schedule = definitions.resolve_schedule_def("replan_0400")
    with time_machine.travel(at("04:00", 1), tick=False):
        context = dg.build_schedule_context(
            scheduled_execution_time=at("04:00", 1), repository_def=definitions.get_repository_def()
        )
        requests = schedule.evaluate_tick(context).run_requests
    assert schedule.cron_schedule == "0 4 * * *" and all("host/notify" in each.tags for each in requests)
    assert [each.partition_key for each in requests] == ["2021-03-31", "2021-04-01"]


def test_a_repair_that_can_end_after_midnight_is_not_left_for_the_morning(tmp_path):
    farm = by_night(tmp_path, [stopped("A", 1, 19, type="repair")], access={"daylight": [0, 24]})
    (last,) = of_shift(farm.plan().visits, "night")
    assert last["finishes"] and last["end"] > at("03:00", 1)


@pytest.mark.thorough
def test_work_that_is_broken_off_and_cannot_be_split_is_not_promised_to_the_night(tmp_path):
    farm = by_night(tmp_path, [stopped("A", 1, 6)], vessels=fleet(1, 2, daylight=[0, 24]))
    farm.plan()
    farm.enter(at("10:00"), "out", vessel="Petrel", to=at("13:00"))
    at_once, later = farm.plan(at("10:00")), farm.plan(at("13:31"))
    assert of_shift(at_once.visits, "night") == of_shift(later.visits, "night") == []


def test_a_certificate_that_lapses_at_midnight_is_named(tmp_path):
    crews = {"skills": {"3": [{"name": "ropes", "until": DAY}]}}
    types = {"blade": {"skill": "ropes"}}
    plan = by_night(tmp_path, [stopped("A", 1, 1, type="blade")], crews=crews, task_types=types).plan()
    assert f"held only until {DAY}" in plan.waiting["A"]["why_not_today_text"]


def test_the_outlook_counts_on_both_shifts(tmp_path):
    plan = by_night(tmp_path, [stopped("A", 1, 85, type="repair")]).plan()
    assert plan.table("outlook")["day"].max() == DAY + timedelta(4), "at about 20 hours a day"


@pytest.mark.thorough
def test_a_night_rescue_never_takes_a_boat_that_has_left_with_the_day_shift(tmp_path):
    orders = [stopped(name, turbine, 60, type="repair") for name, turbine in (("H", 6), ("F", 3))]
    shifts = {"day": {"hours": [7, 19], "crews": [1, 2]}, "night": {"hours": [19, 7]}}
    farm = by_night(tmp_path, orders, shifts, fleet(3, 1, daylight=[0, 24]), crews={"count": 3})
    broken = of_shift(farm.plan().visits, "night")[0]["vessel"]
    farm.plan(at("23:55"), day=1)
    with time_machine.travel(at("05:40", 1), tick=False) as clock, desk_of(farm.path, farm.lake) as desk:
        desk.make("out", date=DAY, vessel=broken, day=DAY + timedelta(1))
        rescuer = Revision(farm.plans()).steps("pick up", 3)[-1]["vessel"]
        clock.move_to(at("07:20", 1))
        desk.make("out", date=DAY, vessel=rescuer, day=DAY + timedelta(1), time="06:30")
    night, next_day = Revision(farm.plans()), Revision(farm.plans(1))
    (with_the_day_shift,) = {step["vessel"] for step in next_day.route if step["time"] < at("07:20", 1)}
    assert all(step["time"] < at("07:00", 1) for step in night.route if step["vessel"] == with_the_day_shift)
    assert not any("stays in port" in text for text in night.table("revised")["change"])
    assert any("Nobody can fetch crew 3" in alert for alert in night.alerts)


@pytest.mark.thorough
def test_a_rescue_goes_on_though_the_next_days_plan_has_its_boat_leave(tmp_path):
    shifts = {"day": {"hours": [7, 19], "crews": [1, 2]}, "night": {"hours": [19, 7]}}
    farm = by_night(
        tmp_path,
        [stopped(name, 3 + at, 60, type="repair") for at, name in enumerate("AB")],
        shifts,
        fleet(2, 1, daylight=[0, 24]),
        crews={"count": 3},
    )
    broken = of_shift(farm.plan().visits, "night")[0]["vessel"]
    farm.plan(at("23:55"), day=1)
    farm.enter(at("05:40", 1), "out", vessel=broken)
    (home,) = farm.plan(at("05:40", 1), is_checked=False).steps("return", 3)
    assert home["time"] > at("07:20", 1)
    assert farm.plan(at("07:20", 1), is_checked=False).steps("return", 3)[0]["time"] == home["time"]
