"""Budgets and statements in the lake. Each has a folder named for its figures, so none replaces one that was sent."""

import hashlib
import json
from collections.abc import Callable, Mapping
from datetime import date

import polars as pl
from upath import UPath

from host_pipeline.management.budget import Budget, make_budget
from host_pipeline.management.statement import Statement, make_statement
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.provenance import code_version, settings_of
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.reports.management.budget_page import budget_page, budget_workbook
from host_pipeline.reports.management.statement_page import statement_page, statement_workbook
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client


def budget_in_lake(
    lake: Lake, year: int, years: int, client: Client, workers: str, on_progress: Callable[[float, int], None]
) -> tuple[Budget, UPath]:
    """Makes and stores a budget. Returns it with the folder that holds its table, its page and its workbook."""
    budget = make_budget(lake.study, year, years, Downloads(lake.downloads, client), workers, on_progress)
    page = budget_page(budget, lake.study)
    workbook = budget_workbook(budget, lake.study)
    return budget, _store(lake, "budget", str(year), {"budget": budget.lines}, page, workbook)


def statement_in_lake(lake: Lake, month: date | None, client: Client) -> tuple[Statement, UPath]:
    """Makes and stores a statement. Returns it with the folder that holds its tables, its page and its workbook."""
    statement = make_statement(lake.study, month, Downloads(lake.downloads, client), lake.log)
    page = statement_page(statement, lake.study)
    workbook = statement_workbook(statement, lake.study)
    tables = {"months": statement.months, "downtime": statement.downtime}
    return statement, _store(lake, "statement", f"{statement.last_day:%Y-%m}", tables, page, workbook)


def _store(lake: Lake, kind: str, period: str, tables: Mapping[str, pl.DataFrame], page: str, workbook: bytes) -> UPath:
    record = {
        "code": code_version(),
        "period": period,
        "changes": lake.study.changes,
        "settings": settings_of(lake.study),
    }
    figures = json.dumps([record, *(table.write_json() for table in tables.values())])
    folder = lake.folder / f"{kind}s" / f"{period}-{hashlib.sha256(figures.encode()).hexdigest()[:12]}"
    files = {
        f"{kind}.html": page.encode(),
        f"{kind}.xlsx": workbook,
        f"{kind}.json": json.dumps(record, indent=1).encode(),
    }
    lake.write(
        {folder / f"{name}.parquet": table for name, table in tables.items()}
        | {folder / name: data for name, data in files.items()}
    )
    write_index(lake.root)
    return folder
