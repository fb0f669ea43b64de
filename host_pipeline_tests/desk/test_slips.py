"""Whatever can be entered at the desk can be corrected, and its pages say what is true."""

import re
from datetime import timedelta

import pytest
import time_machine

from host_pipeline.desk import closing
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.desk.farm import GEARBOX, JACK_UP, TWO_SPACES, farm_with_a_jack_up
from host_pipeline_tests.desk.test_desk import export, log_rows
from host_pipeline_tests.support.coordinator import DAY, SHIFTS, Coordinator, Revision, at, fleet, stopped
from host_pipeline_tests.support.desk import desk_of, words_of

pytestmark = pytest.mark.thorough
ALL_AS_PLANNED = {f"outcome {order}": "planned" for order in ("A", "B", TWO_SPACES)}


@pytest.fixture
def clock():
    with time_machine.travel(at("04:00"), tick=False) as standing:
        yield standing


@pytest.fixture
def farm(tmp_path, clock):
    made = farm_with_a_jack_up(tmp_path)
    made.plan()
    return made


@pytest.fixture
def desk(farm):
    with desk_of(farm.path, farm.lake) as visitor:
        yield visitor


def minutes_planned(farm, order, day):
    plan = Revision(farm.plans(day))
    return sum(row["work_minutes"] for row in plan.visits if row["order"] == order)


@pytest.mark.parametrize("corrected_at", [at("20:00"), at("04:00", 1)])
def test_a_record_can_be_corrected_again_and_again(farm, desk, clock, corrected_at):
    clock.move_to(at("20:00"))
    desk.make("replan", date=DAY + timedelta(1))
    assert "Correct its records" in desk.preview("close", date=DAY, **ALL_AS_PLANNED).text
    clock.move_to(corrected_at)
    for outcome, hours, minutes in [("left", "2", 120), ("done", "", 0), ("off", "", 360), ("left", "0", 0)]:
        preview = desk.preview("close", date=DAY, **ALL_AS_PLANNED | {"outcome B": outcome, "hours B": hours})
        assert "That replaces its record" in preview.text and "Done." in desk.issue(preview).text
        assert (minutes_planned(farm, "B", 1), minutes_planned(farm, "A", 1)) == (minutes, 0)
    assert len(log_rows(farm)) == 3 + 4


def test_a_record_that_a_later_visit_has_replaced_stays(farm, desk, clock):
    clock.move_to(at("20:00"))
    desk.make("replan", date=DAY + timedelta(1))
    desk.make("close", date=DAY, **ALL_AS_PLANNED | {"hours B": "2"})
    clock.move_to(at("20:00", 1))
    desk.preview("close", date=DAY + timedelta(1), **{"outcome B": "planned"})
    assert "finished, after a later visit" in words_of(desk.get(f"close?date={DAY}"))
    late = desk.preview("close", date=DAY, **{"outcome B": "off"})
    assert late.status_code == 400 and "B stays as it is" in late.text


def test_each_visit_of_an_order_in_two_shifts_has_its_own_record(tmp_path, clock):
    long = stopped("L", 1, 30, type="repair")
    farm = Coordinator(tmp_path, [long], shifts=SHIFTS, vessels=fleet(2, 2, daylight=[0, 24]))
    assert len(farm.plan().visits) == 2
    with desk_of(farm.path, farm.lake) as desk:
        clock.move_to(at("19:30"))
        desk.make("close", date=DAY, **{"outcome L": "left", "hours L": "25"})
        desk.make("close", date=DAY, **{"outcome L": "left", "hours L": "24"})
        clock.move_to(at("08:00", 1))
        page = words_of(desk.get(f"close?date={DAY}"))
        assert "On record: 24 h left" in page and "As planned:" in page


def test_hours_beside_another_choice_are_never_dropped(farm, desk, clock):
    clock.move_to(at("20:00"))

    def closed(outcome, hours):
        return desk.preview("close", date=DAY, **ALL_AS_PLANNED | {"outcome B": outcome, "hours B": hours})

    assert "B was called off, and has 5 h left" in closed("off", "5").text
    assert (
        "cannot be finished and have 5 h left" in closed("done", "5").text and 'value="5"' in closed("done", "5").text
    )
    assert "h right for" not in closed("left", "7").text
    assert "Is 40 h right for B? It was expected to take only 6 h" in closed("left", "40").text
    assert 'value="40"' in desk.edit(closed("left", "40")).text
    assert "Is 20 h right" in desk.preview("failure", date=DAY, turbine="WT5", type="reset", hours=20).text


