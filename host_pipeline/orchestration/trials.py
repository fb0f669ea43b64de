"""The jobs that try a change to the study. They target no asset, so neither a result nor a slip shows on a real one."""

import textwrap
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.operations.plan_time import day_after
from host_pipeline.orchestration.assets.daily import Partitions
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import BACKTEST_POOL, Setup, clear_failures, page_metadata, preview
from host_pipeline.orchestration.day_in_lake import fetch_and_plan
from host_pipeline.orchestration.lake.issued_plans import time_in_lake
from host_pipeline.orchestration.lake.plans import trial_differences
from host_pipeline.orchestration.lake.store import Lake, read_table
from host_pipeline.orchestration.launch import run_backtest
from host_pipeline.orchestration.run_limits import QUEUE_TAG, TIME_LIMIT_TAG, run_limits
from host_pipeline.sources.study_file import load_study

ROW_LETTERS = 60  # Dagster wraps neither a text nor a cell
# What the Launchpad opens with, to be filled in.
_BLANK_CONFIG = {"resources": {"what_if": {"config": {"variant": "", "settings": []}}}}


def trial_plan(lake: Lake, day: date, providers: Providers) -> dict[str, Any]:
    """Plans the day under the lake's changed study, and returns what Dagster shows of it."""
    trial = fetch_and_plan(lake, time_in_lake(lake, day), providers.client)
    lines = [part for line in trial_differences(lake, day, trial) for part in textwrap.wrap(line.strip(), ROW_LETTERS)]
    rows = [dg.TableRecord({"difference": line}) for line in lines]
    narrow = trial["timetable"].select("order", "turbine", pl.col("start", "end").dt.strftime("%H:%M"))
    return {
        "trial": f"Not the plan for {day}: {lake.study.changes}",
        **page_metadata(lake, lake.plan(day) / "briefing.html"),
        "differences": dg.MetadataValue.table(rows, dg.TableSchema([dg.TableColumn("difference")])),
        "timetable": preview(narrow)["preview"],
    }


def _changed_lake(setup: Setup, what_if: WhatIf) -> Lake:
    if not what_if.is_set:
        raise InputError(
            'A trial needs a change. Under what_if, give a variant, or settings such as ["crews.count=4"].'
        )
    return what_if.changed_lake(setup)


def trial_job(setup: Setup, days: Partitions) -> dg.JobDefinition:
    """The job that plans a day under a changed study, and holds the result against the real plan."""

    @dg.op(name=setup.name("try_the_day"), pool=setup.plan_pool)
    def try_the_day(context: dg.OpExecutionContext, providers: Providers, what_if: WhatIf) -> None:
        with clear_failures():
            lake = _changed_lake(setup, what_if)
            tomorrow = day_after(lake.study, datetime.now(UTC))
            day = date.fromisoformat(context.partition_key) if context.has_partition_key else tomorrow
            context.add_output_metadata(trial_plan(lake, day, providers) | what_if.mark)

    @dg.job(
        name=setup.name("trial"),
        description="A day's plan under a variant or other settings, held against the real plan. Choose the day first.",
        partitions_def=days,
        config=_BLANK_CONFIG,
        tags={
            QUEUE_TAG: f"plan {setup.lake.study.name}",
            TIME_LIMIT_TAG: run_limits(setup.lake.study).tags[TIME_LIMIT_TAG],
        },
    )
    def trial() -> None:
        try_the_day()

    return trial


def backtest_trial_job(setup: Setup) -> dg.JobDefinition:
    """The job that runs the whole backtest under a changed study."""

    @dg.op(name=setup.name("try_the_backtest"), pool=BACKTEST_POOL)
    def try_the_backtest(context: dg.OpExecutionContext, providers: Providers, what_if: WhatIf) -> None:
        with clear_failures():
            lake = _changed_lake(setup, what_if)
            if lake.fingerprint == Lake(lake.root, load_study(lake.study.path, daily=True)).fingerprint:
                raise InputError(f"{lake.study.changes} makes no difference to a backtest. Try another change.")
            run_backtest(replace(setup, lake=lake, interactive=True), providers)
            summary = read_table(lake.table("summary"))
        shown = summary.select("strategy", "total_cost_usd", "time_availability_pct", "tasks_not_placed")
        report = page_metadata(lake, lake.backtest / "report.html")
        context.add_output_metadata(what_if.mark | report | {"summary": preview(shown)["preview"]})

    @dg.job(
        name=setup.name("backtest_trial"),
        description="The whole backtest under a variant or other settings. Its report goes to a folder of its own.",
        config=_BLANK_CONFIG,
        tags={QUEUE_TAG: "backtest"},
    )
    def backtest_trial() -> None:
        try_the_backtest()

    return backtest_trial
