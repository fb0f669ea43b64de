"""The comparison of variants, as a page and for the terminal."""

from collections.abc import Mapping, Sequence

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.reports.backtests.figures import COMPONENT_NAMES, DOWNTIME_NAMES, Figure, figure, label
from host_pipeline.reports.plots import plotly_script
from host_pipeline.reports.style import BLUE, GREEN, GREY, VERMILION, number, render, undone
from host_pipeline.reports.terminal import show_table, show_text, title_of
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.differences import changed_settings
from host_pipeline.study.settings import BASE, Study
from host_pipeline.study.tables.what_if import COMPARED, EXPLAINING

MOST_NAMED = 3  # variants, in the answer
MOST_LABELLED = 8  # variants, in the plot
MOST_PRINTED = 5  # variants, in the terminal
_MARKERS = {
    "Dropped early": {"color": GREY, "symbol": "circle-open", "size": 8},
    "Leaves work undone": {"color": VERMILION, "symbol": "x", "size": 8},
    "Run in every scenario": {"color": BLUE, "size": 9},
    "Best": {"color": GREEN, "symbol": "star", "size": 15},
}


def _measures(study: Study) -> dict[str, tuple[str, float, int]]:
    """The title, scale and decimals of each compared measure, by column."""
    return {
        "total_cost_usd": (f"Cost, {study.sign}K", 1000, 1),
        "time_availability_pct": ("Available by time, %", 1, 2),
        "production_availability_pct": ("By production, %", 1, 2),
        "vessel_rentals": ("Vessel days", 1, 1),
        "tasks_not_placed": ("Tasks undone", 1, 1),
    }


def _cells(study: Study, row: Row, reference: str) -> list[list[str]]:
    """For each measure: its mean, its difference from the reference, and that one's interval."""
    cells = []
    for name, (_, scale, decimals) in _measures(study).items():
        difference, low, high = (
            None if row[each] is None else f"{round(row[each] / scale, decimals) + 0:+,.{decimals}f}"
            for each in COMPARED[name]
        )
        cell = [number(row[name] / scale, decimals)]
        if difference and row["variant"] != reference:
            cell += [difference, f"{low} to {high}" if low else "no interval"]
        cells.append(cell)
    return cells


def period_text(study: Study) -> str:
    """The words for what a cost covers."""
    if days := study.backtest.operating_days:
        return f"the work that arises in {days:,} days, to its end"
    return "the scenario's listed work, to its end"


def _estimates_note(rows: Sequence[Row]) -> str:
    """A sentence on the figures of the candidates that were dropped, or "" if there is none. The first row is whole."""
    if all(row["scenarios"] == rows[0]["scenarios"] for row in rows):
        return ""
    return (
        "A dropped candidate's undone tasks are of its own runs. Its other means are the best's, plus its differences."
    )


def _named(row: Row) -> str:
    """The variant's name, for use in a sentence.

    A candidate's name lists its settings, which would run into the sentence without brackets.
    """
    name = str(row["variant"])
    return f"[{name}]" if ", " in name else name


def answer(ranked: pl.DataFrame, study: Study) -> str:
    """A few sentences on which variant is best, and by how much.

    `ranked` is a comparison with the best, which comes first.
    """
    best, *others = ranked.to_dicts()
    if not others:
        return "There is nothing to compare: the study has no variants. Add one, such as [variants.more-crews]."
    told = (
        f"Of the {ranked.height}, {_named(best)} is best. It costs {study.money(best['total_cost_usd'])} for "
        f"{period_text(study)}, and is {best['time_availability_pct']:.1f}% available."
    )
    if best["tasks_not_placed"]:
        told += f" It leaves {best['tasks_not_placed']:.3g} task(s) undone."
    rivals = [row for row in others if row["tasks_not_placed_difference"] <= 0]
    if any(row["difference_usd"] < 0 and row not in rivals for row in others):
        told += " Some cost less only because they leave more work undone."
    finalists = [row for row in rivals if row["scenarios"] == best["scenarios"]]
    close = [_named(row) for row in finalists if (row["difference_low_usd"] or 0) <= 0]
    if rivals:
        told += f" The next, {_named(rivals[0])}, costs {study.money(rivals[0]['difference_usd'])} more."
    if close:
        named = "; ".join(close[:MOST_NAMED]) + (f", and {len(close) - MOST_NAMED} more" if close[MOST_NAMED:] else "")
        told += f" On {best['scenarios']} scenario(s), the best cannot be told apart from {named}."
    return told