def test_a_call_is_corrected_in_a_new_revision_and_keeps_its_other_day(farm, desk):
    def charter():
        plan = Revision(farm.plans())
        return plan.number, *plan.table("charters")["first_day", "last_day"].row(0)

    first, last = DAY + timedelta(30), DAY + timedelta(90)
    too_early = desk.preview("call", date=DAY, vessel="Atlas", day="", until=DAY + timedelta(10))
    assert too_early.status_code == 400 and f"before it arrives on {first}" in too_early.text
    assert "a minimum of 40" in desk.preview("call", date=DAY, vessel="Atlas", until=first + timedelta(3)).text
    desk.make("call", date=DAY, vessel="Atlas", until=last)
    assert charter() == (2, first, last)
    form = dict(re.findall(r'name="(day|until)" value="(.*?)"', desk.get(f"charter?date={DAY}&vessel=Atlas").text))
    assert form == {"day": str(first), "until": str(last)}
    desk.make("call", date=DAY, vessel="Atlas", **form | {"day": first + timedelta(5)})
    assert charter() == (3, first + timedelta(5), last)
    assert f"was from {first} to about {last}" in Revision(farm.plans()).briefing
    desk.make("call", date=DAY, vessel="Atlas", day=first + timedelta(5), until="")
    assert charter() == (4, first + timedelta(5), first + timedelta(44))


def test_a_line_that_pays_through_a_day_before_the_arrival_gets_the_minimum_charter(farm):
    farm.enter(at("03:00"), "call", vessel="Atlas", to=DAY + timedelta(10))
    plan = farm.plan(at("04:00"))
    assert plan.table("charters")["cost_usd"][0] == JACK_UP["mobilization_usd"] + 40 * JACK_UP["day_usd"]
    assert any("arrives only on" in note for note in plan.notes)


def test_heavy_work_gets_its_hours_is_finished_and_is_reopened(farm, desk):
    def minutes_left():
        return Revision(farm.plans()).waiting.get("G", {}).get("work_minutes")

    form = desk.get(f"order?date={DAY}&order=G").text
    assert "Hours left now" in form and "Petrel" not in form
    assert "Lock it only to a day" in desk.preview("lock", date=DAY, order="G", vessel="Petrel").text
    desk.make("progress", date=DAY, order="G", hours=20)
    assert minutes_left() == 20 * 60
    page = desk.make("progress", date=DAY, order="G", hours=0)
    assert minutes_left() is None and "G was entered as finished. Reopen" in words_of(page)
    assert 'name="hours" value="20"' in page.text
    assert "Reopen" not in desk.make("progress", date=DAY, order="G", hours=20).text and minutes_left() == 20 * 60


def test_a_lock_of_heavy_work_to_a_boat_is_not_shown_as_in_force(farm, desk):
    farm.enter(at("03:00"), "lock", "G", vessel="Petrel")
    assert any("does nothing" in note for note in farm.plan(at("04:00")).notes)
    page = words_of(desk.get(f"day?date={DAY}"))
    assert "G has a lock that does nothing" in page and "locked to Petrel" not in page


def test_an_order_with_two_spaces_is_held_without_an_end(farm, desk):
    page = desk.make("hold", date=DAY, order=TWO_SPACES, until="9999-12-31")
    assert Revision(farm.plans()).waiting[TWO_SPACES]["why_not_today"] == "on_hold" and "is on hold." in page.text
    desk.make("lift", date=DAY, order=TWO_SPACES)
    assert TWO_SPACES in Revision(farm.plans()).by_order
    assert desk.preview("lift", date=DAY, order=TWO_SPACES).status_code == 400


def test_a_vessel_that_is_out_without_an_end_is_not_offered_to_be_taken_out(farm, desk):
    page = desk.make("out", date=DAY, vessel="Petrel", until="9999-12-31").text
    assert "until it is put back" in page and "Take Petrel out" not in page and "Take Tern out" in page


def test_a_failures_preview_says_when_it_is_repaired(farm, desk):
    preview = desk.preview("failure", date=DAY, turbine="WT5", hours=2, order="N")
    desk.issue(preview)
    ends = Revision(farm.plans()).by_order["N"]["end"]
    assert f"N will be done on {DAY:%a} {DAY.day} {DAY:%b} at {ends:%H:%M}, by crew" in preview.text
    heavy = words_of(desk.preview("failure", date=DAY, turbine="WT4", type="gearbox", order="H"))
    assert re.search(r"H is not finished on .*? Planned: ", heavy)


def test_news_is_not_shown_as_the_users_change(farm, desk):
    del farm.orders[0]
    export(farm)
    own, news = words_of(desk.preview("hold", date=DAY, order="G")).split("Below is")[0].split("Not by your change")
    assert "A dropped" not in own and "closed in the work orders: A" in news and "A dropped" in news


