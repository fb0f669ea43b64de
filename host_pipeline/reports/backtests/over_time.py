"""A backtest by year, and beside the farm's own record by type and month. A table is rows of text under a header."""

import polars as pl

from host_pipeline.reports.backtests.figures import COLOURS, SYMBOLS, Figure, figure, values_of
from host_pipeline.reports.style import GREY, number
from host_pipeline.study.settings import Study

TextTable = list[list[str]]
FARM = "the farm"
RECORD_LIMITS = (
    "The export does not show what held the real work up, such as parts, permits, or vessels and crews that were "
    "away. The replay meets only the obstacles that the study gives, so the gap overstates what planning alone "
    "would have saved. Both sides count whole days, the finishing one included, and only completed orders."
)
_OF_A_RECORD = {"days_stopped": "Days stopped", "days_late": "Days late", "lost_usd": "Revenue of the stopped days"}


def year_table(years: pl.DataFrame, study: Study) -> TextTable:
    """Cost and availability by year and strategy, as means over the scenarios. Empty for a single year."""
    means = _year_means(years)
    header = ["Year"]
    columns = []
    for (strategy,), own in means.partition_by("strategy", as_dict=True).items():
        header += [f"{strategy}: cost, {study.sign}K", "Available by time, %", "By energy, %"]
        columns += [[number(usd / 1000, 0) for usd in own["total_cost_usd"]]]
        columns += [[number(each) for each in own[f"{by}_availability_pct"]] for by in ("time", "production")]
    labels = means["label"].unique(maintain_order=True)
    if len(labels) == 1:
        return []
    after = years.group_by("strategy", maintain_order=True).agg(pl.col("total_cost_usd").filter(days=0).sum())
    after_usd = after["total_cost_usd"] / years["scenario"].n_unique()
    runs_on = ["Work that runs on", *(cell for usd in after_usd for cell in (number(usd / 1000, 0), "", ""))]
    return [header, *map(list, zip(labels, *columns, strict=True)), *([runs_on] if after_usd.sum() else [])]


def year_figures(years: pl.DataFrame, study: Study) -> dict[str, Figure]:
    """The figures of cost and availability by year. Empty for a single year."""
    means = _year_means(years)

    def lines(column: str, scale: float) -> list[Figure]:
        return [
            {
                "name": strategy,
                "x": own["year"].to_list(),
                "y": values_of(own[column], scale),
                "mode": "lines+markers",
                "line": {"color": COLOURS[strategy], "width": 1.2},
                "marker": {"symbol": SYMBOLS[strategy]},
            }
            for (strategy,), own in means.partition_by("strategy", as_dict=True).items()
        ]

    if means["year"].n_unique() == 1:
        return {}
    axis = {"dtick": 1 if means["year"].n_unique() <= 10 else 5}
    title = "Year of operation"
    return {
        "Cost by year": figure(lines("total_cost_usd", 1e-3), title, f"Cost ({study.sign}K)", xaxis=axis),
        "Availability by year": figure(
            lines("time_availability_pct", 1), title, "By time (%)", xaxis=axis, yaxis={"rangemode": "normal"}
        ),
    }


def _year_means(years: pl.DataFrame) -> pl.DataFrame:
    numbered = years.filter(pl.col("days") > 0).with_columns(
        year=pl.int_range(1, pl.len() + 1).over("strategy", "scenario")
    )
    means = numbered.group_by("strategy", "year", maintain_order=True).agg(
        pl.col(pl.Float64).mean(), pl.col("first_day", "days").first()
    )
    label = pl.format("{}, from {}", "year", "first_day") if years["scenario"].n_unique() == 1 else pl.col("year")
    part = pl.when(pl.col("days") < 360).then(pl.format(" ({} days)", "days")).otherwise(pl.lit(""))
    return means.with_columns(label=pl.concat_str(label, part))


def record_tables(recorded: pl.DataFrame, study: Study) -> dict[str, TextTable]:
    """The farm's own record beside each strategy's replay, by type and by month.

    An order's month is that in which it stopped or fell due. With several scenarios, they are added up.
    """
    if recorded.is_empty():
        return {}
    sides = _sides(recorded)
    header = []
    names = sides["side"].unique(maintain_order=True).to_list()
    for measure, title in _OF_A_RECORD.items():
        unit = f", {study.sign}K" if measure.endswith("usd") else ""
        header += [f"{title}{unit}: {names[0]}", *names[1:]]

    def row(label: str, own: pl.DataFrame) -> list[str]:
        totals = own.group_by("side", maintain_order=True).agg(pl.col(_OF_A_RECORD).sum())
        totals = totals.with_columns(pl.col("lost_usd") / 1000)
        cells = [number(each, 0) for measure in _OF_A_RECORD for each in totals[measure]]
        return [label, f"{own.height // len(names):,}", *cells]

    def table(by: str) -> TextTable:
        groups = sorted(sides.partition_by(by, as_dict=True).items(), key=lambda group: group[0])
        return [[by.capitalize(), "Orders", *header], *(row(key, own) for (key,), own in groups), row("All", sides)]

    return {"By type": table("type"), "By the month in which an order stopped or fell due": table("month")}


def record_figures(recorded: pl.DataFrame, study: Study) -> dict[str, Figure]:
    """The figures of stopped days and their revenue by month, for the farm and for each strategy."""
    if recorded.is_empty():
        return {}
    sides = _sides(recorded)
    months = sides.group_by("side", "month", maintain_order=True).agg(pl.col(_OF_A_RECORD).sum())

    def bars(measure: str, scale: float) -> list[Figure]:
        return [
            {
                "type": "bar",
                "name": side,
                "x": own["month"].to_list(),
                "y": values_of(own[measure], scale),
                "marker": {"color": COLOURS.get(side, GREY)},
            }
            for (side,), own in months.partition_by("side", as_dict=True).items()
        ]

    axis = {"type": "date", "tickformat": "%b %Y", **({"dtick": "M1"} if sides["month"].n_unique() < 7 else {})}
    return {
        "Days stopped": figure(bars("days_stopped", 1), "Month", "Turbine days", xaxis=axis),
        "Revenue of those days": figure(bars("lost_usd", 1e-3), "Month", f"Revenue ({study.sign}K)", xaxis=axis),
    }


def _sides(recorded: pl.DataFrame) -> pl.DataFrame:
    """A row for each order and side: the farm first, and then each strategy."""

    def side(rows: pl.DataFrame, prefix: str, name: pl.Expr) -> pl.DataFrame:
        measures = (pl.col(f"{prefix}_{measure}").alias(measure) for measure in _OF_A_RECORD)
        month = pl.col("since").dt.strftime("%Y-%m")
        return rows.select(pl.col("type").fill_null("No type"), *measures, month=month, side=name)

    once = recorded.filter(strategy=recorded["strategy"][0])
    return pl.concat([side(once, "recorded", pl.lit(FARM)), side(recorded, "replayed", pl.col("strategy"))])
