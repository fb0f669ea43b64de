"""The solve, partitioned by scenario, and the results that follow from it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline.backtest.results import sensitivity as analysis
from host_pipeline.backtest.results.kpis import scenario_kpis, summarize
from host_pipeline.backtest.scenario import SCENARIO_TABLES
from host_pipeline.backtest.site_data import INPUT_TABLES, Inputs, scenarios, scored_forecasts
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import (
    BACKTEST_POOL,
    PREVIEW_ROWS,
    Setup,
    clear_failures,
    page_metadata,
    preview,
    rows,
)
from host_pipeline.orchestration.lake.comparisons import compare_in_lake
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.store import Lake, read_table, try_read
from host_pipeline.reports import thumbnails
from host_pipeline.reports.backtests.comparison_page import answer
from host_pipeline.reports.backtests.study_report import SCENARIO_INPUTS, STUDY_INPUTS, study_report
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.sources.study_file import load_variants
from host_pipeline.study.settings import BASE
from host_pipeline.study.tables.backtests import KPIS, SCHEDULE, SENSITIVITY, SENSITIVITY_SUMMARY, SUMMARY
from host_pipeline.study.tables.site_conditions import FORECAST_SCORES
from host_pipeline.study.tables.what_if import COMPARISON

_CONDITIONS = ("turbine_output", "access_hourly")  # the solve works out the same values for itself


def scenario_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    """The assets that have a partition for each scenario: the solve's tables, and the KPIs."""
    partitions = dg.StaticPartitionsDefinition([str(day) for day in setup.lake.study.backtest.scenario_days])
    one_run = dg.BackfillPolicy.single_run()
    specs = []
    for schema in SCENARIO_TABLES:
        # Tying the other tables to the schedule, not to each input, keeps the asset graph readable.
        upstream = [*INPUT_TABLES, *_CONDITIONS] if schema is SCHEDULE else [SCHEDULE.name]
        spec = dg.AssetSpec(**setup.described(schema, "solve"), deps=[setup.key(name) for name in upstream])
        specs.append(spec.with_io_manager_key(setup.name("io_manager")))

    @dg.multi_asset(
        name=setup.name("solve"), specs=specs, partitions_def=partitions, backfill_policy=one_run, pool=BACKTEST_POOL
    )
    def solve(context: dg.AssetExecutionContext, what_if: WhatIf) -> Iterator[dg.MaterializeResult[Any]]:
        """Stores each scenario as it finishes, and skips those that are already stored."""
        days = [date.fromisoformat(key) for key in context.partition_keys]
        with clear_failures():
            lake = what_if.lake(setup)
            metadata, failures = _solve_missing(replace(setup, lake=lake), days)
            if failures:
                _keep_the_rest(context, replace(setup, lake=lake), metadata, what_if.mark)
                raise PipelineError(
                    f"{failure_text(failures)}\nThe other {len(metadata)} are stored in {lake.backtest}."
                )
        for day, by_table in metadata.items():
            for name, values in by_table.items():
                context.add_asset_metadata(values | what_if.mark, setup.key(name), str(day))
        yield from (dg.MaterializeResult(asset_key=setup.key(schema.name)) for schema in SCENARIO_TABLES)

    @setup.asset(KPIS, "results", "daily_books", "bounds", partitions_def=partitions, backfill_policy=one_run)
    def kpis(
        context: dg.AssetExecutionContext, what_if: WhatIf, daily_books: pl.DataFrame, bounds: pl.DataFrame
    ) -> pl.DataFrame:
        frame = scenario_kpis(what_if.lake(setup).study, daily_books, bounds)
        for (day,), own in frame.partition_by("scenario", as_dict=True).items():
            first_columns = own.select(own.columns[:10]).drop("scenario")
            context.add_asset_metadata(_costs_usd(own) | preview(first_columns), partition_key=str(day))
        return frame

    return [solve, kpis]


def _costs_usd(frame: pl.DataFrame) -> dict[str, float]:
    return {f"{name}_cost_usd": round(usd, 2) for name, usd in frame.select("strategy", "total_cost_usd").rows()}