def test_the_evening_page_has_the_boats_back_and_a_closed_day_no_note(farm, desk, clock):
    clock.move_to(at("09:00"))
    assert "UNDER WAY" in desk.get(f"day?date={DAY}").text
    farm.orders.append(stopped("C", 4, 2))
    farm.plan(at("17:00"), day=1)
    clock.move_to(at("21:37", 1))
    tomorrow = f"day?date={DAY + timedelta(1)}"
    assert "have no record yet" in desk.get(tomorrow).text
    desk.preview("close", date=DAY, **ALL_AS_PLANNED)
    page = words_of(desk.get(tomorrow))
    assert "have no record" not in page, page[:900]
    assert "BACK" in page and " GO " not in page


def test_a_replan_is_offered_when_a_vessel_is_back_under_an_alert(tmp_path, clock):
    farm = Coordinator(tmp_path, [stopped("A", 1, 6)], vessels=fleet(1, 2))
    landed = farm.plan().by_order["A"]["start"]
    farm.enter(landed + timedelta(hours=1), "out", vessel="Petrel", to=at("21:00"))
    assert farm.plan(landed + timedelta(hours=1)).alerts
    with desk_of(farm.path, farm.lake) as desk:
        for time, is_offered in (("20:59", False), ("21:00", True)):
            clock.move_to(at(time))
            assert ("Petrel should be back in service" in desk.get(f"day?date={DAY}").text) == is_offered


def test_the_jack_ups_card_says_to_wait_and_names_held_work(tmp_path):
    crack = GEARBOX | {"failed": None, "type": "paint", "due": DAY + timedelta(5)}
    types = {"paint": {"repair_hours": 20, "vessels": ["Atlas"], "late_usd_per_day": 1}}
    types["gearbox"] = {"repair_hours": 52, "vessels": ["Atlas"], "failures_per_year": 0.05}
    farm = farm_with_a_jack_up(tmp_path, [crack], task_types=types)
    plan = farm.plan()
    assert plan.table("charters")["status"][0] == "wait" and "DECIDE BY" not in plan.briefing
    assert "once Atlas is called" in plan.briefing and f"{plan.waiting['G']['day']:%b %Y}</td>" in plan.briefing
    farm.enter(at("03:00"), "hold", "G")
    assert "All its work is on hold: G." in farm.plan(at("04:00")).briefing


def cost(farm):
    return Revision(farm.plans()).summary["expected_cost_usd"]


def withdrawal(desk):
    """The fields of the button that withdraws the last call or release."""
    entry = re.search(r'name="entry" value="(.*?)"', desk.get(f"day?date={DAY}").text)[1]
    return {"date": DAY, "vessel": "Atlas", "entry": entry}


def test_a_release_and_then_its_call_are_withdrawn_without_a_trace(farm, desk, clock):
    def then(change, **fields):
        clock.shift(60)
        desk.make(change, **{"date": DAY} | fields)
        return cost(farm)

    uncalled_usd = then("replan")
    called_usd = then("call", vessel="Atlas", until=DAY + timedelta(90))
    assert then("release", vessel="Atlas") > called_usd > uncalled_usd
    in_another_tab = withdrawal(desk)
    assert then("withdraw", **in_another_tab) == called_usd
    assert "has been withdrawn" in desk.preview("withdraw", **in_another_tab).text
    assert then("withdraw", **withdrawal(desk)) == uncalled_usd
    assert "withdraw it" not in desk.get(f"day?date={DAY}").text


def test_a_call_again_for_the_released_days_is_paid_once(farm, desk, clock):
    days = {"date": DAY, "vessel": "Atlas", "day": DAY + timedelta(30)}
    desk.make("call", **days)
    called_usd = cost(farm)
    for change in ("release", "call"):
        clock.shift(60)
        desk.make(change, **days)
    assert cost(farm) == called_usd


def test_a_withdrawn_release_stays_withdrawn_when_old_lines_expire(farm):
    for clock_time, event in (("04:00", "call"), ("04:01", "release"), ("04:02", "withdraw")):
        farm.enter(at(clock_time), event, vessel="Atlas", **({"from": at("04:01")} if event == "withdraw" else {}))
    for day in (0, 16, 17):
        assert farm.plan(at("04:05", day), day=day, is_checked=False).table("charters")["status"][0] == "called"


def test_back_and_issue_enter_nothing_twice_after_a_restart(farm, desk):
    preview = desk.preview("failure", date=DAY, turbine="WT4", hours="2")
    desk.issue(preview)
    with desk_of(farm.path, farm.lake) as restarted:
        assert "already issued as revision 2" in restarted.issue(preview).text
    assert len(log_rows(farm)) == 1


