"""The yardstick's rules of thumb, with and without positions."""

import numpy as np
import pytest

from host_pipeline.backtest.results.kpis import summarize
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.farms import DAY, failure, in_a_row, rough, run, steady, task


@pytest.fixture(params=[{}, {"positions": in_a_row()}], ids=["hourly", "routed"])
def dispatch(request, tmp_path):
    def schedule(hours=None, **sections):
        return run(tmp_path, hours, ["dispatcher"], farm=request.param, **sections)["schedule"]

    return schedule


def days(schedule):
    return {turbine: (start.date() - DAY).days for turbine, start in schedule["turbine", "start"].rows()}


def test_stopped_turbines_go_first_and_then_the_earliest_due(dispatch):
    schedule = dispatch(tasks=[task(1, 9, 9), task(2, 7, 9)], failures=[failure(3, 0, 9)], crews={"count": 1})
    assert days(schedule) == {"WT3": 0, "WT2": 1, "WT1": 2}


def test_a_crew_does_all_that_fits_on_its_turbine(dispatch):
    schedule = dispatch(tasks=[task(1, 5, 6), task(2, 6, 6), task(1, 15, 6)], crews={"count": 1})
    assert [(turbine, (start.date() - DAY).days) for turbine, start in schedule["turbine", "start"].rows()] == [
        ("WT1", 0),
        ("WT1", 0),
        ("WT2", 1),
    ]


def test_no_vessel_sails_for_a_trifle(dispatch):
    assert days(dispatch(tasks=[task(1, 9, 1)])) == {"WT1": 7}
    assert days(dispatch(tasks=[task(1, 9, 1)], failures=[failure(2, 3, 1)])) == {"WT1": 3, "WT2": 3}


@pytest.mark.parametrize(("clear_from", "start_hour"), [(12, 12), (24, 5)])
def test_it_keeps_a_margin_where_the_day_allows(dispatch, tmp_path, clear_from, start_hour):
    wind, wave = steady(20)
    wave[:clear_from] = 1.45
    schedule = dispatch((wind, wave), failures=[failure(1, 0, 4)], forecast={"file": "weather.csv"})
    assert (schedule["start"][0].date(), schedule["start"][0].hour) == (DAY, start_hour)


def test_the_saving_against_it_has_an_interval(tmp_path):
    backtest = {"scenarios": 4, "step_days": 12}
    tasks = [task(1, 5, 6), task(2, 9, 6)]
    kpis = run(
        tmp_path, rough(1, 90), ["dispatcher", "host-plus"], tasks, backtest=backtest, planning={"horizon_days": 12}
    )["kpis"]
    theirs, ours = (kpis.filter(strategy=name)["total_cost_usd"].to_numpy() for name in ("dispatcher", "host-plus"))
    ratio = ours.sum() / theirs.sum()
    margin = 3.182446 * np.std(ours - ratio * theirs, ddof=1) / 2 / theirs.mean()  # Student's, for four scenarios
    row = summarize(load_study(tmp_path / "study.toml"), kpis).select("^below_dispatcher.*$").row(1)
    assert row == pytest.approx([100 * (1 - ratio + side * margin) for side in (0, -1, 1)], abs=1e-3)
