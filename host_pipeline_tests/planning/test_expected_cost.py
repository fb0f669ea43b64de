"""The expected cost: what it covers, and that it moves the way that a change should move it."""

import re
from datetime import timedelta

import numpy as np
import pytest
import time_machine

from host_pipeline import plan_day
from host_pipeline_tests.planning.test_campaigns import heavy, heavy_farm
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.coordinator import DAY, Coordinator, at, backlog, fleet, stopped
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.farms import START, hourly_csv, rough, steady

HOUR_USD = 6 * 80  # a turbine's, in the history's steady 8 m/s, to which the forecast is corrected
EITHER = pytest.mark.parametrize("positions", [True, False], ids=["positions", "no positions"])
NEVER_SAIL = [
    {"name": "Dinghy", "max_wave_m": 0.05, "speed_knots": 4, "day_usd": 10},
    {"name": "Yacht", "day_usd": 900_000, "speed_knots": 6, "passage_hours": 2},
    {"name": "Wreck", "unavailable": [{"from": DAY - timedelta(9), "to": DAY + timedelta(999)}], "max_wave_m": 4},
]


def planned(farm, settings=None, moment=None):
    farm.save()
    return plan_day(farm.path, DAY, settings=settings, at=moment or at("17:00", -1))


def cost_usd(farm, settings=None, moment=None):
    return planned(farm, settings, moment).plan_summary["expected_cost_usd"][0]


def in_doubt(farm):
    """The forecast's waves have been wrong, today's are near the limit, and three days of storm follow."""
    wind, wave = steady(75)
    wave *= np.repeat(np.resize([0.7, 0.9, 1, 1.2, 1.5], 75), 24)
    (farm.folder / "weather.csv").write_text(hourly_csv(wind_speed_mps=wind, wave_height_m=wave))
    farm.wave[30 * 24 : 31 * 24] = 1.4
    farm.close_the_sea(at("00:00", 1), 72)
    return farm


def rough_farm(folder, seed):
    """A backlog of 12 to 70 orders, some of which stop their turbines, in weather that closes many days."""
    random = np.random.default_rng(seed)
    orders = backlog(int(random.integers(12, 70)), 9, seed, days=int(random.integers(5, 50)))
    orders += [stopped("S", 1, 2), stopped("T", 1, 19, type="repair")]
    orders += [{"order": "U", "turbine": "WT1", "due": DAY + timedelta(9), "repair_hours": 5}]
    costs = {"overtime_hour_usd": int(random.choice([0, 50])), "corrective_usd": 2000}
    farm = Coordinator(folder, orders, turbines=9, costs=costs, planning={"notice_days": 60})
    farm.wind, farm.wave = rough(seed, 75)
    history = rough(seed + 100, 75)
    (folder / "weather.csv").write_text(hourly_csv(START, wind_speed_mps=history[0], wave_height_m=history[1]))
    return farm, random


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(8))
def test_more_means_never_cost_more_and_a_setback_never_saves(tmp_path, short_search, seed):
    """The day is closed, so that the search's luck plays no part."""
    farm, random = rough_farm(tmp_path, seed)
    farm.close_the_sea(at("00:00"))
    usd, boats = cost_usd(farm), fleet(2, 2)
    for more in ({"crews.count": 5}, {"vessels": fleet(3, 2)}, {"vessels": fleet(2, 3)}, {"crews.regular_hours": 11}):
        assert cost_usd(farm, more) <= usd + 1, more
    for fewer in ({"crews.count": 3}, {"vessels": fleet(1, 2)}, {"crews.max_shift_hours": 11}):
        assert cost_usd(farm, fewer) >= usd - 1, fewer
    assert cost_usd(farm, {"vessels": [*boats, NEVER_SAIL[seed % 3]]}) == pytest.approx(usd, abs=1)

    first, last = sorted(DAY + timedelta(int(each)) for each in random.integers(1, 40, 2))
    held = random.choice([order["order"] for order in farm.orders])
    for setback in (
        {"event": "hold", "order": held},
        {"event": "hold", "order": held, "from": first, "to": last},
        {"event": "hold", "order": "T", "to": first},
        {"event": "out", "vessel": "Tern", "from": first, "to": last},
        {"event": "new", "order": "N", "turbine": f"WT{seed % 2 + 1}", "type": "reset", "failed": at("12:00", -1)},
    ):
        farm.entries = [{"entered": at("16:00", -1), **setback}]
        assert cost_usd(farm) >= usd - 1, setback


