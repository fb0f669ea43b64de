"""A budget as a page, as a workbook and for the terminal."""

from calendar import month_abbr

import polars as pl

from host_pipeline.management.budget import Budget
from host_pipeline.reports.backtests.figures import (
    COMPONENT_NAMES,
    DOWNTIME_NAMES,
    Figure,
    bar_markers,
    figure,
    label,
    values_of,
)
from host_pipeline.reports.backtests.over_time import TextTable
from host_pipeline.reports.plots import plotly_script
from host_pipeline.reports.style import BLUE, GREY, number, render
from host_pipeline.reports.terminal import show_rows, show_text
from host_pipeline.reports.workbook import workbook
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import Study

MONTH_NAMES = list(month_abbr)[1:]
_TITLES = {
    "total_cost_usd": "Total cost",
    **COMPONENT_NAMES,
    "production_mwh": "Energy sold, MWh",
    "production_loss_mwh": "Energy lost, MWh",
    "time_availability_pct": "Available by time, %",
    "production_availability_pct": "Available by energy, %",
    "contract_availability_pct": "Available by the contract, %",
    "downtime_h": "Downtime, h",
    **{name: f"Waiting: {title.lower()}, h" for name, title in DOWNTIME_NAMES.items()},
    "vessel_rentals": "Days of crew vessels",
    "pm_actions": "Preventive tasks",
    "cm_actions": "Repairs",
    "runs_on_usd": "Work left for the next year, not in the total",
    "tasks_not_placed": "Tasks never done",
}


def _title(line: str, unit: str) -> str:
    whole, _, item = line.partition(".")
    return _TITLES[whole] + (f": {item}" if item else "") + (f", {unit}" if whole.endswith("_usd") else "")


def _shown(budget: Budget, study: Study) -> pl.DataFrame:
    """The budget's lines without those that are zero in every month, or that need a contract which there is not."""
    has_values = (pl.col("mean") != 0).any().over("line") | (pl.col("line") == "total_cost_usd")
    return budget.lines.filter(has_values, (pl.col("line") != "contract_availability_pct") | bool(study.contract))


def _cell(line: str, value: float) -> str:
    whole = line.partition(".")[0]
    if whole.endswith("_usd"):
        return number(value / 1000, 0)
    return number(value, 2 if whole.endswith("_pct") else 0)


def headline(budget: Budget, study: Study) -> str:
    """The budget in a few sentences: the year's cost, its range, and what it rests on."""
    year = {row["line"]: row for row in budget.lines.filter(pl.col("month").is_null()).to_dicts()}
    total = year["total_cost_usd"]
    years = budget.weather_years
    spread = (
        f", with a P10 of {study.money(total['p10'])} and a P90 of {study.money(total['p90'])}" if years[1:] else ""
    )
    return (
        f"{budget.year} is expected to cost {study.money(total['mean'])}{spread}. That includes "
        f"{study.money(year['lost_revenue_usd']['mean'])} of lost revenue, at an availability of "
        f"{year['time_availability_pct']['mean']:.1f}% by time. It rests on {len(years)} weather year(s) "
        f"from {years[0]} to {years[-1]}, planned by {budget.strategy}."
    )


def _year_table(budget: Budget, study: Study) -> TextTable:
    rows = _shown(budget, study).filter(pl.col("month").is_null())["line", "mean", "p10", "p50", "p90"].rows()
    cells = [[_title(line, f"{study.sign}K"), *(_cell(line, value) for value in values)] for line, *values in rows]
    return [["Line", "Mean", "P10", "P50", "P90"], *cells]


def _month_table(budget: Budget, study: Study) -> TextTable:
    lines = _shown(budget, study).drop_nulls("month").partition_by("line", as_dict=True)
    cells = [
        [_title(line, f"{study.sign}K"), *(_cell(line, each) for each in own["mean"])] for (line,), own in lines.items()
    ]
    return [["Line", *MONTH_NAMES], *cells]


