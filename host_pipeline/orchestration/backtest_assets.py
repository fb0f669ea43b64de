"""The solve, partitioned by scenario, and the results that follow from it."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline.backtest import sensitivity as analysis
from host_pipeline.backtest.inputs import Inputs, scenarios
from host_pipeline.backtest.kpis import scenario_kpis, summarize
from host_pipeline.backtest.scenario import SCENARIO_TABLES
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.lake import Lake, read_table, try_read
from host_pipeline.orchestration.steps import Setup, clear_failures, described, preview, rows
from host_pipeline.reports import thumbnails
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.reports.study_report import SCENARIO_INPUTS, STUDY_INPUTS, study_report
from host_pipeline.study import tables

_SOLVE_INPUTS = ("buoy_weather", "prices", "power_curves", "forecast", "turbine_output", "access_hourly")


def scenario_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    lake, study = setup.lake, setup.lake.study
    partitions = dg.StaticPartitionsDefinition([str(day) for day in study.backtest.scenario_days])
    one_run = dg.BackfillPolicy.single_run()
    # Tying the other tables to the schedule, not to each input, keeps the asset graph readable.
    specs = [
        dg.AssetSpec(
            schema.name,
            deps=_SOLVE_INPUTS if schema is tables.SCHEDULE else [tables.SCHEDULE.name],
            code_version=lake.fingerprint,
            **described(schema, "solve"),
        )
        for schema in SCENARIO_TABLES
    ]

    @dg.multi_asset(specs=specs, partitions_def=partitions, backfill_policy=one_run)
    def solve(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any]]:
        """Stores each scenario as it finishes, and skips those that are already stored."""
        days = [date.fromisoformat(key) for key in context.partition_keys]
        with clear_failures():
            metadata, failures = _solve_missing(setup, days)
            if failures:
                _keep_the_rest(context, lake, metadata)
                raise PipelineError(
                    f"{failure_text(failures)}\nThe other {len(metadata)} are stored in {lake.backtest}."
                )
        for day, by_table in metadata.items():
            for name, values in by_table.items():
                context.add_asset_metadata(values, name, str(day))
        yield from (dg.MaterializeResult(asset_key=schema.name) for schema in SCENARIO_TABLES)

    @dg.asset(
        **described(tables.KPIS, "results"),
        partitions_def=partitions,
        backfill_policy=one_run,
        code_version=lake.fingerprint,
    )
    def kpis(context: dg.AssetExecutionContext, daily_books: pl.DataFrame, bounds: pl.DataFrame) -> pl.DataFrame:
        frame = scenario_kpis(study, daily_books, bounds)
        for (day,), own in frame.partition_by("scenario", as_dict=True).items():
            context.add_asset_metadata(
                _costs_usd(own) | preview(own.select(own.columns[:10]).drop("scenario")), partition_key=str(day)
            )
        return frame

    return [solve, kpis]


def _costs_usd(frame: pl.DataFrame) -> dict[str, float]:
    return {f"{name}_cost_usd": round(usd, 2) for name, usd in frame.select("strategy", "total_cost_usd").rows()}


def _solve_missing(setup: Setup, days: list[date]) -> tuple[dict[date, dict[str, Any]], list[Failed]]:
    lake, metadata, failures = setup.lake, {}, []
    for day in days:
        stored = {
            schema.name: frame
            for schema in SCENARIO_TABLES
            if (frame := try_read(lake.table(schema.name, day))) is not None
        }
        if len(stored) == len(SCENARIO_TABLES):
            metadata[day] = _solve_metadata(stored)
    missing, report = [day for day in days if day not in metadata], setup.on_progress or (lambda *_: None)
    report(len(metadata), len(days))
    if not missing:
        return metadata, []
    todo = scenarios(lake.study, Inputs(*(read_table(lake.table(name)) for name in _SOLVE_INPUTS)), missing)
    for outcome in run_scenarios(todo, len(missing), setup.workers):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            lake.write({lake.table(name, outcome.scenario): frame for name, frame in outcome.tables.items()})
            metadata[outcome.scenario] = _solve_metadata(outcome.tables)
        report(len(metadata) + len(failures), len(days))
    return metadata, failures


def _solve_metadata(frames: dict[str, pl.DataFrame]) -> dict[str, Any]:
    solves, metadata = frames["solves"], {name: rows(frame) for name, frame in frames.items()}
    metadata["solves"] |= {
        "solver_seconds": float(solves["seconds"].sum()),
        "largest_gap": max(solves["gap"], default=0.0),
        "solvers": ", ".join(sorted(set(solves["solver"]))),
    }
    return metadata


def _keep_the_rest(context: dg.AssetExecutionContext, lake: Lake, metadata: dict[date, dict[str, Any]]) -> None:
    """A failed step stops everything downstream, so finish the good scenarios' KPIs and summary here."""
    for day, by_table in metadata.items():
        frame = scenario_kpis(lake.study, *(read_table(lake.table(name, day)) for name in ("daily_books", "bounds")))
        lake.write({lake.table("kpis", day): frame})
        for name, values in (by_table | {"kpis": rows(frame)}).items():
            context.log_event(dg.AssetMaterialization(name, partition=str(day), metadata=values))
    if metadata:
        lake.write({lake.table("summary"): summarize(lake.study, stored_kpis(lake))})