@pytest.mark.thorough
@pytest.mark.parametrize("useless", few_quick(range(3), quick=[1]))
def test_a_vessel_that_never_sails_changes_neither_the_trips_nor_the_cost(tmp_path, short_search, useless):
    farm, _ = rough_farm(tmp_path, 3)
    farm.wind[30 * 24 : 31 * 24], farm.wave[30 * 24 : 31 * 24] = 5, 0.5
    without, with_it = planned(farm), planned(farm, {"vessels": [NEVER_SAIL[useless], *fleet(2, 2)]})
    assert without.timetable.height > 3 and with_it.route.equals(without.route)
    assert with_it.plan_summary["expected_cost_usd"][0] == pytest.approx(without.plan_summary["expected_cost_usd"][0])


@EITHER
@pytest.mark.thorough
def test_a_hold_without_an_end_is_priced_as_ending_with_the_horizon(tmp_path, positions):
    types = {"big": {"repair_hours": 4, "preventive_usd": 50_000, "late_usd_per_day": 100}}
    order = {"order": "A", "turbine": "WT1", "type": "big", "due": DAY + timedelta(9)}
    farm = Coordinator(tmp_path, [order], positions=positions, task_types=types)
    free_usd = cost_usd(farm)
    farm.enter(at("16:00", -1), "hold", "A")
    held_usd = cost_usd(farm)
    assert free_usd == pytest.approx(50_000 + 3000 + 6 * 20 + 4 * HOUR_USD, rel=0.01)
    assert held_usd == pytest.approx(50_000 + 3000 + 6 * 20 + 4 * HOUR_USD + 51 * 100, rel=0.02)
    farm.entries[0]["to"] = DAY + timedelta(59)
    assert cost_usd(farm) == held_usd


@EITHER
@pytest.mark.parametrize("due_days", [45, 200, 900])
@pytest.mark.thorough
def test_work_that_is_not_in_planning_yet_counts(tmp_path, positions, due_days):
    order = {"order": "A", "turbine": "WT1", "type": "grease", "due": DAY + timedelta(due_days)}
    summary = planned(Coordinator(tmp_path, [order], positions=positions)).plan_summary.row(0, named=True)
    assert summary["expected_cost_usd"] == pytest.approx(3000 + 5 * 20 + 3 * HOUR_USD, rel=0.05)
    assert not any("No day is found" in note for note in summary["notes"])


@pytest.mark.thorough
def test_years_of_future_orders_are_priced_in_groups_at_much_the_same_figure(tmp_path, monkeypatch):
    orders = [order | {"due": order["due"] + timedelta(40)} for order in backlog(520, 60, 1, days=300)]
    farm = Coordinator(tmp_path, orders, turbines=60)
    together = planned(farm)
    monkeypatch.setattr("host_pipeline.planning.value.expected_cost.MOST_HIDDEN_ORDERS", 1000)
    assert together.plan_summary["expected_cost_usd"][0] == pytest.approx(cost_usd(farm), rel=0.15)
    assert together.backlog["expected_finish"].count() == len({order["type"] for order in orders})


@EITHER
@pytest.mark.thorough
def test_what_is_paid_whatever_the_plan_does_is_left_out(tmp_path, positions):
    farm = Coordinator(tmp_path, [stopped("A", 1, 3)], positions=positions, vessels=fleet(1, 2))
    hired_usd = cost_usd(farm)
    assert cost_usd(farm, {"vessels": fleet(1, 2, on_charter=True)}) == pytest.approx(hired_usd - 3000, abs=200)
    assert cost_usd(farm, {"operations.booked": [DAY]}) == pytest.approx(hired_usd - 3000, abs=200)


@pytest.mark.thorough
def test_a_turbine_that_two_faults_stop_loses_its_revenue_once(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2)])
    farm.close_the_sea(at("00:00"), 4 * 24)
    one_usd = cost_usd(farm)
    farm.orders.append(stopped("B", 1, 2))
    assert one_usd == pytest.approx((4 * 24 + 9) * HOUR_USD + 3000, rel=0.05)
    assert one_usd <= cost_usd(farm) <= one_usd + 3000


@pytest.mark.thorough
def test_a_pins_reward_is_no_money(tmp_path):
    order = {"order": "A", "turbine": "WT1", "type": "grease", "due": DAY + timedelta(9)}
    farm = Coordinator(tmp_path, [order])
    farm.enter(at("16:00", -1), "lock", "A", **{"from": DAY + timedelta(3)})
    assert cost_usd(farm) == pytest.approx(3000 + 5 * 20 + 3 * HOUR_USD, rel=0.05)