def _figures(budget: Budget, study: Study) -> dict[str, Figure]:
    months = {line: own for (line,), own in budget.lines.drop_nulls("month").partition_by("line", as_dict=True).items()}
    thousands = f"{study.sign}K"

    def stacked(names: dict[str, str], scale: float) -> list[Figure]:
        return [
            {
                "type": "bar",
                "name": label(name),
                "x": MONTH_NAMES,
                "y": values_of(months[line]["mean"], scale),
                "marker": marker,
            }
            for (line, name), marker in zip(names.items(), bar_markers(), strict=False)
            if months[line]["mean"].abs().sum()
        ]

    def with_range(line: str, scale: float) -> list[Figure]:
        edge = {"x": MONTH_NAMES, "mode": "lines", "line": {"width": 0, "color": GREY}}
        return [
            edge | {"y": values_of(months[line]["p10"], scale), "name": "P10", "showlegend": False},
            edge | {"y": values_of(months[line]["p90"], scale), "name": "P10 to P90", "fill": "tonexty"},
            {"x": MONTH_NAMES, "y": values_of(months[line]["p50"], scale), "name": "P50", "line": {"color": BLUE}},
        ]

    totals = budget.by_weather_year.filter(pl.col("month").is_null(), line="total_cost_usd")
    by_year = {"type": "bar", "x": totals["weather_year"].to_list(), "y": values_of(totals["value"], 1e-3)}
    return {
        "Mean cost by month": figure(stacked(COMPONENT_NAMES, 1e-3), "", f"Cost ({thousands})", barmode="relative"),
        "Total cost of each weather year": figure(
            [by_year | {"marker": {"color": BLUE}}], "Weather year", f"Cost ({thousands})", xaxis={"type": "category"}
        ),
        "Availability by time": figure(with_range("time_availability_pct", 1), "", "%", yaxis={"rangemode": "normal"}),
        "Energy sold": figure(with_range("production_mwh", 1e-3), "", "GWh"),
    }


def budget_page(budget: Budget, study: Study) -> str:
    return render(
        "paper.html",
        study=study,
        title=f"budget for {budget.year}",
        headline=headline(budget, study),
        notes=budget.notes,
        workbook="budget.xlsx",
        figures=_figures(budget, study),
        tables={"The year": _year_table(budget, study), "Means by month": _month_table(budget, study)},
        footnote=_FOOTNOTE,
        plotly=plotly_script(),
        credit=open_meteo if open_meteo.is_used(study) else None,
    )


_FOOTNOTE = (
    "One weather year in ten lies below P10, and one in ten above P90, on every line. "
    "Means add up, over lines and over months. Percentiles do not."
)


def budget_workbook(budget: Budget, study: Study) -> bytes:
    lines = _shown(budget, study)
    titles = {line: _title(line, study.currency) for line in lines["line"]}
    lines = lines.select(pl.col("line").replace_strict(titles).alias("What"), pl.exclude("weather_years"))
    month = pl.col("month").replace_strict(dict(enumerate(MONTH_NAMES, 1)), default="Year")
    by_month = lines.with_columns(month).pivot("month", index=["What", "line"], values="mean")
    years = budget.by_weather_year.filter(pl.col("month").is_null(), pl.col("line").is_in(list(titles)))
    sheets = {
        "Year": lines.filter(pl.col("month").is_null()).select("What", "mean", "p10", "p50", "p90", "line"),
        "Months": by_month.select("What", *MONTH_NAMES, "Year", "line"),
        "Ranges by month": lines.drop_nulls("month").select("What", "month", "mean", "p10", "p50", "p90", "line"),
        "Weather years": years.pivot("weather_year", index="line", values="value"),
    }
    return workbook(sheets, [headline(budget, study), *budget.notes, _FOOTNOTE])


def show_budget(budget: Budget, study: Study, folder: str) -> None:
    show_rows(f"{study.name}: budget for {budget.year}", _year_table(budget, study))
    show_text(f"{headline(budget, study)}\nWorkbook: {folder}/budget.xlsx\nPage: {folder}/budget.html")