def test_a_replan_is_offered_when_a_breakdown_ends_without_an_alert(tmp_path, clock):
    farm = Coordinator(tmp_path, [stopped("A", 1, 4)], vessels=fleet(1, 2))
    farm.plan()
    farm.enter(at("08:00"), "out", vessel="Petrel", to=at("12:00"))
    assert not farm.plan(at("08:00")).alerts
    clock.move_to(at("12:01"))
    with desk_of(farm.path, farm.lake) as desk:
        assert "Petrel should be back in service" in desk.get(f"day?date={DAY}").text
        assert "should be back in service" not in desk.make("replan", date=DAY).text


def test_a_closed_days_page_says_that_its_briefing_lacks_the_records(farm, desk, clock):
    clock.move_to(at("21:37"))
    assert "as it was planned" not in desk.get(f"day?date={DAY}").text
    desk.make("close", date=DAY, **ALL_AS_PLANNED | {"outcome B": "off"})
    assert "as it was planned" in desk.get(f"day?date={DAY}").text


def test_closing_as_planned_leaves_the_planned_minutes(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 4)])
    farm.save()
    study = load_study(farm.path)
    assert all(study.planned_minutes(closing._as_hours(minutes)) == minutes for minutes in range(1, 3000))


def test_a_shorter_hold_says_that_the_longer_one_stays(farm, desk):
    assert "longer hold" not in desk.preview("hold", date=DAY, order="A", until=DAY + timedelta(9)).text
    desk.make("hold", date=DAY, order="A", until=DAY + timedelta(9))
    assert "has a longer hold" in desk.preview("hold", date=DAY, order="A", until=DAY + timedelta(2)).text


def test_an_absence_for_the_day_is_previewed_to_the_end_of_its_night(tmp_path, clock):
    farm = Coordinator(tmp_path, [stopped("A", 1, 4)], shifts=SHIFTS)
    farm.plan()
    with desk_of(farm.path, farm.lake) as desk:
        preview = desk.preview("out", date=DAY, crew="3")
        assert "until Thu 1 Apr at 07:00" in preview.text and "until Thu 1 Apr at 07:00" in desk.issue(preview).text


def test_what_news_moves_is_not_put_down_to_a_change_for_next_week(tmp_path, clock):
    routine = [{"order": name, "turbine": f"WT{n}", "type": "upgrade", "due": DAY} for n, name in enumerate("AB", 1)]
    later = {"order": "L", "turbine": "WT5", "type": "upgrade", "due": DAY + timedelta(25)}
    farm = Coordinator(tmp_path, [*routine, stopped("F", 3, 14), later])
    farm.plan()
    farm.plan(day=1)
    clock.move_to(at("10:00", 1))
    farm.orders = [*routine, later]
    farm.save()
    with desk_of(farm.path, farm.lake) as desk:
        words = words_of(desk.preview("out", date=DAY + timedelta(1), crew="4", day=DAY + timedelta(8)))
    assert "Your change moves no vessel or crew" in words


@pytest.mark.parametrize(
    ("entered", "named", "keeps_the_slip", "is_called", "note"),
    [
        (DAY, at("04:01"), True, True, None),
        (at("04:02"), at("04:01"), False, True, None),
        (at("04:02"), at("03:59"), True, False, "withdraws nothing"),
        (at("04:02"), None, True, False, "does not say which"),
    ],
)
def test_a_withdrawal_by_hand_takes_back_only_what_it_names(farm, entered, named, keeps_the_slip, is_called, note):
    farm.enter(at("04:00"), "call", vessel="Atlas")
    farm.enter(at("04:01"), "release", vessel="Atlas")
    farm.plan(at("04:01"), is_checked=False)
    if not keeps_the_slip:
        farm.entries.pop()
    farm.enter(entered, "withdraw", vessel="Atlas", **{"from": named})
    plan = farm.plan(at("04:05"), is_checked=False)
    assert (plan.table("charters")["status"][0] == "called") == is_called
    assert [note in each for each in plan.notes if "withdraws" in each or "say which" in each] == [True] * bool(note)


@pytest.mark.parametrize("days_later", [1, 6])
def test_nobody_is_asked_for_the_records_of_a_backfilled_day(tmp_path, clock, days_later):
    farm = Coordinator(tmp_path, [stopped("A", 1, 4)])
    clock.move_to(at("04:00", days_later))
    assert farm.run() == 0 and Revision(farm.plans()).visits
    assert farm.run(day=days_later) == 0
    assert not any("no record" in note for note in Revision(farm.plans(days_later)).notes)
    with desk_of(farm.path, farm.lake) as desk:
        assert "no record" not in desk.get(f"day?date={DAY + timedelta(days_later)}").text
