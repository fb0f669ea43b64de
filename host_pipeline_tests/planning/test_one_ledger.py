"""The planner, the books and the briefing go by the same costs and rules."""

from datetime import date, timedelta

import numpy as np
import pytest

from host_pipeline import InputError, plan_day
from host_pipeline.backtest.orders import scenario_work
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.conditions.forecasts.expectation import perfect
from host_pipeline.farm.books.ledger import Activities, crews_carried, keep_ledger
from host_pipeline.farm.state import FarmState
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import problem_of
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.trips import day
from host_pipeline.planning.trips.annealing import anneal
from host_pipeline.planning.trips.inputs.chart import chart_of
from host_pipeline.planning.trips.inputs.sea import sea_of
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.judging.worth import MINUTE_USD, STAY_USD
from host_pipeline.planning.trips.moves.menu import menu
from host_pipeline.planning.trips.read_out import trips_of
from host_pipeline.planning.trips.records import copy_of, empty_draft, new_scratch
from host_pipeline.planning.trips.search import sailing, worth_usd
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.put_off import STEPS
from host_pipeline.sources.orders.reader import MAX_OPEN_ORDERS
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.sections.shifts import WHOLE_DAY
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm
from host_pipeline_tests.support.coordinator import Coordinator, at, fleet, stopped
from host_pipeline_tests.support.farms import DAY, failure, hourly_csv, in_a_row, run, steady, task, write_study

HEADER = "order,turbine,type,due,failed,earliest_start,repair_hours,hours_done"
FREE_CREWS = {"crew_hour_usd": 0, "overtime_hour_usd": 0}


