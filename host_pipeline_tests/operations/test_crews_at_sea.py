"""No crew is forgotten or kept out for nothing, whatever happens to its vessel."""

from datetime import timedelta

import pytest

from host_pipeline_tests.operations.test_replans import LONG_JOBS, both
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.coordinator import DAY, Coordinator, at, fleet, stopped
from host_pipeline_tests.support.histories import SERVICE_VESSEL

pytestmark = pytest.mark.usefixtures("short_search")
SITES = {
    "port": {"vessels": fleet(1, 2)},
    "service vessel": {"vessels": [SERVICE_VESSEL]},
    "no positions": {"vessels": fleet(1, 2), "positions": False},
}
every_site = pytest.mark.parametrize("site", SITES.values(), ids=SITES)


def petrel_sails(folder, orders=LONG_JOBS[:2], **sections):
    """Tern costs more, so it stays in port."""
    vessels = fleet(2, 2)
    vessels[1]["day_usd"] = 4000
    farm = Coordinator(folder, orders, **{"vessels": vessels} | sections)
    assert {step["vessel"] for step in farm.plan().route} == {"Petrel"}
    return farm


def stranded(folder, **sections):
    farm = Coordinator(folder, LONG_JOBS[:1], vessels=fleet(1, 2), crews={"count": 1}, **sections)
    farm.plan()
    farm.enter(at("10:00"), "out", vessel="Petrel")
    assert farm.plan(at("10:00")).alerts[0].startswith("Nobody can fetch crew 1")
    return farm


@pytest.mark.thorough
@both
def test_an_absence_from_a_day_does_not_reach_back_before_its_entry(tmp_path, positions):
    farm = petrel_sails(tmp_path, positions=positions)
    morning = [step for step in farm.issued[0].route if step["time"] < at("10:00")]
    farm.enter(at("10:00"), "out", vessel="Petrel", **{"from": DAY})
    plan = farm.plan(at("10:00"))
    assert all(step in plan.route for step in morning) and not plan.alerts
    assert all(plan.steps("return", crew)[0]["vessel"] == "Tern" for crew in (1, 2))


def test_an_absence_from_an_earlier_hour_does_and_the_plan_says_what_it_takes_back(tmp_path):
    farm = petrel_sails(tmp_path)
    farm.enter(at("10:00"), "out", vessel="Petrel", **{"from": at("03:00")})
    plan = farm.plan(at("10:00"))
    assert min(step["time"] for step in plan.route) >= at("10:00")
    assert any(note.startswith("By the log, Petrel did not depart with crew 1, 2 at 05:00") for note in plan.notes)


def test_a_crew_that_another_vessel_has_fetched_keeps_its_own_shift(tmp_path):
    farm = petrel_sails(tmp_path)
    farm.enter(at("09:00"), "out", vessel="Petrel")
    aboard = min(step["time"] for step in farm.plan(at("09:00")).route if step["action"] == "pick up")
    farm.enter(now := aboard + timedelta(minutes=5), "clear", vessel="Petrel")
    farm.enter(now, "new", "N", turbine="WT5", hours=7, failed=now)
    plan = farm.plan(now)
    assert not plan.alerts and all(plan.steps("return", crew)[0]["time"] <= at("17:00") for crew in (1, 2))


@pytest.mark.thorough
@both
def test_a_crew_that_was_not_fetched_sails_again_only_once_it_is_back(tmp_path, positions):
    farm = stranded(tmp_path, positions=positions)
    for day in (1, 2, 9):
        plan = farm.plan(day=day)
        assert not plan.route and plan.alerts[0].startswith(
            f"There is no return on record for crew 1, left on WT1 on {DAY}"
        )
    farm.enter(at("18:00", 8), "back", crew=1)
    plan = farm.plan(at("18:00", 8), day=9)
    assert plan.steps("depart", 1) and not plan.alerts


