"""Comparisons and choices in the lake.

Each variant's results lie where `run --variant` would put them, so either command reuses the other's.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from upath import UPath

from host_pipeline.backtest.results.comparison import comparison, ranking
from host_pipeline.backtest.results.kpis import summarize
from host_pipeline.backtest.scenario import SCENARIO_TABLES, ScenarioResult
from host_pipeline.backtest.site_data import INPUT_TABLES, Inputs
from host_pipeline.backtest.variants import Keeper, ScenarioTables, variants_kpis
from host_pipeline.management.choose import Chosen, choose_among, studies_of
from host_pipeline.management.one_strategy import strategy_of
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.provenance import code_version, settings_of
from host_pipeline.orchestration.lake.store import Lake, try_read
from host_pipeline.reports.backtests.comparison_page import comparison_page
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.storage import is_stored
from host_pipeline.study.sections.choices import Candidate
from host_pipeline.study.settings import BASE, Study


@dataclass
class _LakeKeeper(Keeper):
    """Keeps each variant's sources and scenarios in the lake, and finds those that are already there."""

    lakes: Mapping[str | None, Lake]  # by variant
    client: Client
    on_progress: Callable[[float, int], None] | None

    def downloads(self, study: Study) -> Downloads:
        return self.lakes[study.variant].backtest_downloads(self.client)

    def sources(self, study: Study) -> Inputs | None:
        lake = self.lakes[study.variant]
        stored = [try_read(lake.table(name)) for name in INPUT_TABLES]
        frames = [frame for frame in stored if frame is not None]
        return Inputs(*frames) if len(frames) == len(INPUT_TABLES) else None

    def scenario(self, study: Study, day: date) -> ScenarioTables | None:
        stored = self.lakes[study.variant].whole_scenario([schema.name for schema in SCENARIO_TABLES], day)
        return stored[0] if stored else None

    def keep_sources(self, study: Study, sources: Inputs) -> None:
        for name, frame in zip(INPUT_TABLES, vars(sources).values(), strict=True):
            self.lakes[study.variant].write_source(name, frame)

    def keep_scenario(self, study: Study, result: ScenarioResult) -> None:
        lake = self.lakes[study.variant]
        lake.write({lake.table(name, result.scenario): table for name, table in result.every_table.items()})

    def progress(self, done: float, total: int) -> None:
        if self.on_progress:
            self.on_progress(done, total)


def compare_in_lake(
    root: UPath,
    studies: Mapping[str, Study],
    client: Client,
    workers: str,
    on_progress: Callable[[float, int], None] | None,
) -> tuple[pl.DataFrame, pl.DataFrame, UPath]:
    """Backtests the variants and stores their comparison.

    Returns the comparison's table, the variants' ranking, and the folder that holds the table and its page.
    """
    lakes = {study.variant: Lake(root, study) for study in studies.values()}
    kpis = variants_kpis(studies, _LakeKeeper(lakes, client, on_progress), workers)
    for name, study in studies.items():
        lake = lakes[study.variant]
        summary = summarize(study, kpis[name])
        if is_stored(lake.backtest / "study.json") and not is_stored(lake.table("summary")):
            lake.write({lake.table("summary"): summary, lake.backtest / "kpis.csv": excel_csv(kpis[name])})
    frame = comparison(studies, kpis)
    ranked = ranking(studies, {name: own.filter(strategy=strategy_of(studies[name])) for name, own in kpis.items()})
    changes = "; ".join(filter(None, [", ".join(studies), studies[BASE].changes]))
    folder = _store(lakes, "comparison", frame, comparison_page(studies, frame, ranked), changes)
    return frame, ranked, folder


def choose_in_lake(
    root: UPath,
    candidates: Mapping[str, Candidate],
    client: Client,
    workers: str,
    on_progress: Callable[[float, int], None] | None,
) -> tuple[Chosen, UPath]:
    """Ranks the candidates, and returns the result with the folder that holds its table and its page.

    Each scenario is stored as soon as it is solved.
    """
    lakes = {study.variant: Lake(root, study) for study in studies_of(candidates).values()}
    chosen = choose_among(candidates, _LakeKeeper(lakes, client, on_progress), workers)
    page = comparison_page(chosen.studies, chosen.ranked, chosen.ranked)
    changes = f"a choice among {len(candidates)}"
    return chosen, _store(lakes, "choices", chosen.choices, page, changes)


def _store(lakes: Mapping[str | None, Lake], name: str, table: pl.DataFrame, page: str, changes: str) -> UPath:
    """Writes a table and its page to a folder that is named for the backtests behind them, and returns it."""
    first = next(iter(lakes.values()))
    parts = {variant or BASE: lake.fingerprint for variant, lake in lakes.items()}
    folder = first.folder / "comparisons" / hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
    record = {"code": code_version(), "backtests": parts, "changes": changes, "settings": settings_of(first.study)}
    first.write(
        {
            folder / f"{name}.parquet": table,
            folder / f"{name}.csv": excel_csv(table),
            folder / "comparison.html": page.encode(),
            folder / "comparison.json": json.dumps(record, indent=1).encode(),
        }
    )
    write_index(first.root)
    return folder
