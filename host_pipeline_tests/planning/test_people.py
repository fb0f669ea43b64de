"""Rules for people: rest, reach, crews on one turbine, a vessel's own crews and its earliest departure."""

from datetime import timedelta

import polars as pl
import pytest

from host_pipeline import InputError
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import Coordinator, at, fleet, stopped
from host_pipeline_tests.support.farms import DAY, failure, in_a_row, run, write_study

BOTH = ["host-plus", "fcfs"]


def typed(turbine, hours, name):
    return failure(turbine, 0, hours, type="x", name=name)


def backtest(folder, failures, turbines=3, **sections):
    farm = {"turbines": turbines, "positions": in_a_row(turbines)}
    return run(folder, None, BOTH, failures=failures, farm=farm, task_types={"x": {}}, **sections)


def test_a_crew_rests_between_its_days(tmp_path):
    sections = {"vessels": [{"name": "v", "passage_hours": 1}], "crews": {"count": 1, "min_rest_hours": 11}}
    routes = backtest(tmp_path, [failure(1, 0, 25)], **sections)["routes"].filter(
        pl.col("turbine").is_null(), strategy="host-plus"
    )
    assert routes["time"].dt.strftime("%H:%M").to_list()[:3] == ["04:00", "21:00", "08:00"]


def test_a_daily_plan_rests_crews_from_the_plan_for_the_day_before(tmp_path):
    farm = Coordinator(tmp_path, [stopped("A", 1, 30, type="repair")], crews={"count": 1, "min_rest_hours": 14})
    assert farm.plan().route[-1]["time"] == at("17:00") and farm.plan(day=1).route[0]["time"] == at("07:00", 1)


def test_a_vessel_stays_within_reach_of_its_crews(tmp_path):
    def most_out_at_once(**crews):
        routes = backtest(tmp_path, [typed(1, 5, "A"), typed(9, 5, "B")], 9, crews=crews)["routes"]
        return [action for action in routes.filter(strategy="host-plus")["action"] if action != "depart"][:2].count(
            "drop off"
        )

    assert (most_out_at_once(), most_out_at_once(max_reach_minutes=20)) == (2, 1)


def test_a_turbine_holds_only_so_many_crews(tmp_path):
    work = [typed(1, 4, name) for name in "ABC"]
    ends = [
        backtest(tmp_path, work, crews={"count": 3, **more})["schedule"].filter(strategy="host-plus")["end"].max()
        for more in ({}, {"max_per_turbine": 2})
    ]
    assert ends[1] - ends[0] == timedelta(hours=4)


def test_a_vessel_has_its_own_crews_and_its_earliest_departure(tmp_path):
    vessels = [
        {"name": "a", "crews": [3], "earliest_departure": "07:30", "day_usd": 10},
        {"name": "b", "crew_seats": 1},
    ]
    tables = backtest(tmp_path, [typed(1, 9, "A"), typed(2, 9, "B")], vessels=vessels, crews={"count": 3})
    departures = tables["routes"].filter(strategy="host-plus", action="depart")
    assert [(name, f"{time:%H:%M}", crews) for name, time, crews in departures["vessel", "time", "crews"].rows()] == [
        ("a", "07:30", [3]),
        ("b", "05:00", [1]),
    ]


def test_a_name_is_accepted_for_a_crews_number(tmp_path):
    crews = {"names": {"2": "Blue"}, "skills": {"blue": ["hv"]}, "unavailable": {"Blue": [DAY]}}
    study = load_study(
        write_study(tmp_path, crews=crews, farm={"positions": in_a_row()}, vessels=[{"name": "v", "crews": ["Blue"]}])
    )
    assert (list(study.crews.skills_of(1)), study.crews.days_off(1), study.fleet[0].crews) == (["hv"], [DAY], {1})


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"crews": {"min_rest_hours": 11}}, "crews.min_rest_hours: .* Add .farm.positions"),
        ({"crews": {"max_reach_minutes": 45}}, "crews.max_reach_minutes: .* Add .farm.positions"),
        ({"crews": {"max_per_turbine": 1}}, "crews.max_per_turbine: .* Add .farm.positions"),
        ({"vessels": fleet(1, 2, crews=[1])}, "Petrel.crews: .* Add .farm.positions"),
        ({"vessels": fleet(1, 2, earliest_departure="05:30")}, "Petrel.earliest_departure: .* Add .farm.positions"),
        ({"vessels": fleet(1, 2, earliest_departure="dawn")}, "not a time of day"),
        ({"vessels": fleet(2, 2, crews=[1])}, "crew 1 belongs to Petrel already"),
        ({"vessels": fleet(1, 2, crews=["Green"])}, 'there is no crew "Green"'),
        ({"crews": {"names": {"3": "Blue"}}}, "from 1 to 2"),
        ({"crews": {"names": {"1": "2"}}}, "taken for a number"),
        ({"crews": {"max_per_turbine": 1}, "task_types": {"x": {"crews": 2}}}, "more than crews.max_per_turbine"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_an_error(tmp_path, sections, words):
    with pytest.raises(InputError, match=words):
        load_study(write_study(tmp_path, **sections))
