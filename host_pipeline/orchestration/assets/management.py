"""The assets for the budget, the statement and the choices.

Each reads its own inputs, since its period is not the backtest's.
"""

from collections.abc import Callable, Iterable
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field

from host_pipeline.errors import InputError
from host_pipeline.management.budget_defaults import USUAL_YEARS, next_year
from host_pipeline.management.statement import parse_month
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import (
    BACKTEST_POOL,
    Description,
    Setup,
    clear_failures,
    page_metadata,
    preview,
)
from host_pipeline.orchestration.lake.comparisons import choose_in_lake
from host_pipeline.orchestration.lake.papers import budget_in_lake, statement_in_lake
from host_pipeline.reports.backtests.comparison_page import answer
from host_pipeline.reports.management import budget_page, statement_page
from host_pipeline.sources.study_file import load_candidates
from host_pipeline.study.tables.management import BUDGET, MONTHS
from host_pipeline.study.tables.schema import Schema
from host_pipeline.study.tables.what_if import CHOICES


class BudgetYear(dg.Config):
    year: int = Field(default=0, description="The calendar year. By default the next.")
    years: int = Field(default=USUAL_YEARS, description="How many past weather years to run it in.")


class StatementMonth(dg.Config):
    month: str = Field(default="", description="As 2027-03. By default the last that is over.")


def _described(setup: Setup, schema: Schema, key: str) -> Description:
    """A table's description under the key `key`, since Dagster refuses an asset that is named like a job."""
    return {**setup.described(schema, "management"), "key": setup.key(key)}


def _findings(headline: str, notes: Iterable[str]) -> dict[str, Any]:
    return {"finding": headline, "notes": dg.MetadataValue.json(list(notes))}


def budget_asset(setup: Setup) -> dg.AssetsDefinition:
    @dg.asset(**_described(setup, BUDGET, "budget_lines"), pool=BACKTEST_POOL)
    def budget(
        context: dg.AssetExecutionContext, config: BudgetYear, providers: Providers, what_if: WhatIf
    ) -> dg.MaterializeResult[Any]:
        on_progress = _progress_in_the_log(context, "weather years")
        with clear_failures():
            lake = what_if.lake(setup)
            year = config.year or next_year()
            made, folder = budget_in_lake(lake, year, config.years, providers.client, setup.workers, on_progress)
        metadata = preview(made.lines.filter(pl.col("month").is_null()).drop("month"))
        metadata |= _findings(budget_page.headline(made, lake.study), made.notes) | what_if.mark
        return dg.MaterializeResult(metadata=metadata | page_metadata(lake, folder / "budget.html"))

    return budget


def statement_asset(setup: Setup) -> dg.AssetsDefinition:
    @dg.asset(**_described(setup, MONTHS, "statement_months"), pool=BACKTEST_POOL)
    def statement(config: StatementMonth, providers: Providers, what_if: WhatIf) -> dg.MaterializeResult[Any]:
        with clear_failures():
            lake = what_if.lake(setup)
            month = parse_month(config.month) if config.month else None
            made, folder = statement_in_lake(lake, month, providers.client)
        metadata = preview(made.months.select(made.months.columns[:8]))
        metadata |= _findings(statement_page.headline(made, lake.study), made.notes) | what_if.mark
        return dg.MaterializeResult(metadata=metadata | page_metadata(lake, folder / "statement.html"))

    return statement


def choices_asset(setup: Setup) -> dg.AssetsDefinition:
    @dg.asset(**setup.described(CHOICES, "management"), pool=BACKTEST_POOL)
    def choices(context: dg.AssetExecutionContext, providers: Providers, what_if: WhatIf) -> dg.MaterializeResult[Any]:
        with clear_failures():
            if what_if.variant:
                raise InputError('The candidates name their own variants. List it in [choices], as variant = ["NAME"].')
            candidates = load_candidates(setup.lake.study.path, what_if.changes())
            on_progress = _progress_in_the_log(context, "runs")
            chosen, folder = choose_in_lake(setup.lake.root, candidates, providers.client, setup.workers, on_progress)
        metadata = preview(chosen.choices.select("settings", "runs", "total_cost_usd", "difference_usd", "verdict"))
        metadata |= {"finding": answer(chosen.ranked, chosen.studies[chosen.ranked["variant"][0]]), **what_if.mark}
        return dg.MaterializeResult(metadata=metadata | page_metadata(setup.lake, folder / "comparison.html"))

    return choices


def _progress_in_the_log(context: dg.AssetExecutionContext, what: str) -> Callable[[float, int], None]:
    def on_progress(done: float, total: int) -> None:
        if done == int(done):
            context.log.info("%d of %d %s are done.", done, total, what)

    return on_progress
