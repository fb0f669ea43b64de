"""Cables, derates and work from shore: the energy that they cost, and how plans and books follow it."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import time_machine
from scipy.optimize import linprog

from host_pipeline import InputError, run_study
from host_pipeline.farm.plant.loss import Outage, lost_mw
from host_pipeline.study.sections.farm import Farm
from host_pipeline_tests.planning.test_campaigns import GEARBOX, HERON
from host_pipeline_tests.planning.test_expected_cost import EITHER, HOUR_USD, planned
from host_pipeline_tests.support import farms
from host_pipeline_tests.support.coordinator import DAY, Coordinator, Revision, at, grid, stopped
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.farms import failure, rough, run, steady, write_study

OSS = {"OSS": {"position": [39.98, -73.0]}}
STRINGS = [["OSS", "WT1", "WT2", "WT3"], ["OSS", "WT4", "WT5"], ["WT4", "WT6"]]
PLANT = {"structures": OSS, "strings": STRINGS}
TYPES = {
    "pitch": {"repair_hours": 3, "derates_to": 0.5},
    "cable": {"repair_hours": 6, "on": "cables"},
    "remote": {"repair_hours": 2, "crews": 0},
    "transformer": {"repair_hours": 4, "on": ["OSS"], "derates_to": 0.5, "stops_turbine": False},
}


def wired(folder, orders, **sections):
    return Coordinator(folder, orders, farm=PLANT, task_types=TYPES, **sections)


def fault(order, asset, kind, **more):
    return {"order": order, "turbine": asset, "type": kind, "failed": DAY - timedelta(1), **more}


@pytest.mark.parametrize("seed", range(40))
def test_the_loss_is_that_of_the_greatest_flow_through_a_random_tree(seed):
    random = np.random.default_rng(seed)
    names = ["S1", *random.permutation([*(f"T{n}" for n in range(9)), "S2"]).tolist()]
    feeds = {name: names[random.integers(at)] for at, name in enumerate(names) if at}
    ratings = {name: float(random.integers(3, 13)) for name in names if name[0] == "T"}
    strings = [[inner, outer] for outer, inner in feeds.items()]
    farm = Farm(turbines=list(ratings), ratings=ratings, structures={"S1": {}, "S2": {}}, strings=strings)
    shares = {str(name): random.choice([0, 0.2, 0.5, 0.8]) for name in random.choice(list(farm.assets), 5)}
    output_mw, saleable = np.array(list(ratings.values())) * random.random(9), random.choice([1, 0.7, 0.3])

    def passes(turbine, asset):
        here = turbine
        while asset != f"{feeds.get(here)}-{here}" and not (asset == here and (here == turbine or here[0] == "S")):
            if (here := feeds.get(here)) is None:
                return False
        return True

    through = np.array([[passes(turbine, asset) for turbine in ratings] for asset in shares])
    caps_mw = list(shares.values()) * (through @ list(ratings.values()))
    limits = np.vstack([through, np.ones(9)]), [*caps_mw, saleable * output_mw.sum()]
    sold_mw = -linprog(-np.ones(9), *limits, bounds=[(0, mw) for mw in output_mw]).fun
    outages = [Outage(farm.assets[name].turbines, share * farm.assets[name].rated_mw) for name, share in shares.items()]
    lost = lost_mw(output_mw[:, None], outages, (1 - saleable) * output_mw.sum())
    assert lost.sum() == pytest.approx(saleable * output_mw.sum() - sold_mw, abs=1e-6) and lost.min() >= 0


@pytest.mark.parametrize("strategy", ["host-plus", "dispatcher", "hindsight"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.thorough
def test_a_backtest_of_all_kinds_of_fault_keeps_its_books_to_the_minute(tmp_path, seed, strategy):
    random, (wind, wave) = np.random.default_rng(seed), rough(seed, 30)
    assets = {"pitch": ["WT1", "WT2", "WT5"], "cable": ["WT1-WT2", "OSS-WT4"], "remote": ["WT2", "WT6"]}
    assets |= {"transformer": ["OSS", "OSS-WT1"]}
    failures = [
        {
            "turbine": str(random.choice(assets[kind])),
            "type": kind,
            "after_days": int(random.integers(4)),
            "name": f"F{n}",
        }
        for n, kind in enumerate([*assets, *assets, "pitch"])
    ]
    tables = run(
        tmp_path,
        (wind + 1, 0.8 * wave),
        [strategy],
        failures=[*failures, failure(3, 1, 5)],
        farm={"turbines": 6, "positions": grid(6), "ratings": {"WT2": 6.0}, **PLANT},
        prices={"saleable_fraction": [1, 0.8][seed % 2]},
        task_types=TYPES,
        planning={"horizon_days": 12},
    )
    from_shore = tables["schedule"].filter(pl.col("vessel").is_null()).join(tables["tasks"], on="order")
    assert tables["not_placed"].is_empty() and from_shore.height == 2
    assert (from_shore["start"].dt.date() == from_shore["known"]).all() and from_shore["start"].dt.hour().max() == 0


def test_a_derate_costs_production_but_no_time(tmp_path):
    sections = {"farm": {"positions": grid(3)}, "task_types": {"pitch": TYPES["pitch"]}}
    work = [failure(1, 0, 3, type="pitch", earliest_day=2)]
    tables = run(tmp_path, steady(20, wind=12.0), ["host-plus"], failures=work, **sections)
    kpis, waited_h = (
        tables["kpis"].row(0, named=True),
        (tables["schedule"]["start"][0] - farms.START) / timedelta(hours=1),
    )
    assert kpis["downtime_minutes"] == 180
    assert kpis["production_loss_mwh"] == pytest.approx(waited_h * (10.8 - 6) + 3 * 10.8)


@pytest.mark.thorough
def test_a_derated_turbine_is_worth_a_boat_only_when_wind_is_coming(tmp_path):
    farm = wired(tmp_path, [fault("P", "WT2", "pitch")])
    light = planned(farm)  # 8 m/s give half of its rating
    assert light.stopped["turbine", "derated_to", "loss_usd_per_day"].rows() == [("WT2", 0.5, 0)]
    farm.wind[31 * 24 : 35 * 24] = 3
    assert planned(farm).timetable.is_empty()
    farm.wind[31 * 24 : 35 * 24], farm.wave[31 * 24 : 35 * 24] = 11, 3
    windy = planned(farm)
    assert windy.timetable["order"].to_list() == ["P"] and windy.stopped["loss_usd_per_day"][0] > 8000


def test_an_orders_own_derate_outranks_its_types(tmp_path):
    orders = [fault("A", "WT1", "pitch", derated_to="25%"), fault("B", "WT2", "pitch", derated_to=0)]
    farm = wired(tmp_path, [*orders, stopped("C", 3, 2, derated_to="0,4")])
    farm.enter(at("16:00", -1), "new", "D", turbine="wt4", hours=2, failed=at("15:00", -1), derated_to="10 %")
    rows = planned(farm).stopped.sort("turbine")["derated_to", "loss_usd_per_day"].rows()
    assert rows == [(0.25, 24 * 3 * 80), (None, 24 * 6 * 80), (0.4, pytest.approx(24 * 1.2 * 80)), (0.1, 24 * 4.8 * 80)]


@pytest.mark.parametrize("cell", ["50", "half", "-0.5", "150%"])
@pytest.mark.thorough
def test_a_derate_that_cannot_be_read_is_an_error(tmp_path, cell):
    with pytest.raises(InputError, match=rf'orders.csv, line 2: order "A" has derated_to "{cell}". Give a share'):
        planned(wired(tmp_path, [fault("A", "WT1", "pitch", derated_to=cell)]))


def test_a_derate_without_positions_asks_for_them(tmp_path):
    with pytest.raises(InputError, match=r"task_types.pitch.derates_to: .* Add \[farm.positions\]"):
        planned(Coordinator(tmp_path, [], positions=False, task_types={"pitch": TYPES["pitch"]}))
    with pytest.raises(InputError, match=r'order "A" is derated, .* Add \[farm.positions\]'):
        planned(Coordinator(tmp_path, [stopped("A", 1, 2, derated_to=0.5)], positions=False))


def test_the_stopped_turbines_losses_add_up_to_the_farms(tmp_path):
    farm = Coordinator(tmp_path, [stopped(f"F{n}", n, 2) for n in (1, 2, 3)], prices={"saleable_fraction": 0.8})
    assert planned(farm).stopped["loss_usd_per_day"].sum() == pytest.approx(24 * (3 - 0.2 * 6) * HOUR_USD)


def test_a_cable_fault_cuts_off_what_lies_beyond_and_is_reached_at_its_outer_end(tmp_path):
    plan = wired(tmp_path, [fault("C", "wt2 - wt1", "cable")]).plan()
    assert plan.table("stopped")["turbine", "order"].rows() == [("WT2", "C"), ("WT3", "C")]
    assert plan.by_order["C"]["turbine"] == "WT1-WT2" and {step["turbine"] for step in plan.route} == {None, "WT2"}
    assert (
        plan.briefing.count('class="cable"') == 6 * plan.briefing.count('class="map"')
        and "WT1-WT2, faulty" in plan.briefing
    )
    assert not any("stops 2 turbines" in note for note in plan.notes)


@pytest.mark.thorough
def test_a_replan_goes_on_with_the_work_on_a_cable(tmp_path):
    farm = wired(tmp_path, [fault("C", "WT1-WT2", "cable")])
    first, later = farm.plan(), farm.plan(at("09:00"))
    assert later.number == 1 and later.by_order["C"] == first.by_order["C"]


@pytest.mark.parametrize("is_heavy", [False, True], ids=["by crews", "by a called vessel"])
@pytest.mark.thorough
def test_a_repair_behind_a_dead_cable_waits_until_the_cable_is_near(tmp_path, is_heavy):
    cable = fault("C", "OSS-WT4", "cable", earliest_start=DAY + timedelta(4))
    sections = {"farm": PLANT, "task_types": {"cable": GEARBOX}, "vessels": [HERON, {"name": "Petrel"}]}
    farm = Coordinator(tmp_path, [], **sections) if is_heavy else wired(tmp_path, [])
    farm.orders += [cable, stopped("R", 5, 2)]
    result = planned(farm)
    waiting_usd = dict(result.outlook["order", "waiting_usd_per_day"].rows())
    assert result.timetable.is_empty() and waiting_usd == {"C": 3 * 24 * HOUR_USD, "R": 0}
    farm.orders[1]["turbine"] = "WT3"
    assert planned(farm).timetable["order"].to_list() == ["R"]


def test_a_derated_substation_caps_the_sum_of_its_turbines(tmp_path):
    farm = wired(tmp_path, [fault("T", "OSS", "transformer", derated_to="25%"), stopped("R", 1, 2)])
    table = planned(farm).stopped
    assert table["loss_usd_per_day"].sum() == pytest.approx(24 * (36 - 18) * 80)
    assert table.sort("turbine")["derated_to"].to_list() == [None, *[0.25] * 5]


@EITHER
@pytest.mark.thorough
def test_work_from_shore_is_done_at_once_in_any_weather(tmp_path, positions):
    farm = Coordinator(
        tmp_path, [fault("R", "WT1", "remote")], positions=positions, task_types={"remote": TYPES["remote"]}
    )
    farm.close_the_sea(at("00:00"), 96)
    plan = farm.plan()
    visit = plan.by_order["R"]
    assert (visit["start"], visit["end"], visit["crew"], visit["vessel"]) == (at("00:00"), at("02:00"), None, None)
    assert plan.summary["expected_cost_usd"] == 2 * HOUR_USD and not plan.route and "From shore:" in plan.briefing
    assert plan.table("stopped")["back_at"].to_list() == [at("02:00")] and not plan.waiting
    assert [farm.plan(moment).number for moment in (at("01:00"), at("09:00"))] == [1, 1]

    farm.enter(at("23:00"), "new", "N", turbine="WT2", type="remote", failed=at("22:50"))
    late = farm.plan(at("23:00"), is_checked=False).by_order["N"]
    assert (late["start"], late["end"]) == (at("23:00"), at("01:00", 1))


@pytest.mark.thorough
def test_work_from_shore_heeds_a_hold_and_goes_on_when_that_is_lifted(tmp_path):
    farm = wired(
        tmp_path, [fault("R", "WT1", "remote"), fault("L", "WT2", "remote", earliest_start=DAY + timedelta(2))]
    )
    farm.enter(at("16:00", -1), "hold", "R")
    plan = farm.plan()
    assert not plan.visits and (plan.waiting["R"]["why_not_today"], plan.waiting["R"]["day"]) == ("on_hold", None)
    assert (plan.waiting["L"]["why_not_today"], plan.waiting["L"]["day"]) == ("not_before", DAY + timedelta(2))
    assert plan.summary["expected_cost_usd"] == pytest.approx((62 * 24 + 4) * HOUR_USD)
    farm.enter(at("10:00"), "clear", "R")
    assert farm.plan(at("10:00")).by_order["R"]["start"] == at("10:00")
    farm.enter(at("11:00"), "left", "R", hours=3)
    assert farm.plan(at("11:00")).by_order["R"]["end"] == at("14:00")


@pytest.mark.thorough
def test_the_desk_reports_a_derate_a_cable_fault_and_a_remote_reset(tmp_path, capsys):
    farm = wired(tmp_path, [])
    farm.plan()
    with time_machine.travel(at("04:00"), tick=False) as clock, desk_of(farm.path, farm.lake) as desk:
        assert "WT4-WT6" in desk.get(f"failure?date={DAY}").text
        assert desk.preview("failure", date=DAY, turbine="WT1", hours=2, derated_to="lots").status_code == 400
        assert (
            "WT1 is derated to 30%" in desk.preview("failure", date=DAY, turbine="WT1", hours=2, derated_to="30%").text
        )
        desk.make("failure", date=DAY, turbine="WT1", hours=2, derated_to="30%")
        desk.make("failure", date=DAY, turbine="WT4-WT6", type="cable")
        page = desk.make("failure", date=DAY, turbine="WT2", type="remote").text
        assert "2 of 6, and 1 derated" in page and "derated to 30%" in page and "From shore:" in page
        assert Revision(farm.plans()).table("stopped")["turbine"].sort().to_list() == ["WT1", "WT2", "WT6"]
        clock.move_to(at("22:00"))
        assert "<h2>From shore</h2>" in desk.get(f"close?date={DAY}").text
    assert farm.run("--at", f"{DAY} 22:00") == 0 and "From shore" in capsys.readouterr().out


@pytest.mark.thorough
def test_yearly_rates_hold_for_each_of_the_assets_that_a_type_is_on(tmp_path):
    types = {
        "cable": TYPES["cable"] | {"failures_per_year": 20},
        "look": {"on": "structures", "services_per_year": 36.5},
    }
    backtest = {"operating_days": 20, "tasks": [], "strategies": ["dispatcher"]}
    site = {"turbines": 6, "structures": {"OSS": {}}, "strings": STRINGS}
    schedule = run_study(write_study(tmp_path, steady(120), farm=site, task_types=types, backtest=backtest)).schedule
    assets = schedule.unique("order")["turbine"].to_list()
    assert assets.count("OSS") == 2 and len(assets) > 4 and all("-" in name for name in set(assets) - {"OSS"})


@pytest.mark.thorough
def test_a_replay_counts_a_derate_as_a_cap_on_both_sides(tmp_path):
    (tmp_path / "export.csv").write_text(
        "order,turbine,due,failed,completed,repair_hours,derated_to\nA,WT1,,2021-03-01,2021-03-04,3,50%\n"
    )
    backtest = {"work_orders": "export.csv", "operating_days": 10, "tasks": [], "strategies": ["dispatcher"]}
    result = run_study(write_study(tmp_path, steady(110, wind=12.0), farm={"positions": grid(3)}, backtest=backtest))
    assert result.recorded["recorded_lost_usd"].to_list() == [pytest.approx(4 * 24 * 4.8 * 80)]
    assert result.kpis["downtime_minutes"].to_list() == [180]
