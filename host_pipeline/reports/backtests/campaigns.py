"""The campaigns of a backtest's called vessels, over the years."""

import polars as pl

from host_pipeline.reports.backtests.figures import COLOURS, Figure, figure, label
from host_pipeline.reports.backtests.over_time import TextTable
from host_pipeline.reports.style import number
from host_pipeline.study.settings import Study

DAY_MS = 86_400_000
_DAYS = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1


def campaign_table(charters: pl.DataFrame, scenarios: int, study: Study) -> TextTable:
    """The charters by strategy and vessel, as means over the scenarios. Empty if no vessel was chartered."""
    totals = charters.group_by("strategy", "vessel", maintain_order=True).agg(
        pl.len() / scenarios,
        _DAYS.sum().alias("days") / scenarios,
        pl.col("orders").list.len().mean(),
        pl.col("cost_usd").sum() / scenarios / 1000,
    )
    rows = [
        [f"{strategy}, {vessel}", number(count), number(days, 0), number(jobs), number(thousands, 0)]
        for strategy, vessel, count, days, jobs, thousands in totals.rows()
    ]
    if not rows:
        return []
    return [["Strategy and vessel", "Charters", "Days paid", "Jobs in each", f"Cost, {study.sign}K"], *rows]


def campaign_figures(charters: pl.DataFrame, study: Study) -> dict[str, Figure]:
    """A figure of the first scenario that has charters: a bar for each, in a row for each strategy and vessel."""
    if charters.is_empty():
        return {}
    first = charters.filter(scenario=charters["scenario"][0]).with_columns(days=_DAYS)
    traces = []
    for (strategy, vessel), own in first.partition_by("strategy", "vessel", as_dict=True).items():
        hover = [
            f"{first_day} to {last_day}<br>{len(orders)} job(s), {label(study.money(usd))}"
            for first_day, last_day, orders, usd in own["first_day", "last_day", "orders", "cost_usd"].rows()
        ]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "base": own["first_day"].cast(pl.String).to_list(),
                "x": (own["days"] * DAY_MS).to_list(),
                "y": [f"{label(vessel)}, {strategy}"] * own.height,
                "marker": {"color": COLOURS[strategy], "line": {"color": COLOURS[strategy], "width": 1}},
                "hovertext": hover,
                "hoverinfo": "text",
            }
        )
    axes = {"xaxis": {"type": "date"}, "yaxis": {"type": "category", "categoryorder": "category descending"}}
    title = f"Charters, in the scenario from {first['scenario'][0]}"
    return {title: figure(traces, "On site", "", barmode="overlay", showlegend=False, **axes)}
