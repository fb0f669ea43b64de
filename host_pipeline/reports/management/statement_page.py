"""A statement as a page, as a workbook and for the terminal."""

import polars as pl

from host_pipeline.management.statement import Statement
from host_pipeline.reports.backtests.figures import Figure, bar_markers, figure, values_of
from host_pipeline.reports.backtests.over_time import TextTable
from host_pipeline.reports.plots import plotly_script
from host_pipeline.reports.style import BLUE, GREEN, GREY, VERMILION, number, render
from host_pipeline.reports.terminal import show_rows, show_text
from host_pipeline.reports.workbook import workbook
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.sections.contract import CAUSES
from host_pipeline.study.settings import Study

MOST_STOPS_SHOWN = 200
_FOOTNOTE = (
    "Hours are added up over turbines. The files do not say when the visits were, so an order's hours of work are "
    "taken to be the last workable ones before it was completed. Times are by the farm's clock."
)


def headline(statement: Statement, study: Study) -> str:
    """The statement in a few sentences: the month's availability, the year's so far, and what that would cost."""
    month = statement.months.row(-1, named=True)
    contract = study.contract
    told = (
        f"In {statement.last_day:%B %Y} the farm was {month['time_availability_pct']:.2f}% available by time, and "
        f"{month['production_availability_pct']:.2f}% by energy. From {statement.first_day} to {statement.last_day}"
    )
    if contract is None:
        return f"{told} it was {month['year_so_far_pct']:.2f}% by time."
    usd = month["damages_usd"]
    if usd < 0:
        owed = f"the year's bonus would be {study.money(-usd)}"
    elif usd:
        owed = f"the year's damages would be {study.money(usd)}"
    else:
        owed = "nothing would be owed"
    return (
        f"{told} the contract counts {month['year_so_far_pct']:.2f}%, against a guarantee of "
        f"{contract.availability_pct:g}%. At that rate {owed}."
    )


def _month_table(statement: Statement, study: Study) -> TextTable:
    columns = {
        "By time, %": ("time_availability_pct", 2),
        "By energy, %": ("production_availability_pct", 2),
        **({"By the contract, %": ("contract_availability_pct", 2)} if study.contract else {}),
        "Year so far, %": ("year_so_far_pct", 2),
        "Down, h": ("downtime_h", 1),
        "Excused, h": ("excused_h", 1),
        "Lost, MWh": ("production_loss_mwh", 0),
        f"Lost revenue, {study.sign}": ("lost_revenue_usd", 0),
    }
    rows = statement.months.to_dicts()
    return [
        ["Month", *columns],
        *([row["month"], *(number(row[name], decimals) for name, decimals in columns.values())] for row in rows),
    ]


def _stop_table(stops: pl.DataFrame) -> TextTable:
    def causes(row: dict[str, float]) -> str:
        return ", ".join(f"{cause} {number(row[f'{cause}_h'])}" for cause in CAUSES if row[f"{cause}_h"])

    rows = [
        [row["order"], row["turbine"], *(f"{row[each]:%Y-%m-%d %H:%M}" for each in ("start", "end"))]
        + [number(row[each]) for each in ("downtime_h", "excused_h", "production_loss_mwh")]
        + [causes(row)]
        for row in stops.to_dicts()
    ]
    return [["Order", "Where", "From", "To", "Down, h", "Excused, h", "Lost, MWh", "Hours by cause"], *rows]


def _figures(statement: Statement, study: Study) -> dict[str, Figure]:
    months = statement.months
    names = months["month"].to_list()
    axis = {"type": "category"}
    lines = {"By time": ("time_availability_pct", GREY), "By energy": ("production_availability_pct", GREEN)}
    lines["Year so far" + (", by the contract" if study.contract else "")] = "year_so_far_pct", BLUE
    traces: list[Figure] = [
        {"name": name, "x": names, "y": values_of(months[column]), "mode": "lines+markers", "line": {"color": colour}}
        for name, (column, colour) in lines.items()
    ]
    if study.contract:
        guarantee = [study.contract.availability_pct] * len(names)
        traces.append({"name": "Guarantee", "x": names, "y": guarantee, "line": {"color": VERMILION, "dash": "dash"}})
    bars = [
        {"type": "bar", "name": cause.capitalize(), "x": names, "y": values_of(months[f"{cause}_h"]), "marker": marker}
        for cause, marker in zip(CAUSES, bar_markers(), strict=False)
        if months[f"{cause}_h"].sum()
    ]
    return {
        "Availability": figure(traces, "", "%", xaxis=axis, yaxis={"rangemode": "normal"}),
        "Downtime by cause": figure(bars, "", "Turbine hours", xaxis=axis, barmode="stack", showlegend=True),
    }


def statement_page(statement: Statement, study: Study) -> str:
    of_the_month = statement.downtime.filter(
        pl.col("end").dt.offset_by("-1m").dt.date() >= statement.last_day.replace(day=1)
    )
    shown = of_the_month.top_k(MOST_STOPS_SHOWN, by="downtime_h").sort("start", "order")
    stops = "The month's stops" if shown.height == of_the_month.height else f"The month's {shown.height} longest stops"
    return render(
        "paper.html",
        study=study,
        title=f"statement for {statement.last_day:%B %Y}",
        headline=headline(statement, study),
        notes=statement.notes,
        workbook="statement.xlsx",
        figures=_figures(statement, study),
        tables={
            "The contract year" if study.contract else "The year": _month_table(statement, study),
            stops: _stop_table(shown),
        },
        footnote=f"{_FOOTNOTE} A stop that began in an earlier month is shown whole. The workbook has every stop.",
        plotly=plotly_script(),
        credit=open_meteo if open_meteo.is_used(study) else None,
    )


def statement_workbook(statement: Statement, study: Study) -> bytes:
    notes = [headline(statement, study), *statement.notes, f"{_FOOTNOTE} That is {study.farm.timezone}."]
    notes.append(f"Columns that end in usd are in {study.currency}.")
    return workbook({"Months": statement.months, "Downtime": statement.downtime}, notes)


def show_statement(statement: Statement, study: Study, folder: str) -> None:
    show_rows(f"{study.name}: statement for {statement.last_day:%B %Y}", _month_table(statement, study))
    show_text(f"{headline(statement, study)}\nWorkbook: {folder}/statement.xlsx\nPage: {folder}/statement.html")