@pytest.mark.thorough
def test_work_that_finds_no_day_is_counted_and_named(tmp_path):
    order = {"order": "A", "turbine": "WT1", "type": "odd"}
    farm = Coordinator(tmp_path, [order], task_types={"odd": {"repair_hours": 3, "crews": 3, "preventive_usd": 700}})
    result = planned(farm)
    assert result.plan_summary["expected_cost_usd"][0] == pytest.approx(700 + 3000 + 9 * 20 + 3 * HOUR_USD, rel=0.01)
    assert any(note.startswith("No day is found for 1 order by") for note in result.plan_summary["notes"][0])
    assert result.backlog.filter(type="odd")["open", "expected_finish"].rows() == [(1, None)]


def test_todays_visit_counts_by_the_chance_that_the_briefing_gives(tmp_path):
    """If it is called off, the turbine stands through three days of storm."""
    result = planned(in_doubt(Coordinator(tmp_path, [stopped("A", 1, 4)])))
    visit, trip_usd = result.timetable.row(0, named=True), 3000 + 6 * 20
    done_usd = trip_usd + (visit["end"] - at("00:00")).seconds / 3600 * HOUR_USD
    called_off_usd = 2 * trip_usd + (4 * 24 + 11) * HOUR_USD
    expected_usd = visit["chance"] * done_usd + (1 - visit["chance"]) * called_off_usd
    assert 0.2 < visit["chance"] < 0.9
    assert result.plan_summary["expected_cost_usd"][0] == pytest.approx(expected_usd, rel=0.02)


@pytest.mark.thorough
@pytest.mark.parametrize("rate", few_quick([0, 0.3], quick=[0.3]))
@pytest.mark.parametrize("day", few_quick([1, 10, 20, 25], quick=[20]))
def test_a_release_a_hold_or_a_failure_never_saves_on_heavy_work(tmp_path, day, rate):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2))], kind={"failures_per_year": rate})
    farm.enter(at("08:00"), "call", vessel="Heron")

    def cost_with(*entry, **cells):
        if entry:
            farm.enter(at("12:00", day - 1), *entry, **cells)
        farm.save()
        farm.entries[1:] = []
        summary = plan_day(farm.path, DAY + timedelta(day), at=at("17:00", day - 1)).plan_summary
        assert summary["heavy_cost_usd"][0] == summary["expected_cost_usd"][0]
        return summary["expected_cost_usd"][0]

    usd, owed_usd = cost_with(), 100_000 * (min(30 - day, 10) + (day <= 20))
    assert cost_with("done", "G") == pytest.approx(owed_usd, rel=0.2) and usd > owed_usd
    assert cost_with("release", vessel="Heron") > usd
    assert cost_with("release", vessel="Heron", **{"from": at("18:00", day)}) >= usd
    assert cost_with("hold", "G") > usd
    assert cost_with("new", "N", turbine="WT2", type="gearbox", failed=at("11:00", day - 1)) > usd


@pytest.mark.thorough
def test_calling_the_vessel_when_that_is_advised_leaves_the_cost_as_it_was(tmp_path):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2))])
    before = planned(farm, moment=at("08:00"))
    farm.enter(at("07:00"), "call", vessel="Heron")
    after_usd = cost_usd(farm, moment=at("08:00"))
    assert before.charters["status"][0] == "call now"
    assert after_usd == pytest.approx(before.plan_summary["expected_cost_usd"][0], rel=0.01)
    assert after_usd == pytest.approx(1_100_000 + 300_000 + 21.5 * 24 * HOUR_USD, rel=0.05)


@pytest.mark.thorough
def test_the_desk_holds_a_change_against_the_same_moment_without_it(tmp_path):
    """The issued figure has the risk that the repair is called off, which has passed once it is done."""
    far_off = {"order": "F", "turbine": "WT4", "type": "grease", "due": DAY + timedelta(200)}
    farm = in_doubt(Coordinator(tmp_path, [stopped("A", 1, 4), far_off]))
    issued = farm.plan()
    with time_machine.travel(at("10:30"), tick=False), desk_of(farm.path, farm.lake) as desk:
        page = desk.preview("hold", date=DAY, order="F").text
    now_usd = float(re.search(r"Expected cost <strong>\$([\d,]+)", page)[1].replace(",", ""))
    assert now_usd < issued.summary["expected_cost_usd"] - 1000 and "the same as the issued plan" in page
