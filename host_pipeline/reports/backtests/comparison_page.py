"""The comparison of variants, as a page and for the terminal."""

from collections.abc import Mapping

import polars as pl

from host_pipeline.reports.backtests.figures import COMPONENT_NAMES, DOWNTIME_NAMES
from host_pipeline.reports.style import number, render, undone
from host_pipeline.reports.terminal import show_table, show_text, title_of
from host_pipeline.reports.timeline import Row
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import BASE, Study
from host_pipeline.study.tables.what_if import COMPARED, EXPLAINING


def _measures(study: Study) -> dict[str, tuple[str, float, int]]:
    """Title, scale and decimals."""
    return {
        "total_cost_usd": (f"Cost, {study.sign}K", 1000, 1),
        "time_availability_pct": ("Available by time, %", 1, 2),
        "production_availability_pct": ("By production, %", 1, 2),
        "vessel_rentals": ("Vessel days", 1, 1),
        "tasks_not_placed": ("Tasks undone", 1, 1),
    }


def _cells(study: Study, row: Row) -> list[list[str]]:
    """For each measure: its mean, its difference from the base, and that one's interval."""
    cells = []
    for name, (_, scale, decimals) in _measures(study).items():
        difference, low, high = (
            None if row[each] is None else f"{round(row[each] / scale, decimals) + 0:+,.{decimals}f}"
            for each in COMPARED[name]
        )
        others = (
            [difference, f"{low} to {high}" if low else "no interval"] if difference and row["variant"] != BASE else []
        )
        cells.append([number(row[name] / scale, decimals), *others])
    return cells


def comparison_page(studies: Mapping[str, Study], comparison: pl.DataFrame) -> str:
    study, rows = studies[BASE], comparison.to_dicts()
    for row in rows:
        row["cells"], row["label"] = _cells(study, row), undone(row["strategy"], row["tasks_not_placed"])
        if row["variant"] != BASE:
            waiting_h = sum(row[EXPLAINING[name]] for name in DOWNTIME_NAMES)
            row["by_component"] = {title: row[EXPLAINING[name]] / 1000 for name, title in COMPONENT_NAMES.items()}
            row["by_cause"] = {"Work": row[EXPLAINING["downtime_h"]] - waiting_h}
            row["by_cause"] |= {title: row[EXPLAINING[name]] for name, title in DOWNTIME_NAMES.items()}
    return render(
        "comparison.html",
        study=study,
        studies=studies,
        credit=open_meteo if any(map(open_meteo.is_used, studies.values())) else None,
        titles=[title for title, _, _ in _measures(study).values()],
        rows=rows,
        explained=[row for row in rows if "by_cause" in row],
    )


def show_comparison(study: Study, comparison: pl.DataFrame, folder: str) -> None:
    rows = comparison.to_dicts()
    title = f"{title_of(study, rows[0]['synthetic'])}: means of {rows[0]['scenarios']} scenario(s)"
    title += ", differences from the base and 95% intervals"
    cells = [[row["variant"], row["strategy"], *map("\n".join, _cells(study, row))] for row in rows]
    show_table(title, ["Variant", "Strategy", *(each[0] for each in _measures(study).values())], cells, numbers_from=2)
    for row in rows:
        if row["variant"] != BASE or row["tasks_not_placed"]:
            show_text(f"{row['variant']}, {row['strategy']}: {row['verdict']}")
    if not study.variants:
        show_text("The study has no variants. Add one, such as [variants.more-crews] with crews.count = 4.")
    show_text(f"Tables: {folder}\nReport: {folder}/comparison.html")
