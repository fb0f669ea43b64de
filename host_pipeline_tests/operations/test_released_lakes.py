"""Lakes that each release stored for a day on which crews go to sea. Never remake them."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from host_pipeline_tests.support.coordinator import Coordinator, at, stopped
from host_pipeline_tests.support.route_checker import in_utc

STORED = Path(__file__).parents[1] / "stored" / "at-sea"


def opened(folder, release):
    farm = Coordinator(folder, [stopped("A", 1, 7), stopped("B", 2, 7), stopped("C", 3, 2)])
    shutil.unpack_archive(STORED / f"{release}.zip", folder)
    return farm


@pytest.mark.thorough
@pytest.mark.parametrize("release", ["8d5141b", "d4d4ca4"])
def test_a_crew_that_an_earlier_release_sent_out_is_fetched(tmp_path, release):
    farm = opened(tmp_path, release)
    stored = {file.name: file.read_bytes() for file in farm.plans().glob("*.*")}
    farm.enter(at("11:00"), "out", vessel="Tern" if release == "d4d4ca4" else "Petrel")
    plan = farm.plan(at("11:00"), is_checked=False)
    at_work = [visit for visit in plan.visits if visit["order"] in "AB"]
    assert plan.number == 2 and len(at_work) == 2 and all(visit["start"] < at("11:00") for visit in at_work)
    assert all(plan.steps("return", visit["crew"]) for visit in at_work) and not plan.alerts
    assert {file.name: file.read_bytes() for file in (farm.plans() / "revisions" / "1").glob("*.*")} == stored


def test_a_rescue_that_the_last_release_began_goes_on_and_its_log_still_holds(tmp_path):
    farm = opened(tmp_path, "308bb99")
    route = in_utc(pl.read_parquet(farm.plans() / "route.parquet").with_columns(shift=None).to_dicts())
    plan = farm.plan(at("08:30"), is_checked=False)
    assert (plan.number, plan.route) == (2, route) and plan.steps("return", 1)[0]["vessel"] == "Tern"
    assert any("They still apply: C (hold), Petrel (out)." in note for note in plan.notes)
    assert set(farm.plan(day=1).by_order) == {"A", "B"}