@pytest.mark.thorough
def test_a_crew_that_others_have_rescued_is_no_longer_fetched_and_rests_from_then(tmp_path):
    farm = stranded(tmp_path)
    farm.path.write_text(farm.path.read_text().replace('"count" = 1', '"count" = 1, "min_rest_hours" = 11'))
    farm.enter(at("21:00"), "back", crew=1)
    farm.issue(at("21:00"))
    assert not farm.plan(at("21:00"), day=1).alerts and farm.issued[1].route[0]["time"] == at("08:00", 1)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "entry",
    [{"event": "back", "vessel": "Petrel"}, {"event": "clear", "vessel": "Petrel"}, {"event": "clear", "crew": 1}],
)
def test_a_crew_aboard_a_vessel_that_broke_down_is_at_sea_until_an_entry_says_otherwise(tmp_path, entry):
    farm = Coordinator(tmp_path, LONG_JOBS[:1], vessels=fleet(1, 2), crews={"count": 1})
    back = farm.plan().route[-1]["time"]
    farm.enter(now := back - timedelta(minutes=30), "out", vessel="Petrel")
    assert "Petrel is out of service at sea, with crew 1 aboard" in farm.plan(now).briefing
    farm.orders.append(stopped("B", 2, 3))
    plan = farm.plan(day=1)
    assert not plan.route and "no return on record for crew 1, aboard Petrel" in plan.briefing
    farm.entries.append({"entered": at("18:00")} | entry)
    assert farm.plan(at("20:00"), day=1).steps("depart", 1)


@pytest.mark.thorough
@every_site
@pytest.mark.parametrize("ahead", few_quick([0, 5], quick=[0]), ids=["now", "in five minutes"])
def test_a_vessel_that_is_out_for_an_hour_fetches_its_crews_after_that(tmp_path, site, ahead):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], **site)
    farm.plan()
    start = at("10:00") + timedelta(minutes=ahead)
    farm.enter(at("10:00"), "out", vessel="Petrel", to=start + timedelta(hours=1), **{"from": start})
    plan = farm.plan(at("10:00"))
    assert all(plan.steps("return", crew) for crew in (1, 2))
    assert ahead or (not plan.alerts and all(visit["finishes"] for visit in plan.visits))
    assert farm.plan(at("10:30")).route == farm.plan(at("12:00")).route == plan.route


def test_crews_do_not_wait_six_hours_for_their_vessel_while_another_lies_in_port(tmp_path):
    farm = petrel_sails(tmp_path)
    farm.enter(at("08:00"), "out", vessel="Petrel", to=at("14:00"))
    plan = farm.plan(at("08:00"))
    assert not plan.alerts and {plan.steps("pick up", crew)[0]["vessel"] for crew in (1, 2)} == {"Tern"}


@pytest.mark.thorough
@pytest.mark.parametrize("site", [*SITES.values(), {}], ids=[*SITES, "two vessels"])
def test_a_vessel_that_is_put_back_after_three_minutes_costs_three_minutes(tmp_path, site):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], **site)
    first = farm.plan()
    farm.enter(at("10:00"), "out", vessel=first.route[0]["vessel"])
    farm.plan(at("10:00"))
    farm.enter(at("10:03"), "clear", vessel=first.route[0]["vessel"])
    plan = farm.plan(at("10:03"))
    assert not plan.alerts and not plan.waiting
    for order, visit in plan.by_order.items():
        assert (visit["work_minutes"], visit["end"]) == (420, first.by_order[order]["end"] + timedelta(minutes=3))
    assert farm.plan(at("12:00")).number == plan.number


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("stop", "go"), [({"event": "hold", "order": "A"}, {"order": "A"}), ({"event": "out", "crew": 1}, {"crew": 1})]
)
def test_work_goes_on_if_what_stopped_it_is_lifted_before_its_crew_is_fetched(tmp_path, stop, go):
    farm = petrel_sails(tmp_path)
    farm.entries.append({"entered": at("10:00")} | stop)
    fetched = min(step["time"] for step in farm.plan(at("10:00")).route if step["action"] == "pick up")
    farm.enter(now := min(fetched, at("10:02")), "clear", **go)
    assert all(visit["finishes"] for visit in farm.plan(now).visits)


@pytest.mark.thorough
@both
def test_a_vessel_in_port_fetches_a_crew_past_its_shift_rather_than_not_at_all(tmp_path, positions):
    farm = petrel_sails(tmp_path, [stopped("A", 1, 30, type="repair")], positions=positions)
    farm.enter(at("15:40"), "out", vessel="Petrel")
    plan = farm.plan(at("15:40"))
    (back,) = plan.steps("return", 1)
    assert back["vessel"] == "Tern" and back["time"] <= at("17:55") and len(plan.alerts) == 1
    assert plan.alerts[0].startswith(f"Tern brings crew 1 back at {back['time']:%H:%M}, after the end of the shift")
    assert farm.plan(at("16:10")).number == plan.number