def _solve_missing(setup: Setup, days: list[date]) -> tuple[dict[date, dict[str, Any]], list[Failed]]:
    """Solves and stores the scenarios that the lake lacks.

    Returns the metadata of every stored scenario, by its first day and then by table, and the scenarios that failed.
    """
    lake = setup.lake
    metadata = {}
    failures: list[Failed] = []
    for day in days:
        if stored := lake.whole_scenario([schema.name for schema in SCENARIO_TABLES], day):
            metadata[day] = _solve_metadata(*stored, setup)
    missing = [day for day in days if day not in metadata]
    report = setup.on_progress or (lambda *_: None)
    report(len(metadata), len(days))
    if not missing:
        return metadata, []

    def report_under_way(share: float) -> None:
        report(len(metadata) + len(failures) + share, len(days))

    inputs = Inputs(*(read_table(lake.table(name)) for name in INPUT_TABLES))
    to_run = scenarios(lake.study, inputs, missing)
    for outcome in run_scenarios(to_run, len(missing), setup.workers, report_under_way):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            lake.write({lake.table(name, outcome.scenario): table for name, table in outcome.every_table.items()})
            metadata[outcome.scenario] = _solve_metadata(outcome.tables, outcome.turbine_states.height, setup)
        report(len(metadata) + len(failures), len(days))
    return metadata, failures


