"""The yearly costs and the contract in a backtest's books, and how the contract steers a plan."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from host_pipeline.study.sections.contract import Contract
from host_pipeline.study.tables.backtests import COST_COMPONENTS
from host_pipeline_tests.support.coordinator import DAY as PLAN_DAY
from host_pipeline_tests.support.coordinator import Coordinator, fleet, grid, stopped
from host_pipeline_tests.support.farms import all_tables, failure, rough, run, steady, write_study

TERMS = {"availability_pct": 99, "damages_usd_per_point": 1e6}


@pytest.mark.parametrize(("pct", "usd"), [(96.5, 500), (97, 0), (90, 4000), (98.5, -150)])
def test_damages_count_in_proportion_up_to_their_limit(pct, usd):
    terms = {"damages_usd_per_point": 1000, "max_damages_usd": 4000, "bonus_usd_per_point": 100}
    assert Contract(availability_pct=97, **terms).damages_usd(pct) == pytest.approx(usd)


@pytest.mark.parametrize("basis", ["time", "production"])
def test_the_books_hold_salaries_fixed_costs_and_damages(tmp_path, basis):
    wind, wave = steady(200)
    wave[24 * 10 : 24 * 13] = 3
    tables = run(
        tmp_path,
        (wind, wave),
        ["dispatcher"],
        failures=[failure(1, 10, 4)],
        backtest={"operating_days": 73},
        crews={"year_usd": 1000},
        costs={"fixed_year_usd": {"base": 500, "insurance": 1000}},
        contract={"availability_pct": 100, "damages_usd_per_point": 1e6, "excused": ["waves"], "basis": basis},
    )
    kpis = tables["kpis"].row(0, named=True)
    assert (kpis["salary_cost_usd"], kpis["fixed_cost_usd"], kpis["excused_minutes"]) == (400, 300, 72 * 60)
    points = 100 * (5 + 4) / (3 * 73 * 24)  # from midnight to dawn, and the work
    assert (kpis["contract_availability_pct"], kpis["damages_usd"]) == pytest.approx((100 - points, 1e6 * points / 5))
    assert kpis["total_cost_usd"] == pytest.approx(sum(kpis[name] for name in COST_COMPONENTS))


def test_a_row_of_years_holds_only_its_own_days(tmp_path):
    tables = run(tmp_path, steady(60), failures=[failure(1, 2, 4), failure(2, 9, 40)], backtest={"operating_days": 10})
    years, books, kpis = tables["years"], tables["daily_books"], tables["kpis"].row(0, named=True)
    assert years["days"].to_list() == [10, 0] and years["time_availability_pct"][1] is None
    assert years["total_cost_usd"][0] == pytest.approx(books["total_cost_usd"][:10].sum())
    assert years["total_cost_usd"].sum() == pytest.approx(kpis["total_cost_usd"])
    assert kpis["downtime_after_h"] == kpis["downtime_h"] - books["downtime_h"][:10].sum() > 0


@pytest.mark.thorough
def test_a_vessel_that_never_sails_changes_no_cause(tmp_path):
    sturdy = {"name": "Sturdy", "max_wave_m": 9, "day_usd": 1e7}
    failures = [failure(1 + number % 3, 4 * number, 5) for number in range(6)]
    alone, beside = (
        run(tmp_path / str(len(vessels)), rough(1, 80), failures=failures, vessels=vessels)["kpis"].select(
            "^waiting_.*$"
        )
        for vessels in ([{"name": "Tern"}], [{"name": "Tern"}, sturdy])
    )
    assert alone.equals(beside) and alone["waiting_waves_h"][0] > 0


@pytest.mark.thorough
def test_waiting_is_put_down_to_a_part_a_charter_and_a_vessel(tmp_path):
    tables = all_tables(
        write_study(
            tmp_path,
            steady(700),
            vessels=[{"name": "Tern", "unavailable": [date(2021, 3, 21)]}, {"name": "Jack", "mobilization_days": 5}],
            parts={"seal": {"lead_days": 3}},
            task_types={"leak": {"part": "seal"}, "gearbox": {"vessels": ["Jack"]}},
            backtest={
                "strategies": ["dispatcher"],
                "tasks": [],
                "failures": [failure(1, 0, 2, type="leak"), failure(2, 0, 8, type="gearbox"), failure(3, 20, 2)],
            },
        )
    )
    hours = tables["kpis"].select("waiting_parts_h", "waiting_charter_h", "waiting_vessels_h", "waiting_other_h")
    assert hours.row(0) == (72, 120, 15, 72 + 120 + 15)


@pytest.mark.parametrize("positions", [{}, grid(3)])
@pytest.mark.thorough
def test_drawn_services_keep_to_their_season(tmp_path, positions):
    service = {"services_per_year": 1, "repair_hours": 6, "season": {"from": "04-10", "to": "05-20"}}
    sections = {
        "task_types": {"service": service},
        "farm": {"positions": positions},
        "backtest": {"operating_days": 120},
    }
    tables = run(tmp_path, steady(220), ["host-plus", "dispatcher"], **sections)
    days = tables["schedule"]["start"].dt.date()
    assert len(days) == 6 and days.is_between(date(2021, 4, 10), date(2021, 5, 20)).all()
    assert set(tables["tasks"]["fails"]) == {date(2021, 5, 21)}


@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize(
    ("contract", "sails"),
    [
        (None, False),
        (TERMS | {"availability_pct": 99.99}, True),
        (TERMS | {"availability_pct": 50}, False),
        (TERMS | {"max_damages_usd": 0}, False),
    ],
)
@pytest.mark.thorough
def test_a_guarantee_at_risk_sends_a_boat_to_a_turbine_that_would_make_nothing(tmp_path, positions, contract, sails):
    """Tomorrow a boat goes out anyway, and until then there is no wind."""
    orders = [stopped("A", 1, 2), stopped("B", 2, 2, earliest_start=date(2021, 4, 1))]
    farm = Coordinator(
        tmp_path,
        orders,
        positions=positions,
        contract=contract,
        vessels=fleet(1, 2, day_usd=12_000),
        planning={"horizon_days": 11},
    )
    farm.wind[30 * 24 : 31 * 24 + 12] = 1
    plan = farm.plan()
    assert bool(plan.visits) == sails
    assert plan.table("stopped").select(pl.col("^loss.*$")).to_numpy().max() < 24 * 12 * 80, "that is real revenue"


@pytest.mark.thorough
def test_the_contract_calls_the_jack_up_sooner(tmp_path):
    def called(contract):
        jack_up = {"name": "Jack", "mobilization_days": 30, "min_charter_days": 20, "day_usd": 150_000}
        types = {"gearbox": {"vessels": ["Jack"], "failures_per_year": 0.1, "repair_hours": 40}}
        order = stopped("G", 1, 40, type="gearbox")
        sections = {"vessels": [*fleet(1, 2), jack_up], "task_types": types, "contract": contract}
        farm = Coordinator(tmp_path / str(bool(contract)), [order], 30, **sections)
        return farm.plan().table("charters")["called"][0]

    assert PLAN_DAY == called(TERMS | {"damages_usd_per_point": 5e6}) < called(None)


def test_only_the_planners_share_of_lost_revenue_counts(tmp_path):
    whole, half = (
        run(
            tmp_path / str(share),
            None,
            ["dispatcher"],
            failures=[failure(1, 0, 4)],
            contract={"availability_pct": 90, "revenue_share": share},
        )
        for share in (1, 0.5)
    )
    assert np.isclose(whole["kpis"]["lost_revenue_usd"][0], 2 * half["kpis"]["lost_revenue_usd"][0])
