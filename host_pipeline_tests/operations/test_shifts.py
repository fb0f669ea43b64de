"""Days with a day and a night shift. The checker passes every revision."""

from datetime import timedelta

import pytest

from host_pipeline import InputError
from host_pipeline.cli import main
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import DAY, SHIFTS, Coordinator, at, fleet, stopped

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
    leaves = of_shift(farm.plan(at("01:05", 1), day=1).route, "night")[0]
    assert leaves["time"] >= returns[0]["time"] + timedelta(hours=17) > at("19:00", 1)


def test_a_failure_after_midnight_is_repaired_that_night(tmp_path):
    farm = by_night(tmp_path, [stopped("A", 1, 40, type="repair")])
    farm.plan()
    farm.enter(at("01:00", 1), "new", "N", turbine="WT2", hours=1, failed=at("01:00", 1))
    visit = farm.plan(at("01:00", 1)).by_order["N"]
    assert visit["finishes"] and visit["shift"] == "night" and "N" not in farm.plan(at("06:00", 1), day=1).by_order


@pytest.mark.parametrize(("days", "is_worked"), [(["Wed"], True), ([{"from": "05-01", "to": "09-30"}], False)])
def test_a_shift_is_worked_on_its_days_alone(tmp_path, days, is_worked):
    plan = by_night(tmp_path, shifts=SHIFTS | {"night": {"hours": [19, 7], "days": days}}).plan()
    assert bool(of_shift(plan.visits, "night")) == is_worked and of_shift(plan.visits, "day")


def test_a_vessel_without_lights_makes_no_transfer_in_the_dark(tmp_path):
    assert not of_shift(by_night(tmp_path, vessels=fleet(2, 2)).plan().visits, "night")


def test_a_dear_second_shift_stays_in(tmp_path):
    vessels = fleet(1, 2, daylight=[0, 24], shift_usd=1_000_000)
    assert len({visit["shift"] for visit in by_night(tmp_path, vessels=vessels).plan().visits}) == 1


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
