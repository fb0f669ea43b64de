"""A coordinator lives through a week on 62 turbines. The checker passes every revision, with the morning before it."""

from datetime import timedelta
from itertools import pairwise

import pytest

from host_pipeline_tests.support.coordinator import DAY, HELICOPTER, Coordinator, at, backlog, fleet, stopped

PEOPLE = {"count": 10, "min_rest_hours": 11, "max_reach_minutes": 25, "max_per_turbine": 2, "names": {"1": "Blue"}}


def under_way(plan, moment):
    return [
        visit
        for visit in plan.visits
        if visit["start"] < moment - timedelta(minutes=20) and visit["end"] > moment + timedelta(minutes=20)
    ]


def close_the_day(farm, day, entered):
    """All went as the last revision has it."""
    plan = farm.issued[day]
    for order, visit in plan.by_order.items():
        left = sum(plan.table("outlook").filter(order=order)["work_minutes"].drop_nulls()) / 60
        farm.enter(entered, *(("done", order) if visit["finishes"] else ("left", order)), hours=left or None)


@pytest.mark.slow
def test_a_week(tmp_path):
    vessels = fleet(3, 4)
    vessels[2] |= {"crews": [9, 10], "earliest_departure": "05:30"}
    farm = Coordinator(tmp_path, backlog(150, 62, 0), 62, vessels=vessels, crews=PEOPLE)
    farm.orders.append(stopped("F", 30, 2, failed=at("06:00"), raised=at("06:00")))
    assert "F" not in farm.plan().by_order

    def next_day(day):
        """The evening's plan, and the one after the day's records are in."""
        evening = farm.plan(day=day)
        assert not any(
            visit["finishes"] and visit["order"] in evening.by_order for visit in farm.issued[day - 1].visits
        )
        close_the_day(farm, day - 1, at("21:00", day - 1))
        return farm.plan(at("21:30", day - 1), day=day)

    assert farm.plan(at("06:05")).by_order["F"]["finishes"]

    broken = under_way(next_day(1), at("10:00", 1))[0]["vessel"]
    farm.enter(at("10:02", 1), "out", vessel=broken, **{"from": at("10:00", 1)})
    plan = farm.plan(at("10:05", 1), day=1)
    assert not plan.alerts and max(step["time"] for step in plan.route if step["vessel"] == broken) < at("10:00", 1)

    sick = under_way(next_day(2), at("09:00", 2))[0]
    farm.enter(at("09:00", 2), "out", crew=sick["crews"][0])
    assert farm.plan(at("09:00", 2), day=2).by_order[sick["order"]]["end"] == at("09:00", 2)

    late = next(
        visit for visit in under_way(next_day(3), at("08:30", 3)) if visit["finishes"] and visit["end"] < at("13:00", 3)
    )
    farm.enter(at("08:30", 3), "left", late["order"], hours=(late["end"] - at("08:30", 3)) / timedelta(hours=1) + 1)
    plan = farm.plan(at("08:30", 3), day=3)  # it may run on or, if it can be split, give way to work that is due
    later_minutes = plan.table("outlook").filter(order=late["order"])["work_minutes"].sum()
    assert plan.by_order[late["order"]]["work_minutes"] + later_minutes == late["work_minutes"] + 60

    plan = next_day(4)
    locked, held = next(order for order in plan.waiting if order not in plan.by_order), plan.visits[0]["order"]
    farm.enter(at("22:00", 3), "lock", locked, vessel="Tern", crew="Blue", **{"from": DAY + timedelta(4)})
    farm.enter(at("22:00", 3), "hold", held, to=DAY + timedelta(5), note="No permit")
    plan = farm.plan(at("22:00", 3), day=4)
    assert plan.by_order[locked]["vessel"] == "Tern" and 1 in plan.by_order[locked]["crews"]
    assert held not in plan.by_order and plan.waiting[held]["why_not_today"] == "on_hold"

    farm.wind[35 * 24 : 36 * 24] = 3
    assert max(step["time"] for step in next_day(5).route) > at("12:00", 5)
    farm.close_the_sea(at("12:00", 5), 12)
    plan = farm.plan(at("08:00", 5), day=5)
    assert not plan.alerts and max(step["time"] for step in plan.route) <= at("12:00", 5) and held not in plan.by_order
    assert next_day(6).visits


@pytest.mark.slow
def test_a_week_with_a_night_shift_a_helicopter_and_a_change_of_season(tmp_path):
    winter = {"days": [{"from": "11-01", "to": "04-02"}], "speed_knots": 10, "passage_hours": 2}  # to day 2
    vessels = [*fleet(2, 4, daylight=[0, 24], shift_usd=1000, seasons=[winter]), HELICOPTER]
    shifts = {"day": {"hours": [7, 19]}, "night": {"hours": [19, 7], "crews": [8, 9, 10]}}
    sections = {"vessels": vessels, "crews": PEOPLE, "shifts": shifts, "further": {"visibility_m": 9000}}
    farm = Coordinator(tmp_path, backlog(150, 62, 0, days=8), 62, **sections)
    farm.close_the_sea(at("00:00", 4), 48)
    farm.further["visibility_m"][35 * 24 : 36 * 24] = 50  # day 5
    farm.orders += [
        stopped(f"F{day}", 30 + day, 2, failed=at("12:00", day - 1), raised=at("12:00", day - 1)) for day in (4, 5)
    ]
    sailed = {}
    for day in range(7):
        farm.plan(day=day)
        if day:
            close_the_day(farm, day - 1, at("07:00", day))
        plan = farm.plan(at("07:00", day), day=day)
        if day == 1:
            broken = under_way(plan, at("01:00", 2))[0]["vessel"]
            farm.enter(at("01:00", 2), "out", vessel=broken)
            plan = farm.plan(at("01:00", 2), day=1)
        assert not plan.alerts
        sailed[day] = {(step["vessel"] == "Kite", step["shift"]) for step in plan.route}
        for leaves, lands in pairwise(step for step in plan.route if step["vessel"] == "Petrel"):
            if leaves["action"] == "depart" and day in (0, 3):
                assert lands["time"] - leaves["time"] == timedelta(hours=2 if day == 0 else 1)
    assert all(sailed[day] >= {(False, "day"), (False, "night")} for day in (0, 1, 2))
    assert (True, "day") in sailed[4] and (False, "day") not in sailed[4], "only the helicopter goes in a rough sea"
    assert not any(is_helicopter for is_helicopter, _ in sailed[5]), "and it does not fly in fog"