def _solve_metadata(frames: dict[str, pl.DataFrame], state_rows: int, setup: Setup) -> dict[str, Any]:
    """What Dagster shows of one scenario, by table. `state_rows` is the height of its turbine_states."""
    solves = frames["solves"]
    metadata = {name: rows(frame) for name, frame in frames.items()}
    metadata["turbine_states"] = {"dagster/row_count": state_rows}
    metadata["solves"] |= {
        "solver_seconds": float(solves["seconds"].sum()),
        "largest_gap": max(solves["gap"], default=0.0),
        "solvers": ", ".join(sorted(set(solves["solver"]))),
    }
    if setup.interactive:
        return metadata
    for name in (SCHEDULE.name, "routes"):
        counts = frames[name].group_by("strategy", maintain_order=True).len().rows()
        # Each strategy's first rows, so that they can be held against one another.
        first_rows = frames[name].group_by("strategy", maintain_order=True).head(PREVIEW_ROWS // max(len(counts), 1))
        metadata[name] = preview(first_rows.drop("scenario")) | rows(frames[name])
        metadata[name] |= {f"{strategy}_rows": count for strategy, count in counts}
    return metadata


def _keep_the_rest(
    context: dg.AssetExecutionContext, setup: Setup, metadata: dict[date, dict[str, Any]], mark: dict[str, str]
) -> None:
    """Stores the KPIs and the summary of the scenarios that did not fail.

    A failed step stops everything downstream, so the assets that usually do this will not run.
    """
    lake = setup.lake
    for day, by_table in metadata.items():
        frame = scenario_kpis(lake.study, *(read_table(lake.table(name, day)) for name in ("daily_books", "bounds")))
        lake.write({lake.table("kpis", day): frame})
        for name, values in (by_table | {"kpis": rows(frame)}).items():
            context.log_event(dg.AssetMaterialization(setup.key(name), partition=str(day), metadata=values | mark))
    if metadata:
        lake.write({lake.table("summary"): summarize(lake.study, stored_kpis(lake))})


def stored_kpis(lake: Lake) -> pl.DataFrame:
    """The KPIs of every scenario that has them in the lake. It is an error if none has."""
    frames = [try_read(lake.table("kpis", day)) for day in lake.study.backtest.scenario_days]
    found = [frame for frame in frames if frame is not None]
    if not found:
        raise PipelineError(f"{lake.backtest}: no scenario has KPIs yet. Materialize kpis first.")
    return pl.concat(found, rechunk=True)


def result_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    """The assets that cover the whole backtest: the summary, the sensitivity, the forecast scores and the report."""

    @setup.asset(SUMMARY, "results", deps=[setup.key("kpis")])
    def summary(what_if: WhatIf) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            lake = what_if.lake(setup)
            kpis = stored_kpis(lake)
            frame = summarize(lake.study, kpis)
            lake.write({lake.backtest / "kpis.csv": excel_csv(kpis), lake.backtest / "summary.csv": excel_csv(frame)})
        shown = "strategy", "total_cost_usd", "tasks_not_placed", "above_hindsight_pct", "vessel_rentals", "downtime_h"
        metadata = {
            **_costs_usd(frame),
            "scenarios_missing": frame["scenarios_missing"][0],
            "synthetic": lake.study.synthetic_conditions,
            "changes": lake.study.changes or "none",
            **preview(frame.select(shown)),
            **setup.plot(lambda: thumbnails.costs(frame, lake.study.currency)),
        }
        return dg.Output(frame, metadata=metadata)

    @setup.asset(
        SENSITIVITY, "results", "buoy_weather", "power_curves", "prices", deps=list(map(setup.key, _CONDITIONS))
    )
    def sensitivity(
        what_if: WhatIf, buoy_weather: pl.DataFrame, power_curves: pl.DataFrame, prices: pl.DataFrame
    ) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            study = what_if.lake(setup).study
            conditions = measured_conditions(study, buoy_weather, power_curves, prices)
        last_scenario = conditions.calendar.day_of(study.backtest.scenario_days[-1])
        scenario_length_days = study.backtest.operating_days or study.planning.horizon_days
        frame = analysis.sensitivity(conditions.window(0, last_scenario + scenario_length_days))
        return dg.Output(
            frame, metadata=rows(frame) | setup.plot(lambda: thumbnails.sensitivity(frame, study.currency))
        )

    @setup.asset(SENSITIVITY_SUMMARY, "results", "sensitivity")
    def sensitivity_summary(sensitivity: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        frame = analysis.sensitivity_summary(sensitivity)
        return dg.Output(frame, metadata=preview(frame))

    @setup.asset(FORECAST_SCORES, "results", "forecast", "buoy_weather", "prices", "power_curves")
    def forecast_scores(
        what_if: WhatIf,
        forecast: pl.DataFrame,
        buoy_weather: pl.DataFrame,
        prices: pl.DataFrame,
        power_curves: pl.DataFrame,
    ) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            frame = scored_forecasts(what_if.lake(setup).study, forecast, buoy_weather, prices, power_curves)
        return dg.Output(frame, metadata=preview(frame))

    @dg.asset(
        key=setup.key("report"),
        description="The study's findings, figures and schedules as one HTML file that works offline.",
        group_name=setup.name("results"),
        kinds={"html"},
        pool=BACKTEST_POOL,
        # The report's other tables are upstream of these.
        deps=list(map(setup.key, ("summary", "sensitivity_summary", "access_daily", "power_records"))),
        code_version=setup.lake.fingerprint,
    )
    def report(what_if: WhatIf) -> dg.MaterializeResult[Any]:
        with clear_failures():
            lake = what_if.lake(setup)
            frames = {name: read_table(lake.table(name)) for name in STUDY_INPUTS}
            days = stored_kpis(lake)["scenario"].unique().sort()
            frames |= {name: lake.read_scenarios(name, days) for name in SCENARIO_INPUTS}
            lake.write({lake.backtest / "report.html": study_report(lake.study, frames).encode()})
        write_index(lake.root)
        return dg.MaterializeResult(metadata=page_metadata(lake, lake.backtest / "report.html") | what_if.mark)

    return [summary, sensitivity, sensitivity_summary, forecast_scores, report]


def comparison_asset(setup: Setup) -> dg.AssetsDefinition:
    """The asset that backtests the study beside its variants."""

    # It takes the study's own inputs and scenarios from the lake, and makes only those that are missing.
    @dg.asset(**setup.described(COMPARISON, "what_if"), deps=[setup.key(KPIS.name)], pool=BACKTEST_POOL)
    def comparison(providers: Providers, what_if: WhatIf) -> dg.MaterializeResult[Any]:
        """A variant in the run's config is then the only one."""
        with clear_failures():
            what_if.lake(setup)  # refuses a variant that the study lacks
            studies = load_variants(setup.lake.study.path, what_if.changes())
            studies = {name: study for name, study in studies.items() if name == BASE or what_if.variant in ("", name)}
            frame, ranked, folder = compare_in_lake(setup.lake.root, studies, providers.client, setup.workers, None)
        metadata = preview(frame.select("variant", "strategy", "total_cost_usd", "difference_usd", "verdict"))
        metadata |= {"finding": answer(ranked, studies[BASE]), **what_if.mark}
        metadata |= setup.plot(lambda: thumbnails.comparison(frame, studies[BASE].currency))
        return dg.MaterializeResult(metadata=metadata | page_metadata(setup.lake, folder / "comparison.html"))

    return comparison
