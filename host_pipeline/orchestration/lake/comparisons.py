"""A comparison in the lake. Each variant's results lie where `run --variant` would put them, and serve both."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from upath import UPath

from host_pipeline.backtest.comparison import comparison
from host_pipeline.backtest.kpis import summarize
from host_pipeline.backtest.scenario import SCENARIO_TABLES, Result
from host_pipeline.backtest.site_data import INPUT_TABLES, Inputs
from host_pipeline.backtest.variants import Keeper, Tables, variants_kpis
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.provenance import code_version, settings_of
from host_pipeline.orchestration.lake.store import Lake, try_read
from host_pipeline.reports.backtests.comparison_page import comparison_page
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.storage import is_stored
from host_pipeline.study.settings import BASE, Study


@dataclass
class _LakeKeeper(Keeper):
    lakes: Mapping[str | None, Lake]  # by variant
    client: Client
    on_progress: Callable[[float, int], None] | None

    def downloads(self, study: Study) -> Downloads:
        return self.lakes[study.variant].backtest_downloads(self.client)

    def sources(self, study: Study) -> Inputs | None:
        frames = [
            frame for name in INPUT_TABLES if (frame := try_read(self.lakes[study.variant].table(name))) is not None
        ]
        return Inputs(*frames) if len(frames) == len(INPUT_TABLES) else None

    def scenario(self, study: Study, day: date) -> Tables | None:
        stored = self.lakes[study.variant].whole_scenario([schema.name for schema in SCENARIO_TABLES], day)
        return stored[0] if stored else None

    def keep_sources(self, study: Study, sources: Inputs) -> None:
        for name, frame in zip(INPUT_TABLES, vars(sources).values(), strict=True):
            self.lakes[study.variant].write_source(name, frame)

    def keep_scenario(self, study: Study, result: Result) -> None:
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
) -> tuple[pl.DataFrame, UPath]:
    """The table, and the folder that holds it and its page."""
    lakes = {study.variant: Lake(root, study) for study in studies.values()}
    kpis, base = variants_kpis(studies, _LakeKeeper(lakes, client, on_progress), workers), lakes[None]
    for name, study in studies.items():
        lake, summary = lakes[study.variant], summarize(study, kpis[name])
        if is_stored(lake.backtest / "study.json") and not is_stored(lake.table("summary")):
            lake.write({lake.table("summary"): summary, lake.backtest / "kpis.csv": excel_csv(kpis[name])})
    frame, parts = comparison(studies, kpis), {name or BASE: lake.fingerprint for name, lake in lakes.items()}
    folder = base.folder / "comparisons" / hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
    record = {
        "code": code_version(),
        "backtests": parts,
        "changes": "; ".join(filter(None, [", ".join(studies), base.study.changes])),
        "settings": settings_of(base.study),
    }
    base.write(
        {
            folder / "comparison.parquet": frame,
            folder / "comparison.csv": excel_csv(frame),
            folder / "comparison.html": comparison_page(studies, frame).encode(),
            folder / "comparison.json": json.dumps(record, indent=1).encode(),
        }
    )
    write_index(root)
    return frame, folder
