"""How much of an issued plan a replan keeps on 150-order days, and what that costs against planning afresh."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean

import polars as pl

from benchmarks.season import FIRST_DAY, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.day_plan import DayPlan, EarlierPlans, make_day_plan
from host_pipeline.operations.inputs.known import known_on
from host_pipeline.operations.plan_time import plan_time
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study

DAYS = {6: 0, 7: 6, 8: 10, 9: 3, 10: 8}  # by the farm's seed: days after its first
LEAST_KEPT_PCT = {"An order that is not worth doing today": 95, "A new failure": 70, "A crew off sick": 70}


def _plan(path: Path, day: date, record: Record | None = None) -> DayPlan:
    study = load_study(path, daily=True)
    when = plan_time(study, day)
    return make_day_plan(
        study, when, known_on(study, when, Downloads()), EarlierPlans(record or Record(study.farm.timezone))
    )


def kept_pct(before: pl.DataFrame, after: pl.DataFrame) -> float:
    """Of the visits: those with their vessel, their crews, and their start within 30 minutes."""
    same = before.join(after, on=["order", "vessel"]).filter(pl.col("crews") == pl.col("crews_right"))
    return (
        100
        * same.filter((pl.col("start") - pl.col("start_right")).abs() <= timedelta(minutes=30)).height
        / before.height
    )


def replans_of(folder: Path, seed: int, day: date) -> Iterator[tuple[float, float]]:
    """For each change in turn: the visits kept, and the cost over a fresh plan's, both in per cent."""
    path = write_season(folder, seed=seed)
    path.write_text(path.read_text().replace('"orders.csv"', '"orders.csv", log = "log.csv"'))
    header, evening = "entered,event,order,crew,from,turbine,type,due,failed\n", f"{day - timedelta(1)} 18:00"
    (folder / "log.csv").write_text(header)
    issued = _plan(path, day)
    first = issued.tables
    for entry in (
        f"new,N,,,C05,overhaul,{day + timedelta(55)},",
        f"new,N,,,C05,minor,,{day}",
        f"out,,{first['timetable']['crew'][0]},{day},,,,",
    ):
        (folder / "log.csv").write_text(f"{header}{evening},{entry}\n")
        repaired, fresh = _plan(path, day, issued.record).tables, _plan(path, day).tables
        repaired_usd, fresh_usd = (each["plan_summary"]["expected_cost_usd"][0] for each in (repaired, fresh))
        yield kept_pct(first["timetable"], repaired["timetable"]), 100 * (repaired_usd / fresh_usd - 1)


def replans() -> str:
    days = [
        list(replans_of(FOLDER / f"replan-{seed}", seed, FIRST_DAY + timedelta(days))) for seed, days in DAYS.items()
    ]
    rows = []
    for (change, least), results in zip(LEAST_KEPT_PCT.items(), zip(*days, strict=True), strict=True):
        kept, dearer = zip(*results, strict=True)
        rows.append([change, f"{fmean(kept):.0f}", f"{min(kept):.0f}", str(least), f"{fmean(dearer):.2f}"])
    return markdown(
        ["Change", "Visits kept, mean %", "Least, %", "Target, %", "Cost over a fresh plan, mean % (at most 1)"], rows
    )
