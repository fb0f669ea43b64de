import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from host_pipeline import InputError, budget
from host_pipeline.management.weather_years import dated_anew
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.tables.backtests import COST_COMPONENTS
from host_pipeline_tests.support.farms import command, rough, steady, write_study

SECTIONS = {
    "farm": {"turbines": 3, "timezone": "America/New_York"},
    "crews": {"year_usd": 100_000},
    "costs": {"fixed_year_usd": {"base": 900_000}},
    "vessels": [{"name": "=Tern", "on_charter": True, "day_usd": 1000}],
    "task_types": {"reset": {"failures_per_year": 3, "repair_hours": 3}, "service": {"services_per_year": 1}},
    "contract": {"availability_pct": 99.9, "damages_usd_per_point": 1e5},
    "backtest": {"strategies": ["dispatcher"], "tasks": []},
}
FIRST_HOUR = datetime(2017, 1, 1, 5, tzinfo=UTC)


@pytest.mark.thorough
def test_a_leap_years_budget_adds_up(tmp_path, capsys):
    path = write_study(tmp_path, rough(0, 3 * 365 + 100), start=FIRST_HOUR, **SECTIONS)
    status, out, said = command(
        capsys, "budget", path, "--year", 2028, "--lake", tmp_path / "lake", "--workers", 1, "--json"
    )
    assert status == 0 and "only 3 whole" in said
    assert "Add operating_days" in command(capsys, "run", path, "--lake", tmp_path / "lake")[2]
    lines = pl.DataFrame(json.loads(out)["budget"], infer_schema_length=None)
    year = dict(lines.filter(pl.col("month").is_null())["line", "mean"].rows())
    assert (year["salary_cost_usd"], year["fixed_cost_usd.base"], year["vessel_cost_usd.=Tern"]) == pytest.approx(
        (2e5, 9e5, 366e3)
    )
    assert (
        year["total_cost_usd"] == pytest.approx(sum(year[name] for name in COST_COMPONENTS)) and year["damages_usd"] > 0
    )
    assert year["task_cost_usd"] == pytest.approx(year["task_cost_usd.reset"] + year["task_cost_usd.service"])
    months = lines.drop_nulls("month").group_by("line").agg(pl.col("mean").sum(), pl.len())
    for line, total, count in months.rows():
        assert count == 12 and (line.endswith("_pct") or total == pytest.approx(year[line], abs=1e-3)), line
    assert (lines["p10"] <= lines["p50"]).all() and (lines["p50"] <= lines["p90"]).all()
    assert lines.filter(pl.col("month").is_null(), line="cm_actions").select(pl.col("p90") > pl.col("p10")).item()
    assert year["time_availability_pct"] == pytest.approx(100 - 100 * year["downtime_h"] / (3 * 8784), abs=0.01)
    (file,) = (tmp_path / "lake").rglob("budget.xlsx")
    sheet = CalamineWorkbook.from_path(file).get_sheet_by_name("Year").to_python()
    assert sheet[1][:2] == ["Total cost, USD", pytest.approx(year["total_cost_usd"])]
    assert "3 weather year(s) from 2017 to 2019" in file.with_suffix(".html").read_text(encoding="utf-8")


def test_weather_keeps_its_date_and_hour_in_another_year():
    times = pl.datetime_range(FIRST_HOUR, FIRST_HOUR + timedelta(730), "1h", eager=True)
    hours = pl.DataFrame({"time": times, "from": times, "filled": False})
    moved = dict(dated_anew(hours, {2028: 2018, 2029: 2017}, ZoneInfo("America/New_York"))["time", "from"].rows())
    assert len(moved) == 24 * (366 + 365) and None not in moved.values()
    for target, source in (
        ("2028-02-29 12", "2018-02-28 12"),
        ("2028-07-04 09", "2018-07-04 09"),
        ("2029-01-01 05", "2017-01-01 05"),
    ):
        assert moved[datetime.fromisoformat(f"{target}:00Z")] == datetime.fromisoformat(f"{source}:00Z")


@pytest.mark.parametrize(
    ("days", "changes", "message"),
    [
        (200, {}, "no calendar year with 90%"),
        (400, {"task_types": None, "backtest": {"tasks": []}}, "failures_per_year"),
    ],
)
def test_a_study_that_cannot_make_a_budget_is_told_what_it_lacks(tmp_path, days, changes, message):
    with pytest.raises(InputError, match=message):
        budget(write_study(tmp_path, steady(days), start=FIRST_HOUR, **SECTIONS | changes), 2027)


@pytest.mark.slow
def test_the_papers_are_dagster_jobs(tmp_path):
    sections = SECTIONS | {"choices": {"crews.count": [1, 2]}, "forecast": {"source": "simulated"}}
    sections["backtest"] = sections["backtest"] | {"first_day": date(2017, 6, 1), "operating_days": 30}
    path = write_study(tmp_path, rough(0, 400), start=FIRST_HOUR, operations={"source": "synthetic"}, **sections)
    definitions = all_definitions(Setup(open_lake(str(tmp_path / "lake"), load_study(path)), workers="1"))
    definitions.get_repository_def().load_all_definitions()
    configs = {
        "budget": {"budget_lines": {"config": {"year": 2027}}},
        "statement": {"statement_months": {"config": {"month": "2017-03"}}},
        "choose": {},
    }
    for job, config in configs.items():
        result = definitions.resolve_job_def(job).execute_in_process({"ops": config})
        metadata = result.get_asset_materialization_events()[0].materialization.metadata
        assert metadata["finding"].value[:40] in Path(metadata["path"].value).read_text(encoding="utf-8")
