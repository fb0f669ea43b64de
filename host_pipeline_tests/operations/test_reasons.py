"""Why orders wait, which turbines are stopped and whether vessels sail."""

import re
from datetime import date

import pytest

from host_pipeline_tests.support.farms import in_a_row
from host_pipeline_tests.support.one_day import PLAN_DAY, SITES, STOPPED, planned, waiting_row


@pytest.fixture(params=SITES.values(), ids=SITES)
def site(request):
    return request.param


TWO = [{"name": "Tern", "passage_hours": 1}, {"name": "Gannet", "max_wave_m": 2, "passage_hours": 1}]
AWAY = [TWO[0], TWO[1] | {"unavailable": [PLAN_DAY]}]
SMALL = {"name": "Tern", "crew_seats": 1}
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
    "seats taken": (
        {"orders": [STOPPED, RIVAL], "vessels": [{"name": "v", "crew_seats": 1}]},
        {"vessels": [{"name": "v", "crew_seats": 2}]},
        "crews",
        "take 1 of 1 seat on v.",
    ),
    "most seats": (
        {"fix": {"crews": 3}, "crews": {"count": 3}, "vessels": [SMALL, TWO[1] | {"crew_seats": 2}]},
        {"vessels": [SMALL, TWO[1] | {"crew_seats": 3}]},
        "vessel",
        "seat 2.",
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("case", OBSTACLES)
def test_without_the_stated_obstacle_the_order_is_done_today(tmp_path, site, case):
    obstacle, removal, why, words = OBSTACLES[case]
    row = waiting_row(planned(tmp_path, site, **obstacle), "A")
    assert row["why_not_today"] == why and words in row["why_not_today_text"]
    assert "A" in planned(tmp_path, site, **obstacle | removal)["timetable"]["order"]


def test_the_saving_is_what_doing_it_today_would_add(tmp_path, site):
    """Four hours at 13 m/s in place of 8 lose 6 MW more, at $80."""
    waiting = planned(tmp_path, site, ["A,WT1,fix,2021-04-20,,,,"], wind=13)
    row = waiting_row(waiting, "A")
    saved_usd = float(re.search(r"save \$([\d,]+)", row["why_not_today_text"])[1].replace(",", ""))
    assert row["why_not_today"] == "cheaper_later" and saved_usd == pytest.approx(4 * 6 * 80, rel=0.1)
    today = planned(tmp_path, site, ["A,WT1,fix,2021-04-20,,,2021-03-31,"], wind=13)
    assert today["timetable"].height
    today_usd, waiting_usd = (each["plan_summary"]["expected_cost_usd"][0] for each in (today, waiting))
    assert today_usd - waiting_usd == pytest.approx(saved_usd, rel=0.1)


def test_a_split_job_continues(tmp_path, site):
    tables = planned(tmp_path, site, fix={"repair_hours": 40, "shortest_visit_hours": 4})
    assert tables["outlook"]["why_not_today"].to_list() == ["continues"] * 2


def test_stopped_turbines_count_once_and_say_when_they_run_again(tmp_path, site):
    orders = [STOPPED, "B,WT1,fix,,2021-03-30,2021-04-02,,", "C,WT2,fix,2021-03-20,,,,", "D,WT3,fix,2021-04-20,,,,"]
    tables = planned(tmp_path, site, orders)
    assert tables["stopped"]["turbine", "order", "since", "loss_usd_per_day", "expected_back"].rows() == [
        ("WT2", "C", date(2021, 3, 21), 24 * 6 * 80, PLAN_DAY),
        ("WT1", "B", date(2021, 3, 29), 24 * 6 * 80, date(2021, 4, 2)),
    ]
    assert tables["stopped"]["back_at"][0] == tables["timetable"].filter(order="C")["end"][0]


def test_each_vessel_goes_with_its_margin_or_stays_with_its_reason(tmp_path, site):
    tables = planned(tmp_path, site, wave=[1.6] * 7 + [1.9] + [1.6] * 16, vessels=TWO)
    assert tables["sailings"]["vessel", "sails", "crews", "reason"].rows() == [
        ("Tern", False, [], "The calmest window for 4 h of work has waves of 1.60 m against Tern's limit of 1.5 m."),
        ("Gannet", True, [1], "Tightest margin, 5%: waves of 1.90 m against Gannet's limit of 2 m, at 07:00."),
    ]


def test_a_vessel_that_stays_for_want_of_a_skill_says_so(tmp_path, site):
    tables = planned(tmp_path, site, **OBSTACLES["skill"][0])
    assert tables["sailings"]["reason"][0].endswith('A cannot go. No crew on duty has the skill "hv".')


def test_pinned_work_is_not_said_to_be_worth_more(tmp_path, site):
    row = waiting_row(planned(tmp_path, site, **OBSTACLES["taken"][0]), "A")
    assert row["why_not_today_text"] == "Other work takes 1 of 1 crew on duty."


def test_a_skilled_crew_of_another_vessel_is_not_said_to_be_off_duty(tmp_path):
    vessels = [TWO[0] | {"crews": [1]}, TWO[1] | {"crews": [2], "unavailable": [PLAN_DAY]}]
    tables = planned(
        tmp_path, SITES["positions"], fix={"skill": "hv"}, crews={"skills": {"2": ["hv"]}}, vessels=vessels
    )
    assert (
        "Of the 1 on duty, none can sail with a vessel that can go." in waiting_row(tables, "A")["why_not_today_text"]
    )


@pytest.mark.parametrize(("strategy", "until"), [("cms", "it is due"), ("tbs", "the last day that leaves time for it")])
def test_a_strategy_that_holds_work_back_says_until_when(tmp_path, site, strategy, until):
    tables = planned(tmp_path, site, ["A,WT1,fix,2021-04-03,,,,"], operations={"strategy": strategy})
    sentence = f"The strategy {strategy} holds it back until {until}."
    assert waiting_row(tables, "A")["why_not_today_text"] == sentence
    assert tables["sailings"]["reason"][0] == f"It has a window, but A waits. {sentence}"


def test_a_turbine_beyond_reach_is_named_and_is_served_with_more_reach(tmp_path):
    site = {"turbines": 12, "positions": in_a_row(12)}
    orders = [RIVAL, "A,WT12,fix,,2021-03-29,,,"]
    row = waiting_row(planned(tmp_path, site, orders, crews={"max_reach_minutes": 10}), "A")
    assert row["why_not_today_heading"] == "Out of reach" and "over 10 min from a crew" in row["why_not_today_text"]
    assert "A" in planned(tmp_path, site, orders, crews={"max_reach_minutes": 60})["timetable"]["order"]


def test_a_late_visit_counts_the_open_days_that_it_passes_over(tmp_path, site):
    orders = ["A,WT1,long,2021-03-31,,,,", RIVAL]
    row = planned(tmp_path, site, orders, crews={"count": 1})["outlook"].filter(order="A").row(0, named=True)
    assert row["reason"].startswith("after it is due, although the forecast has 1 open day by then")


def test_work_that_may_not_start_within_the_forecast_is_not_said_to_wait_for_weather(tmp_path, site):
    row = waiting_row(planned(tmp_path, site, ["A,WT1,fix,,2021-03-29,2021-04-08,,"]), "A")
    assert row["reason"].endswith("no day of the forecast is open to it")


def test_an_order_without_a_day_names_the_one_rule_in_its_way(tmp_path, site):
    every_day = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    row = waiting_row(planned(tmp_path, site, vessels=[{"name": "v", "unavailable": every_day}]), "A")
    assert row["no_window_found"] and re.fullmatch(
        r"no window found: on every day by \S+, v is unavailable", row["reason"]
    )
