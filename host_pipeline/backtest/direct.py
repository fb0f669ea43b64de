"""A whole backtest in one call, without Dagster or a lake."""

import logging
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from host_pipeline.backtest.inputs import load_inputs, scenarios
from host_pipeline.backtest.kpis import scenario_kpis, summarize
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.errors import PipelineError
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.load import load_study

log = logging.getLogger(__name__)
_KEPT = ("schedule", "not_placed", "solves", "daily_books", "bounds")


@dataclass(frozen=True, eq=False)
class StudyResult:
    kpis: pl.DataFrame
    schedule: pl.DataFrame
    summary: pl.DataFrame
    not_placed: pl.DataFrame
    solves: pl.DataFrame


def run_study(path: str | Path | None = None, *, workers: int | str | None = None) -> StudyResult:
    """Backtests a study file or a built-in study; with neither, the synthetic sample.

    `workers` is a number of processes or a Dask scheduler's address. The default is every core.
    """
    study = load_study(path)
    days, results, failures = study.backtest.scenario_days, {}, []
    for outcome in run_scenarios(
        scenarios(study, load_inputs(study, Downloads()), days), len(days), str(workers or "")
    ):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            results[outcome.scenario] = {name: outcome.tables[name] for name in _KEPT}
    if failures:
        raise PipelineError(failure_text(failures))
    tables = {name: pl.concat([results[day][name] for day in days], rechunk=True) for name in _KEPT}
    for caveat in caveats(tables["not_placed"], tables["solves"]):
        log.warning("%s", caveat)
    kpis = scenario_kpis(study, tables["daily_books"], tables["bounds"])
    return StudyResult(kpis, tables["schedule"], summarize(study, kpis), tables["not_placed"], tables["solves"])


def caveats(not_placed: pl.DataFrame, solves: pl.DataFrame) -> list[str]:
    """What a reader must know before trusting the KPIs."""
    found = []
    if not_placed.height:
        first = not_placed.row(0, named=True)
        found.append(
            f"{not_placed.height} task(s) were not placed, and their repairs are missing from the costs. The first is "
            f"{first['order']} ({first['strategy']}, scenario {first['scenario']}): {first['reason']}."
        )
    if (early := solves.filter(pl.col("status") != "optimal")).height:
        found.append(f"{early.height} solve(s) stopped at the time limit, with a gap of up to {max(early['gap']):.1%}.")
    return found
