"""Replans once the day has begun, and their revisions. The coordinator's checker passes every one."""

from datetime import timedelta

import numpy as np
import pytest

from host_pipeline import plan_day
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.coordinator import DAY, Coordinator, Revision, at, backlog, fleet, stopped

LONG_JOBS = [stopped(name, number, 7) for number, name in enumerate("ABCD", 1)]
both = pytest.mark.parametrize("positions", [True, False], ids=["positions", "no positions"])


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.*")}


@pytest.mark.thorough
@both
def test_nothing_is_planned_in_the_past(tmp_path, positions):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)], positions=positions)
    plan = farm.plan(at("10:20"))
    assert plan.route[0]["time"] >= at("10:20") and plan.by_order["A"]["start"] <= at("12:00")
    assert plan_day(farm.path, DAY, at=f"{DAY} 10:20").timetable["start"][0] == plan.by_order["A"]["start"]
    assert plan_day(farm.path, DAY, at=f"{DAY} 18:00").timetable.is_empty()


@pytest.mark.thorough
@both
def test_a_replan_that_changes_nothing_keeps_its_number_all_day(tmp_path, positions):
    farm = Coordinator(tmp_path, [*LONG_JOBS[:2], *backlog(8 if positions else 2, 6, 0, days=4)], positions=positions)
    first = farm.plan()
    for clock in ("04:00", "05:30", "06:05", "09:41", "13:20", "16:00", "23:00"):
        again = farm.plan(at(clock))
        assert (again.number, again.summary["made_at"], again.route) == (1, at("17:00", -1), first.route), clock


@pytest.mark.thorough
@both
def test_each_revision_is_kept_and_says_what_changed(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS[:1], positions=positions)
    farm.plan()
    first = files(farm.plans())
    farm.enter(at("09:00"), "new", "N", turbine="WT5", hours=2, failed=at("08:50"))
    plan = farm.plan(at("09:00"))
    assert (plan.number, plan.summary["made_at"]) == (2, at("09:00")) and plan.by_order["N"]["start"] > at("09:00")
    assert files(farm.plans() / "revisions" / "1") == first and files(farm.plans() / "revisions" / "2") == files(
        farm.plans()
    )
    assert any(change.startswith("N added") for change in plan.table("revised")["change"])
    assert plan.briefing.count("Revision 2, made Wed 31 Mar at 09:00") == 1 + len(
        {each["vessel"] for each in plan.visits}
    )
    assert "N added" in plan.briefing and "no earlier plan" not in plan.briefing


@both
def test_the_crews_of_a_vessel_that_breaks_down_are_fetched_by_another(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], positions=positions)
    (broken,) = {step["vessel"] for step in farm.plan().route}
    farm.enter(at("10:02"), "out", vessel=broken, **{"from": at("10:00")})
    plan = farm.plan(at("10:05"))
    assert not plan.alerts and all(plan.steps("return", crew)[0]["vessel"] != broken for crew in (1, 2))
    assert f"{broken} is out of service at sea" in plan.briefing
    assert farm.plan(at("10:40")).number == farm.plan(at("15:00")).number == 2


@pytest.mark.thorough
def test_a_full_vessel_takes_its_own_crews_home_and_comes_back(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS)
    farm.plan()
    farm.enter(at("09:00"), "out", vessel="Petrel")
    plan = farm.plan(at("09:00"))
    assert not plan.alerts and all(plan.steps("return", crew)[0]["vessel"] == "Tern" for crew in (1, 2, 3, 4))
    assert [step["action"] for step in plan.route if not step["turbine"] and step["vessel"] == "Tern"] == [
        "depart",
        "return",
    ] * 2
    assert farm.plan(at("12:00")).route == farm.plan(at("15:30")).route == plan.route


@pytest.mark.thorough
@both
def test_crews_that_nobody_can_fetch_come_before_anything_else(tmp_path, positions):
    farm = Coordinator(
        tmp_path, LONG_JOBS[:1], positions=positions, vessels=fleet(1, 2), crews={"names": {"1": "Blue"}}
    )
    farm.plan()
    farm.enter(at("10:00"), "out", vessel="Petrel")
    plan = farm.plan(at("10:00"))
    assert plan.notes[0] == plan.alerts[0] and plan.alerts[0].startswith("Nobody can fetch crew 1 (Blue) from WT1")
    assert plan.briefing.index("Nobody can fetch") < plan.briefing.index("<h1>")
    farm.enter(at("11:00"), "clear", vessel="Petrel")
    assert not farm.plan(at("11:00")).alerts


