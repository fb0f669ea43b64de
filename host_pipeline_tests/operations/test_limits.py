"""Seasons, further limits, certificates and inspections in a daily plan, each with the reason that it gives."""

import math
from datetime import timedelta

import pytest

from host_pipeline import PipelineError
from host_pipeline_tests.support.coordinator import DAY, HELICOPTER, TYPES, Coordinator, at, fleet, stopped
from host_pipeline_tests.support.farms import command

pytestmark = pytest.mark.usefixtures("short_search")
TODAY, CLEAR, NO_FOG = slice(30 * 24, 31 * 24), {"visibility_m": 9000}, {"visibility_m": {"min": 1000}}


def one_repair(folder, orders=None, **sections):
    return Coordinator(folder, orders or [stopped("A", 1, 3, type="reset")], planning={"horizon_days": 11}, **sections)


@pytest.mark.thorough
@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize(("visibility_m", "words"), [(50, "visibility of 50 m"), (math.nan, "lacks visibility_m")])
def test_fog_or_a_missing_value_keeps_the_boat_in(tmp_path, positions, visibility_m, words):
    farm = one_repair(tmp_path, positions=positions, further=CLEAR, access={"limits": NO_FOG})
    farm.further["visibility_m"][TODAY] = visibility_m
    plan = farm.plan()
    assert (
        not plan.visits
        and words in plan.waiting["A"]["why_not_today_text"]
        and plan.waiting["A"]["day"] == DAY + timedelta(1)
    )
    assert farm.plan(day=1).visits


@pytest.mark.thorough
def test_one_missing_hour_is_not_bridged(tmp_path):
    farm = one_repair(tmp_path, further=CLEAR, access={"limits": NO_FOG})
    farm.further["visibility_m"][30 * 24 + 8] = math.nan
    assert farm.plan().route[0]["time"] >= at("09:00")


def test_a_task_types_limit_holds_for_that_work_alone(tmp_path):
    types = TYPES | {"ropes": {"limits": {"lightning": {"max": 0}}}}
    orders = [stopped("A", 1, 3), stopped("R", 2, 3, type="ropes")]
    farm = one_repair(tmp_path, orders, further={"lightning": 0}, task_types=types)
    farm.further["lightning"][TODAY] = 1
    plan = farm.plan()
    assert list(plan.by_order) == ["A"] and "lightning" in plan.waiting["R"]["why_not_today_text"]


def test_a_column_that_no_limit_names_gets_a_note(tmp_path):
    notes = " ".join(one_repair(tmp_path, further={"visibility": 50, "lightning_potential": 1}).plan().notes)
    assert "visibility" in notes and "lightning_potential" in notes


def test_a_trial_of_a_limit_is_not_said_to_have_other_inputs(tmp_path, capsys):
    farm = one_repair(tmp_path, further={"visibility_m": 50})
    assert farm.run() == 0
    trial = "--date", DAY, "--lake", farm.lake, "--set", "access.limits.visibility_m.min=1000"
    status, out, _ = command(capsys, "plan", farm.path, *trial)
    assert status == 0 and "Against the day's plan" in out and "other inputs" not in out


def test_a_forecast_without_the_column_is_an_error(tmp_path):
    with pytest.raises(PipelineError, match=r"forecast\.csv.*visibility_m"):
        one_repair(tmp_path, access={"limits": NO_FOG}).plan()


@pytest.mark.parametrize(("period_s", "sails"), [(3, False), (6.9, False), (7.1, True), (20, True), (math.nan, False)])
@pytest.mark.thorough
def test_the_wave_limit_follows_the_period(tmp_path, period_s, sails):
    vessels = fleet(1, 2, max_wave_m_by_period={"5": 1.2, "9": 2})
    farm = one_repair(tmp_path, further={"peak_period_s": 9}, vessels=vessels)
    farm.wave[TODAY], farm.further["peak_period_s"][TODAY] = 1.6, period_s
    assert bool(farm.plan().visits) == sails


@pytest.mark.thorough
def test_a_season_sets_the_passage_and_the_speed_in_every_year(tmp_path):
    winter = {"days": [{"from": "11-01", "to": "03-31"}], "passage_hours": 2, "speed_knots": 10}
    orders = [stopped("A", 1, 3), stopped("B", 2, 3, earliest_start=DAY + timedelta(1))]
    farm = one_repair(tmp_path, orders, vessels=fleet(1, 2, seasons=[winter], day_usd=100))
    routes = [farm.plan(day=day).route for day in (0, 1)]
    assert [route[1]["time"] - route[0]["time"] for route in routes] == [timedelta(hours=2), timedelta(hours=1)]


@pytest.mark.parametrize(("wave_m", "hour_usd", "vessel"), [(3, 1500, "Kite"), (0.5, 9000, "Petrel"), (0.5, 0, "Kite")])
@pytest.mark.thorough
def test_a_helicopter_flies_when_its_hours_are_worth_their_price(tmp_path, wave_m, hour_usd, vessel):
    farm = one_repair(tmp_path, further=CLEAR, vessels=[*fleet(1, 2), HELICOPTER | {"hour_usd": hour_usd}])
    farm.wave[:] = wave_m
    assert farm.plan().by_order["A"]["vessel"] == vessel


@pytest.mark.parametrize("days_left", [0, -1])
@pytest.mark.thorough
def test_a_certificate_holds_on_its_last_day_and_no_longer(tmp_path, days_left):
    crews = {"skills": {"2": [{"name": "hv", "until": DAY + timedelta(days_left)}]}}
    plan = one_repair(tmp_path, crews=crews, task_types={"reset": {"skill": "hv"}}).plan()
    assert [visit["crews"] for visit in plan.visits] == [[2]] * (days_left + 1)
    assert "hv" in (" ".join(plan.notes) if plan.visits else plan.waiting["A"]["why_not_today_text"])


@pytest.mark.parametrize("is_held", [False, True])
def test_an_overdue_inspection_comes_before_other_work_on_its_turbine(tmp_path, is_held):
    types = TYPES | {"lift-inspection": {"blocks_work": True, "repair_hours": 2, "late_usd_per_day": 0}}
    inspection = {"order": "I", "turbine": "WT1", "type": "lift-inspection", "due": DAY - timedelta(1)}
    farm = one_repair(tmp_path, [inspection, stopped("A", 1, 3), stopped("B", 2, 3)], task_types=types)
    if is_held:
        farm.enter(at("12:00", -1), "hold", "I", to=DAY)
    plan = farm.plan()
    if is_held:
        assert list(plan.by_order) == ["B"] and plan.waiting["A"]["why_not_today"] == "blocked"
        assert plan.waiting["A"]["day"] >= plan.waiting["I"]["day"]
    else:
        assert plan.by_order["I"]["end"] <= plan.by_order["A"]["start"]


def test_a_limit_of_zero_that_holds_is_not_the_tightest_margin(tmp_path):
    plan = one_repair(tmp_path, further={"lightning": 0}, access={"limits": {"lightning": {"max": 0}}}).plan()
    margins = [text for text in plan.table("sailings")["reason"] if "Tightest margin" in text]
    assert margins and not any("lightning" in text for text in margins)
