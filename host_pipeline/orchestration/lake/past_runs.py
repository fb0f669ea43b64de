"""The backtests, plans and papers in a lake, whichever release made them, and the page that links them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import polars as pl
from upath import UPath

from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.lake.provenance import code_version
from host_pipeline.orchestration.lake.store import read_json
from host_pipeline.reports.style import render
from host_pipeline.storage import is_stored, matching, write_together, written_at
from host_pipeline.study.tables.what_if import RUNS

_KINDS = (  # each kind of result, the pattern of the JSON file that describes one, and the name of its page
    ("backtest", "backtest/*/study.json", "report.html"),
    ("plan", "plans/*/plan.json", "briefing.html"),
    ("plan", "trials/*/*/plan.json", "briefing.html"),
    ("comparison", "comparisons/*/comparison.json", "comparison.html"),
    ("budget", "budgets/*/budget.json", "budget.html"),
    ("statement", "statements/*/statement.json", "statement.html"),
)


def past_runs(root: UPath) -> pl.DataFrame:
    """A row for each result in the lake, by study and then the newest first."""
    return RUNS.from_rows(list(_found(root))).sort("study", "made", "path", descending=[False, True, True])


def _found(root: UPath) -> Iterator[dict[str, Any]]:
    for kind, pattern, page in _KINDS:
        for path in matching(root / "studies", f"*/{pattern}"):
            if (made := written_at(path)) is None:  # it has just been removed
                continue
            record = read_json(path)
            folder = path.parent
            is_trial = pattern.startswith("trials")
            settings = record.get("settings") or read_json(folder / "inputs" / str(record.get("inputs")) / "study.json")
            day: str | None
            if kind == "plan":
                day = folder.parent.name if is_trial else folder.name
            else:
                day = record.get("period") or settings.get("backtest", {}).get("first_day")
            yield {
                "study": settings.get("name") or path.parents[pattern.count("/")].name,
                "kind": kind,
                "path": str(folder),
                "day": day,
                "trial": is_trial,
                "changes": record.get("changes"),
                "made": made.replace(microsecond=0),
                "release": record.get("code"),
                "current": record.get("code") == code_version(),
                "report": str(folder / page) if is_stored(folder / page) else None,
            }


def _by_day(runs: pl.DataFrame) -> pl.DataFrame:
    """The runs in the index page's order.

    Plans come first, by the day that they are for: the latest first, and each above its trials. The rest keep their
    order.
    """
    day = pl.when(pl.col("kind") == "plan").then("day")
    return runs.sort(day, "trial", descending=[True, False], nulls_last=True, maintain_order=True)


def index_page(root: UPath) -> str:
    return render("index.html", runs=_by_day(past_runs(root)).to_dicts(), root=str(root), release=code_version())


def write_index(root: UPath) -> None:
    """Writes the lake's index.html. It only repeats what the lake holds, so a failure here fails nothing else."""
    with contextlib.suppress(PipelineError):
        if any(_found(root)):
            write_together({root / "index.html": index_page(root).encode()})