def stored_kpis(lake: Lake) -> pl.DataFrame:
    """Of every scenario that has them."""
    found = [
        frame for day in lake.study.backtest.scenario_days if (frame := try_read(lake.table("kpis", day))) is not None
    ]
    if not found:
        raise PipelineError(f"{lake.backtest}: no scenario has KPIs yet. Materialize kpis first.")
    return pl.concat(found, rechunk=True)


def result_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    lake, study = setup.lake, setup.lake.study

    @dg.asset(**described(tables.SUMMARY, "results"), deps=["kpis"], code_version=lake.fingerprint)
    def summary() -> dg.Output[pl.DataFrame]:
        with clear_failures():
            kpis = stored_kpis(lake)
            frame = summarize(study, kpis)
            lake.write({lake.backtest / "kpis.csv": excel_csv(kpis), lake.backtest / "summary.csv": excel_csv(frame)})
        metadata = {
            **_costs_usd(frame),
            "scenarios_missing": frame["scenarios_missing"][0],
            "synthetic": study.synthetic_conditions,
            **preview(
                frame.select("strategy", "total_cost_usd", "above_hindsight_pct", "vessel_rentals", "downtime_h")
            ),
            **setup.plot(lambda: thumbnails.costs(frame, lake.study.currency)),
        }
        return dg.Output(frame, metadata=metadata)

    @dg.asset(**described(tables.SENSITIVITY, "results"), code_version=lake.fingerprint)
    def sensitivity(
        buoy_weather: pl.DataFrame, turbine_output: pl.DataFrame, access_hourly: pl.DataFrame, prices: pl.DataFrame
    ) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            conditions = measured_conditions(study, buoy_weather, turbine_output, access_hourly, prices)
        days = conditions.calendar.day_of(study.backtest.scenario_days[-1]) + (
            study.backtest.operating_days or study.planning.horizon_days
        )
        frame = analysis.sensitivity(conditions.window(0, days))
        return dg.Output(
            frame, metadata={**rows(frame), **setup.plot(lambda: thumbnails.sensitivity(frame, lake.study.currency))}
        )

    @dg.asset(**described(tables.SENSITIVITY_SUMMARY, "results"), code_version=lake.fingerprint)
    def sensitivity_summary(sensitivity: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        frame = analysis.sensitivity_summary(sensitivity)
        return dg.Output(frame, metadata=preview(frame))

    @dg.asset(
        description="The study's findings, figures and schedules as one HTML file that works offline.",
        group_name="results",
        kinds={"html"},
        deps=["summary", "sensitivity_summary", "access_daily", "power_records"],  # the rest is upstream of these
        code_version=lake.fingerprint,
    )
    def report() -> dg.MaterializeResult[Any]:
        with clear_failures():
            frames = {name: read_table(lake.table(name)) for name in STUDY_INPUTS}
            days = stored_kpis(lake)["scenario"].unique().sort()
            frames |= {name: lake.read_scenarios(name, days) for name in SCENARIO_INPUTS}
            lake.write({lake.backtest / "report.html": study_report(study, frames).encode()})
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(str(lake.backtest / "report.html"))})

    return [summary, sensitivity, sensitivity_summary, report]