@pytest.mark.thorough
@both
def test_crews_are_fetched_early_when_the_window_closes(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS, positions=positions)
    farm.plan()
    farm.close_the_sea(at("12:00"))
    plan = farm.plan(at("09:00"))
    assert not plan.alerts and max(step["time"] for step in plan.route) <= at("12:00")
    assert all(visit["end"] > at("10:00") and not visit["finishes"] for visit in plan.visits) and len(plan.visits) == 4
    assert {row["why_not_today"] for row in plan.waiting.values()} == {"continues"}


def test_with_no_time_to_get_home_crews_are_still_taken_off_and_an_alert_says_so(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:2])
    farm.plan()
    farm.close_the_sea(at("10:00"))
    plan = farm.plan(at("09:10"))
    assert all(plan.steps("pick up", crew)[0]["time"] <= at("09:45") for crew in (1, 2))
    assert "the forecast is outside its limits" in plan.alerts[0]


@pytest.mark.thorough
@both
def test_a_crew_that_falls_sick_stops_work_and_is_fetched_at_once(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], positions=positions)
    (crew,) = farm.plan().by_order["A"]["crews"]
    farm.enter(at("09:00"), "out", crew=crew)
    plan = farm.plan(at("09:00"))
    assert plan.by_order["A"]["end"] == at("09:00") and plan.steps("pick up", crew)[0]["time"] <= at("09:10")
    assert plan.by_order["B"]["finishes"] and plan.waiting["A"]["work_minutes"] >= 4 * 60


@pytest.mark.thorough
@both
def test_an_overrun_keeps_its_crew_on_the_turbine(tmp_path, positions):
    farm = Coordinator(tmp_path, [stopped("A", 1, 4)], positions=positions)
    farm.plan()
    farm.enter(at("09:00"), "left", "A", hours=3)
    assert (farm.plan(at("09:00")).by_order["A"]["end"], farm.plan(at("11:00")).number) == (at("12:00"), 2)
    farm.enter(at("11:10"), "done", "A")
    visit = farm.plan(at("11:15")).by_order["A"]
    assert (visit["end"], visit["finishes"]) == (at("11:10"), True) and not farm.issued[0].waiting


@pytest.mark.thorough
@both
def test_the_evening_plan_counts_the_days_visits_as_done_until_the_day_is_over(tmp_path, positions):
    farm = Coordinator(tmp_path, LONG_JOBS, positions=positions)
    farm.plan()
    farm.enter(at("16:00"), "left", "B", hours=2)
    evening = farm.plan(day=1)
    assert [(visit["order"], visit["work_minutes"]) for visit in evening.visits] == [("B", 120)]
    assert f"These visits of {DAY} have no record yet, and count as done as planned: A, C, D." in evening.notes
    farm.enter(at("19:00"), "done", "A")
    farm.orders[2] = farm.orders[2] | {"completed": DAY}
    night = farm.plan(at("00:30", 1), day=1)
    assert set(night.by_order) == {"B", "D"} and any("count as not done: D." in note for note in night.notes)


def test_crews_keep_their_vessel_and_their_unfinished_job(tmp_path):
    jobs = [
        stopped(name, number, hours, type="repair")
        for number, (name, hours) in enumerate(zip("ABCD", (20, 21, 22, 23), strict=True), 1)
    ]
    farm = Coordinator(tmp_path, jobs)
    first = {order: (visit["crews"], visit["vessel"]) for order, visit in farm.plan().by_order.items()}
    farm.orders.reverse()
    farm.orders.insert(0, stopped("0", 6, 1, raised=DAY + timedelta(2)))
    second = {order: (visit["crews"], visit["vessel"]) for order, visit in farm.plan(day=1).by_order.items()}
    assert {order: crews for order, (crews, _) in second.items()} == {
        order: crews for order, (crews, _) in first.items()
    }
    assert sum(first[order] == second[order] for order in first) >= 2


@pytest.mark.thorough
def test_fresh_forgets_the_issued_plan_but_not_what_has_happened(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)])
    farm.enter(at("12:00", -1), "lock", "A", vessel="Tern", crew=3, **{"from": DAY})
    farm.plan()
    farm.enter(at("18:00", -1), "clear", "A")
    assert farm.plan(at("18:00", -1)).by_order["A"]["vessel"] == "Tern"
    assert farm.plan(at("07:00"), "--fresh").by_order["A"]["vessel"] == "Tern"