def _cost_against_availability(rows: Sequence[Row], study: Study, best: str) -> Figure:
    def kind_of(row: Row) -> str:
        if row["tasks_not_placed"]:
            return "Leaves work undone"
        if row["variant"] == best:
            return "Best"
        return "Dropped early" if row["scenarios"] < study.backtest.scenarios else "Run in every scenario"

    several = len({row["strategy"] for row in rows}) > 1
    traces = [
        {
            "name": kind,
            "x": [round(row["time_availability_pct"], 2) for row in own],
            "y": [round(row["total_cost_usd"] / 1000, 1) for row in own],
            "text": [label(f"{row['variant']}, {row['strategy']}" if several else row["variant"]) for row in own],
            "mode": "markers+text" if len(rows) <= MOST_LABELLED else "markers",
            "textposition": "top center",
            "cliponaxis": False,
            "marker": marker,
        }
        for kind, marker in _MARKERS.items()
        if (own := [row for row in rows if kind_of(row) == kind])
    ]
    axes = {"yaxis": {"rangemode": "normal"}, "showlegend": True}
    return figure(traces, "Available by time (%)", f"Cost ({study.sign}K)", **axes)


def comparison_page(studies: Mapping[str, Study], comparison: pl.DataFrame, ranked: pl.DataFrame) -> str:
    """The comparison's page, as HTML.

    The first row of `comparison` is of the variant that the others are held against.
    """
    rows = comparison.to_dicts()
    reference = comparison["variant"][0]
    study = studies[reference]
    best = ranked["variant"][0]
    for row in rows:
        row["cells"] = _cells(study, row, reference)
        row["label"] = undone(row["strategy"], row["tasks_not_placed"])
        if row["variant"] != reference:
            waiting_h = sum(row[EXPLAINING[name]] for name in DOWNTIME_NAMES)
            by_cause = {"Work": row[EXPLAINING["downtime_h"]] - waiting_h}
            by_cause |= {title: row[EXPLAINING[name]] for name, title in DOWNTIME_NAMES.items()}
            by_component = {title: row[EXPLAINING[name]] / 1000 for name, title in COMPONENT_NAMES.items()}
            row["by_cause"] = {title: hours for title, hours in by_cause.items() if hours}
            row["by_component"] = {title: usd for title, usd in by_component.items() if usd}
            row["changes"] = changed_settings(studies[row["variant"]], study)
    return render(
        "comparison.html",
        study=study,
        reference="the base" if reference == BASE else "the best",
        answer=answer(ranked, study),
        has_variants=ranked.height > 1,
        estimates_note=_estimates_note(rows),
        period=period_text(study),
        figures={"Cost against availability": _cost_against_availability(rows, study, best)},
        plotly=plotly_script(),
        credit=open_meteo if any(map(open_meteo.is_used, studies.values())) else None,
        titles=[title for title, _, _ in _measures(study).values()],
        rows=rows,
        explained=[row for row in rows if "by_cause" in row and row["scenarios"] == rows[0]["scenarios"]],
    )


def show_comparison(study: Study, comparison: pl.DataFrame, ranked: pl.DataFrame, folder: str) -> None:
    """Prints each variant beside the base, with the verdicts."""
    rows = comparison.to_dicts()
    title = f"{title_of(study, rows[0]['synthetic'])}: means of {rows[0]['scenarios']} scenario(s)"
    title += ", differences from the base and 95% intervals"
    cells = [[row["variant"], row["strategy"], *map("\n".join, _cells(study, row, BASE))] for row in rows]
    show_table(title, ["Variant", "Strategy", *(each[0] for each in _measures(study).values())], cells, numbers_from=2)
    for row in rows:
        if row["variant"] != BASE or row["tasks_not_placed"]:
            show_text(f"{row['variant']}, {row['strategy']}: {row['verdict']}")
    show_text(answer(ranked, study))
    show_text(f"Tables: {folder}\nReport: {folder}/comparison.html")


def show_choices(study: Study, ranked: pl.DataFrame, folder: str) -> None:
    """Prints the best few candidates. `study` is the best candidate's."""
    best = ranked["variant"][0]
    rows = ranked.head(MOST_PRINTED).to_dicts()
    title = f"{study.name}: the best {len(rows)} of {ranked.height} candidates, with differences and 95% intervals"
    cells = [
        [row["variant"].replace(", ", "\n"), row["scenarios"], *map("\n".join, _cells(study, row, best))]
        for row in rows
    ]
    show_table(
        title,
        ["Candidate", "Runs", *(each[0] for each in _measures(study).values())],
        cells,
        numbers_from=1,
        foot=_estimates_note(rows) or None,
    )
    runs = f"{ranked['scenarios'].sum()} runs, of the {ranked.height * study.backtest.scenarios} that all would take"
    show_text(f"{answer(ranked, study)}\nThat took {runs}.\nTables: {folder}\nReport: {folder}/comparison.html")