@pytest.mark.thorough
@both
@pytest.mark.parametrize("correction", [{"turbine": "WT6"}, {"type": "lift"}], ids=["turbine", "crews"])
def test_an_order_that_is_corrected_under_its_crew_waits_and_the_crew_is_fetched(tmp_path, positions, correction):
    farm = petrel_sails(tmp_path, positions=positions)
    (crew,) = farm.issued[0].by_order["A"]["crews"]
    farm.orders[0] = farm.orders[0] | correction
    plan = farm.plan(at("09:00"))
    assert (plan.by_order["A"]["turbine"], plan.by_order["A"]["end"]) == ("WT1", at("09:00"))
    assert plan.steps("pick up", crew)[0]["turbine"] == "WT1" and not plan.alerts
    assert (plan.waiting["A"]["work_minutes"] == 420) == ("turbine" in correction)
    assert farm.plan(at("11:00")).number == plan.number


@pytest.mark.thorough
@both
def test_a_vessel_brings_home_those_it_took_out_though_its_seats_are_lowered(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], positions=positions, vessels=fleet(1, 2))
    first = farm.plan()
    farm.path.write_text(farm.path.read_text().replace('"crew_seats" = 2', '"crew_seats" = 1'))
    plan = farm.plan(at("09:00"), is_checked=False)
    assert plan.route == first.route and len(plan.alerts) == 1 and "now gives it seats for 1" in plan.alerts[0]


@pytest.mark.thorough
@pytest.mark.parametrize("clock", ["12:20", "12:40"])
def test_a_full_vessel_turns_round_at_once_for_the_crews_that_it_had_no_seats_for(tmp_path, clock):
    farm = Coordinator(tmp_path, [stopped(name, number, 8) for number, name in enumerate("ABCD", 1)])
    farm.plan()
    farm.enter(at(clock), "out", vessel="Petrel")
    plan = farm.plan(at(clock))
    assert not plan.alerts and all(plan.steps("return", crew) for crew in (1, 2, 3, 4))
    assert farm.plan(at("14:30")).route == plan.route


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("outages", "cleared", "minutes_lost"),
    [([(0, 120)] * 2, None, 120), ([(0, 60), (30, 120)], None, 120), ([(0, 360)], 3, 33)],
    ids=["entered twice", "extended", "put back early"],
)
def test_a_vessel_that_breaks_down_on_its_way_home_loses_that_time_once(tmp_path, outages, cleared, minutes_lost):
    farm, minute = Coordinator(tmp_path, LONG_JOBS[:1], vessels=fleet(1, 2)), timedelta(minutes=1)
    back = farm.plan().route[-1]["time"]
    for start, end in outages:
        farm.enter(now := back + (start - 30) * minute, "out", vessel="Petrel", to=back + (end - 30) * minute)
        plan = farm.plan(now, is_checked=False)
    if cleared:  # then the plan no longer knows how far it had got, and allows it a whole passage
        farm.enter(now := now + cleared * minute, "clear", vessel="Petrel")
        plan = farm.plan(now)
    assert plan.route[-1]["time"] == back + minutes_lost * minute and not plan.alerts


@pytest.mark.thorough
def test_a_return_for_an_earlier_day_ends_no_trip_of_today(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:1], vessels=fleet(1, 2))
    farm.plan()
    farm.enter(at("05:30"), "out", vessel="Petrel", to=DAY)
    farm.plan(at("05:30"))
    route = farm.plan(day=1).route
    farm.enter(at("05:40", 1), "back", vessel="Petrel")
    plan = farm.plan(at("08:00", 1), day=1)
    assert plan.route == route != [] and "no return on record" not in plan.briefing
    farm.entries[-1]["entered"] = at("05:45", 1)
    assert farm.plan(at("09:00", 1), day=1).route == route


def test_a_vessel_that_is_out_at_sea_overnight_must_come_home_before_it_sails(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:1], vessels=fleet(1, 2))
    farm.plan()
    farm.enter(at("05:30"), "out", vessel="Petrel", to=at("08:00", 1))
    assert farm.plan(day=1).route[0]["time"] == at("09:00", 1)


@pytest.mark.thorough
def test_a_service_vessel_that_fetches_its_crews_after_a_long_outage_has_done_so_for_good(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], vessels=[SERVICE_VESSEL])
    farm.plan()
    farm.enter(at("08:34"), "out", vessel="Petrel", to=at("12:00"), **{"from": at("08:36")})
    plan = farm.plan(at("08:35"))
    fetched = [step for step in plan.route if step["action"] == "pick up"]
    assert len(fetched) == 2 and all(step in farm.plan(at("16:00")).route for step in fetched)