@pytest.mark.thorough
def test_as_issued_repeats_a_replan_exactly(tmp_path, capsys):
    farm = Coordinator(tmp_path, LONG_JOBS)
    farm.plan()
    farm.enter(at("09:00"), "out", crew=1)
    plan, stored = farm.plan(at("09:00")), files(farm.plans())
    farm.orders, farm.entries = [], []
    assert farm.run("--as-issued") == 0 and files(farm.plans()) == stored
    farm.path.write_text(farm.path.read_text() + "planning = { time_limit_s = 59 }\n")  # so it is planned again
    assert farm.run("--as-issued") == 0 and (again := Revision(farm.plans())).route == plan.route and again.number == 2


@pytest.mark.thorough
def test_a_plan_as_at_an_earlier_time_is_a_trial_beside_the_issued_one(tmp_path, capsys):
    farm = Coordinator(tmp_path, LONG_JOBS[:1])
    farm.plan(at("09:00"))
    stored, farm.orders = files(farm.plans()), LONG_JOBS
    for arguments in ((), ("--at", f"{DAY} 08:00")):
        assert farm.run(*arguments) == 0 and files(farm.plans()) == stored
        assert "has an issued plan, which stays" in capsys.readouterr().err


def test_work_that_stops_several_turbines_is_announced(tmp_path):
    site = {"structures": {"OSS": {"position": [40.0, -73.03], "stops": "all"}}}
    farm = Coordinator(tmp_path, [{"order": "S", "turbine": "OSS", "due": DAY, "repair_hours": 3}], farm=site)
    visit = (plan := farm.plan()).by_order["S"]
    assert f"S on OSS stops all 6 turbines from {visit['start']:%H:%M} to {visit['end']:%H:%M}." in plan.briefing


@pytest.mark.thorough
def test_the_briefing_gives_each_reason_once_and_has_the_readers_cautions(tmp_path):
    farm = Coordinator(tmp_path, [order | {"type": "grease"} for order in backlog(30, 6, 1)])
    farm.close_the_sea(at("00:00"))
    farm.save()
    (tmp_path / "curve.csv").write_bytes((tmp_path / "curve.csv").read_bytes() + b"# caf\xe9\n")
    briefing = farm.plan().briefing
    assert briefing.split('id="orders"')[1].count("waves of 3.00 m") == 1 and "Weather, 30 orders." in briefing
    assert "curve.csv is not UTF-8" in briefing


def upset(farm, random, moment):
    """Something happens."""
    plan, order = farm.issued[0], str(random.choice([row["order"] for row in farm.orders]))
    working = [visit["order"] for visit in plan.visits if visit["start"] < moment < visit["end"]] or [order]
    earlier = moment - timedelta(minutes=int(random.integers(30)))
    match int(random.integers(8)):
        case 0:
            farm.enter(moment, "out", vessel=str(random.choice(["Petrel", "Tern", "Gannet"])), **{"from": earlier})
        case 1:
            farm.enter(moment, "out", crew=int(random.integers(1, 7)), **{"from": earlier})
        case 2:
            farm.close_the_sea(
                moment.replace(minute=0) + timedelta(hours=int(random.integers(4))), int(random.integers(1, 12))
            )
        case 3:
            farm.enter(moment, "left", str(random.choice(working)), hours=int(random.integers(1, 7)))
        case 4:
            farm.enter(moment, str(random.choice(["done", "hold"])), str(random.choice(working)))
        case 5:
            farm.enter(moment, "new", f"N{moment:%H%M}", turbine=f"WT{random.integers(9) + 1}", hours=1, failed=moment)
        case 6:
            farm.enter(moment, "lock", order, crew=int(random.integers(1, 7)), **{"from": DAY})
        case 7:
            farm.enter(moment, "out", vessel="Tern", **{"from": moment + timedelta(hours=3)})


@pytest.mark.parametrize("seed", few_quick([*range(6), 20, 59], quick=[1, 4]))
def test_no_replan_loses_a_crew(tmp_path, seed):
    random, positions = np.random.default_rng(seed), seed % 5 != 4
    people = {"count": 6} | ({"max_reach_minutes": 8, "max_per_turbine": 2} if positions and seed % 2 else {})
    orders = [*LONG_JOBS[:3], *backlog(9 if positions else 2, 9, seed, days=2)]
    farm = Coordinator(tmp_path, orders, 9, positions, vessels=fleet(3, int(random.integers(2, 4))), crews=people)
    assert farm.plan().visits
    for minutes in np.sort(random.choice(np.arange(5 * 60, 16 * 60), 4, replace=False)):
        upset(farm, random, moment := at("00:00") + timedelta(minutes=int(minutes)))
        farm.plan(moment)