def tangled_day(folder, seed):
    """Many tasks on few turbines, behind two structures whose turbines overlap. Some turbines are derated."""
    random, (wind, wave) = np.random.default_rng(seed), steady(12)
    types = {
        "plain": {},
        "pair": {"crews": 2},
        "look": {"stops_turbine": False},
        "long": {"shortest_visit_hours": 1, "runs_between_visits": False},
    }
    capped = {"pitch": {"derates_to": 0.6}, "yaw": {"derates_to": 0.3, "stops_turbine": False}}
    capped |= {"blade": types["long"] | {"derates_to": 0.45}}
    places = ["WT1", "WT2", "WT3", "WT4", "WT1", "WT2", "north", "south", "WT1-WT2"]
    tasks = [
        {
            "turbine": str(random.choice(places)),
            "type": str(random.choice(list(types))),
            "residual_life_days": int(random.choice([0, 9, 9, 9, 9])),
            "repair_hours": int(random.integers(1, 24)) / 4,
        }
        for _ in range(12)
    ]
    for each in tasks[:4] if seed % 3 else ():
        each |= {
            "turbine": str(random.choice(places[:4])),
            "type": str(random.choice(list(capped))),
            "residual_life_days": 0,
        }
    structures = {
        "north": {"position": [40.02, -73.02], "stops": ["WT1", "WT2", "WT3"]},
        "south": {"position": [39.99, -73.02], "stops": ["WT3", "WT4"]},
    }
    path = write_study(
        folder,
        (random.uniform(3, 14, len(wind)).round(1), wave),
        price=random.normal(70, 40, len(wind)).round(),
        farm={"turbines": 4, "positions": in_a_row(4), "structures": structures, "ratings": {"WT2": 6.0}}
        | {"strings": [["north", "WT1", "WT2", "WT3"]]},
        prices={"saleable_fraction": [1, random.choice([1, 0.8, 0.4], 24).tolist()][seed % 2]},
        crews={"count": 5, "regular_hours": 3},
        vessels=[{"name": "a", "passage_hours": 0.5, "crew_seats": 3}, {"name": "b", "passage_hours": 1.25}],
        task_types=types | capped,
        backtest={"tasks": tasks},
    )
    study = load_study(path)
    actual = next(iter(scenarios(study, load_inputs(study, Downloads()), [DAY]))).actual
    state = FarmState(DAY, tuple(each.order for each in scenario_work(study, DAY)))
    return problem_of(study, state, perfect(actual), 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_costs_any_trips_as_the_ledger_does(tmp_path, seed):
    problem = tangled_day(tmp_path, seed)
    costing, nothing = Costing(problem, STRATEGIES["host-plus"]), np.zeros(len(problem.tasks))
    chart = chart_of(costing, 0, WHOLE_DAY, (), openings(costing)[..., 0] > 0)
    sea = sea_of(chart, Stakes(nothing, np.zeros((len(nothing), STEPS + 1)), nothing, nothing, nothing))
    draft, visits = empty_draft(sea), 0

    def ledger_usd(trips):
        activities = Activities([visit for trip in trips for visit in trip.visits], crews_carried(trips))
        usd = keep_ledger(problem.orders, activities, chart.conditions, problem.resources, problem.costs).usd
        return sum(each.sum() for name, each in usd.items() if name not in ("task_cost_usd", "late_cost_usd"))

    for step in range(25):  # so hot that it keeps every change that can be sailed
        anneal(
            sea,
            draft,
            copy_of(draft),
            copy_of(draft),
            new_scratch(sea),
            np.arange(2),
            menu(),
            np.array([1e9]),
            60,
            step,
        )
        trips, stops = trips_of(sea, draft, chart), draft.trips["stops"]
        last_stops = sum(draft.routes["minute"][vessel, stops[vessel] - 1] for vessel in sailing(draft))
        ties_usd = STAY_USD * stops.sum() / 2 + MINUTE_USD * last_stops
        assert -worth_usd(draft) - ties_usd == pytest.approx(ledger_usd(trips) - ledger_usd([]), abs=1e-4)
        visits += sum(len(trip.visits) for trip in trips)
    assert visits > 50


def test_the_search_weighs_a_visit_by_the_chance_that_is_reported(tmp_path, monkeypatch):
    """The wind and the waves each fail in some members, and not in the same ones."""
    seen, read_out = [], day.trips_of
    monkeypatch.setattr(day, "trips_of", lambda *found: seen.append(found) or read_out(*found))
    farm = Coordinator(tmp_path, [stopped("A", 1, 4, type="lift"), stopped("B", 2, 4)], vessels=fleet(1, 4))
    random, (wind, wave) = np.random.default_rng(0), steady(75, wind=6.0)
    measured = {"wind_speed_mps": wind * random.lognormal(0, 0.1, len(wind)), "wave_height_m": wave}
    measured["wave_height_m"] = wave * np.repeat(random.lognormal(0, 0.2, 75), 24)
    (tmp_path / "weather.csv").write_text(hourly_csv(**measured))
    farm.wind[30 * 24 : 31 * 24], farm.wave[30 * 24 : 31 * 24] = 10, 1.4
    farm.close_the_sea(at("00:00", 1), 72)
    reported, (_, draft, chart) = farm.plan().by_order, seen[0]
    weighed = {name: draft.visits["chance"][job] for name, job in chart.job_of_order.items()}
    assert {name: row["chance"] for name, row in reported.items()} == pytest.approx(weighed, abs=0.005)
    assert 0 < weighed["A"] < weighed["B"] < 1


@pytest.mark.thorough
@pytest.mark.parametrize("positions", [in_a_row(), {}], ids=["positions", "no positions"])
def test_whether_a_repair_is_split_is_decided_when_it_is_planned(tmp_path, positions):
    place = {"latitude": 54, "longitude": 0, "positions": positions}
    backtest = {"first_day": date(2021, 6, 1), "scenarios": 1}
    work = [failure(1, 0, 10), failure(2, 183, 10)]
    tables = run(tmp_path, steady(380), failures=work, farm=place, access={"daylight": "sun"}, backtest=backtest)
    assert tables["schedule"]["start"].dt.date().to_list() == [date(2021, 6, 1), date(2021, 12, 1), date(2021, 12, 2)]


@pytest.mark.parametrize("positions", [in_a_row(), {}], ids=["positions", "no positions"])
def test_a_charter_ends_with_the_horizon_for_the_planner_and_the_books_alike(tmp_path, positions):
    wind, wave = steady(45)
    wind[28 * 24 : 29 * 24] = 7
    sections = {"vessels": [{"name": "own", "on_charter": True}], "planning": {"horizon_days": 12}}
    tables = run(
        tmp_path, (wind, wave), ["fcfs", "hindsight"], [task(1, 30, 4)], farm={"positions": positions}, **sections
    )
    assert tables["kpis"]["vessel_cost_usd", "total_cost_usd"].rows() == [(12 * 2500, 12 * 2500 + 5000 + 4 * 480)] * 2


def test_no_vessel_is_hired_for_a_turbine_that_a_substation_keeps_stopped(tmp_path):
    site = {"positions": in_a_row(), "structures": {"OSS": {"position": [40.0, -73.02], "stops": "all"}}}
    orders = ["S,OSS,,,2021-03-30,2021-04-03,4,", "R,WT1,,,2021-03-30,,2,"]
    result = plan_day(farm(tmp_path, orders, header=HEADER, farm=site), PLAN_DAY)
    assert result.timetable.is_empty() and result.outlook["day"].to_list() == [date(2021, 4, 3)] * 2
    assert plan_day(farm(tmp_path, orders[1:], header=HEADER, farm=site), PLAN_DAY).timetable.height == 1


@pytest.mark.parametrize("positions", [in_a_row(), {}], ids=["positions", "no positions"])
def test_a_turbine_runs_again_when_the_last_work_on_it_ends(tmp_path, positions):
    orders = ["R,WT1,,,2021-03-30,,2,", "P,WT1,,2021-03-31,,,7,"]
    result = plan_day(farm(tmp_path, orders, header=HEADER, farm={"positions": positions}), PLAN_DAY)
    ends = dict(result.timetable["order", "end"].rows())
    assert ends["R"] < ends["P"] and result.stopped["order", "back_at"].rows() == [("P", ends["P"])]


@pytest.mark.thorough
def test_forty_quick_resets_are_all_done_on_one_trip(tmp_path, short_search):
    site = {"turbines": 40, "positions": {f"WT{n + 1}": [40 + n // 8 / 200, -73 + n % 8 / 150] for n in range(40)}}
    orders = [f"R{n},WT{n + 1},,,2021-03-30,,0.25," for n in range(40)]
    sections = {"vessels": [{"name": "v", "transfer_minutes": 3}], "crews": {"count": 4}}
    assert plan_day(farm(tmp_path, orders, header=HEADER, farm=site, **sections), PLAN_DAY).timetable.height == 40


def test_one_stay_holds_any_number_of_jobs(tmp_path, short_search):
    orders = [f"C{n},WT1,,2021-03-31,,,0.25," for n in range(20)]
    result = plan_day(
        farm(tmp_path, orders, header=HEADER, farm={"positions": in_a_row()}, crews={"count": 1}), PLAN_DAY
    )
    assert (result.timetable.height, result.route.height) == (20, 4)


def test_a_split_leaves_half_an_hour_or_nothing(tmp_path):
    """The shift leaves 510 minutes, which is 7 too few."""
    sections = {"crews": {"count": 1, "max_shift_hours": 12}, "vessels": [{"name": "v", "passage_hours": 1.5}]}
    tables = run(tmp_path, failures=[failure(1, 0, 517 / 60)], farm={"positions": in_a_row()}, **sections)
    assert tables["schedule"]["work_minutes"].to_list() == [487, 30]


def test_the_outlook_books_no_vessel_for_a_trifle_that_can_wait(tmp_path):
    orders = ["big,WT1,x,2021-04-20,,2021-04-04,8,", "small,WT2,x,2021-04-20,,,0.5,"]
    orders += [f"W{n},WT3,x,2021-04-25,,2021-04-04,0.5," for n in range(26)]  # too many for whole vessels in the model
    wind, wave = steady(60)
    wind[32 * 24 : 33 * 24], wind[34 * 24 : 35 * 24] = 3, 4
    sections = {"task_types": {"x": {"late_usd_per_day": 500}}, "vessels": [{"name": "v", "day_usd": 6500}]}
    path = farm(
        tmp_path, orders, (wind, wave), header=HEADER, farm={"positions": in_a_row()}, costs=FREE_CREWS, **sections
    )
    assert plan_day(path, PLAN_DAY).vessel_days.filter(status="book")["day"].to_list() == [date(2021, 4, 4)]


def test_two_vessels_never_transfer_at_one_turbine_at_once(tmp_path):
    vessels = [{"name": name, "crew_seats": 1} for name in "ab"]
    work = [failure(1, 0, 9, type="x", name=name) for name in "AB"]
    tables = run(tmp_path, failures=work, farm={"positions": in_a_row()}, vessels=vessels, task_types={"x": {}})
    first, second = tables["routes"].filter(action="drop off")["time"].sort()
    assert timedelta(minutes=15) <= second - first <= timedelta(minutes=30)


@pytest.mark.parametrize("hours_done", [3, 4.5])
def test_an_order_that_has_used_up_its_estimate_stays_in_the_plan(tmp_path, hours_done):
    result = plan_day(farm(tmp_path, [f"A,WT1,,,2021-03-30,,3,{hours_done}"], header=HEADER), PLAN_DAY)
    assert result.timetable["work_minutes", "finishes"].rows() == [(60, True)]
    assert any(
        f"A has {hours_done} h done" in note and "1 h to remain" in note for note in result.plan_summary["notes"][0]
    )


@pytest.mark.thorough
def test_too_many_orders_are_refused_at_once(tmp_path):
    orders = [f"O{n},WT1,,2021-04-20,,,1," for n in range(MAX_OPEN_ORDERS + 1)]
    with pytest.raises(InputError, match=r"orders.csv: 20,001 orders are open on 2021-03-31, and the limit is 20,000"):
        plan_day(farm(tmp_path, orders, header=HEADER), PLAN_DAY)


def test_a_model_too_large_to_build_without_positions_is_refused(tmp_path):
    vessels = [{"name": f"v{n}", "passage_hours": n / 50} for n in range(50)]
    path = farm(tmp_path, [f"O{n},WT1,,2021-04-20,,,1," for n in range(801)], header=HEADER, vessels=vessels)
    with pytest.raises(InputError, match=r"study.toml: 801 orders .* 50 kind.* 40,000. Add \[farm.positions\]"):
        plan_day(path, PLAN_DAY)


def test_a_daily_plan_does_not_see_the_days_curtailment(tmp_path):
    def planned(saleable):
        path = farm(
            tmp_path, ["A,WT1,,2021-04-20,,,4,"], header=HEADER, price=[80] * 1440, prices={"saleable_column": "sold"}
        )
        sold = np.ones(1440)
        sold[30 * 24 + 12 : 30 * 24 + 18] = saleable
        (tmp_path / "prices.csv").write_text(hourly_csv(price=[80] * 1440, sold=sold))
        result = plan_day(path, PLAN_DAY)
        return result.timetable.rows(), result.outlook.rows(), result.plan_summary["expected_cost_usd"][0]

    assert planned(0.1) == planned(1)
