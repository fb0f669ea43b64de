"""The study report's figures, as Plotly specifications."""

import html
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import polars as pl

from host_pipeline.reports.style import BLUE, BROWN, GREY, INK, ORANGE, SERIES, SKY, VERMILION, undone
from host_pipeline.study.sections.contract import WAITING_CAUSES
from host_pipeline.study.sections.run_settings import STRATEGY_NAMES

Figure = dict[str, Any]
_SHAPES = ("circle", "square", "diamond", "triangle-up", "x", "star", "cross", "line-ew-open", "hexagon")
COLOURS = dict(zip(STRATEGY_NAMES, cycle((*SERIES, BROWN))))
SYMBOLS = dict(zip(STRATEGY_NAMES, cycle(_SHAPES)))
DOWNTIME_NAMES = {f"waiting_{cause}_h": cause.capitalize() for cause in WAITING_CAUSES}
_PATTERNS = ("", "/", ".", "x", "-", "|", "+")
COMPONENT_NAMES = {
    "task_cost_usd": "Tasks",
    "crew_cost_usd": "Crews",
    "overtime_cost_usd": "Overtime",
    "vessel_cost_usd": "Vessels",
    "lost_revenue_usd": "Lost revenue",
    "late_cost_usd": "Lateness",
    "parts_cost_usd": "Holding parts",
    "salary_cost_usd": "Salaries",
    "fixed_cost_usd": "Fixed costs",
    "damages_usd": "Damages",
}


def label(text: object) -> str:
    """The text, escaped for Plotly, which reads some HTML in labels, and templates in hover text."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def values_of(series: pl.Series, scale: float = 1) -> list[Any]:
    """The series as a list for Plotly: days and times as text, and numbers scaled and rounded."""
    return series.cast(pl.String).to_list() if series.dtype.is_temporal() else (series * scale).round(2).to_list()


def figure(traces: list[Figure], x_title: str, y_title: str, **layout: Any) -> Figure:
    """A Plotly figure of those traces. `layout` adds to the usual layout, or overrides it."""
    layout["xaxis"] = {"title": {"text": x_title}, "automargin": True, **layout.get("xaxis", {})}
    layout["yaxis"] = {
        "title": {"text": y_title},
        "automargin": True,
        "rangemode": "tozero",
        "tickformat": ",~r",
        **layout.get("yaxis", {}),
    }
    return {"data": traces, "layout": layout}


def _cost_axis(kpis: pl.DataFrame, thousands: str) -> tuple[str, Figure]:
    """The title and settings of the cost axis, which is logarithmic if the costs lie far apart.

    One strategy that costs several times the others would flatten them on a linear axis.
    """
    cheapest = min(kpis["total_cost_usd"])
    dearest = max(kpis["total_cost_usd"])
    if cheapest > 0 and dearest > 3 * cheapest:
        ticks = [step * 10**power for power in range(7) for step in (1, 1.5, 2, 3, 5, 7)]
        return f"Total cost ({thousands}, log scale)", {"type": "log", "tickvals": ticks}
    return f"Total cost ({thousands})", {}


def scenario_figures(kpis: pl.DataFrame, thousands: str) -> dict[str, Figure]:
    """The figures of cost by scenario, by title. Empty for a single scenario, which has no spread."""
    if kpis["scenario"].n_unique() == 1:
        return {}
    return {"Cost by scenario": _cost_by_scenario(kpis, thousands), "Spread of cost": _cost_boxes(kpis, thousands)}


def _named(strategy: str, kpis: pl.DataFrame) -> str:
    return undone(strategy, float(kpis["tasks_not_placed"].to_numpy().mean()))


def _cost_by_scenario(kpis: pl.DataFrame, thousands: str) -> Figure:
    traces = [
        {
            "name": _named(name, rows),
            "x": values_of(rows["scenario"]),
            "y": values_of(rows["total_cost_usd"], 1e-3),
            "mode": "lines+markers" if rows.height <= 100 else "lines",
            "line": {"color": COLOURS[name], "width": 1.2},
            "marker": {"symbol": SYMBOLS[name]},
        }
        for (name,), rows in kpis.partition_by("strategy", as_dict=True).items()
    ]
    title, axis = _cost_axis(kpis, thousands)
    days = {"type": "category"} if kpis["scenario"].n_unique() < 6 else {}
    return figure(traces, "Scenario's first day", title, yaxis=axis, xaxis=days)


def _cost_boxes(kpis: pl.DataFrame, thousands: str) -> Figure:
    traces = [
        {
            "type": "box",
            "name": _named(name, rows),
            "y": values_of(rows["total_cost_usd"], 1e-3),
            "marker": {"color": COLOURS[name]},
        }
        for (name,), rows in kpis.partition_by("strategy", as_dict=True).items()
    ]
    title, axis = _cost_axis(kpis, thousands)
    return figure(traces, "Strategy", title, yaxis=axis, showlegend=False)


def bar_markers() -> Iterator[Figure]:
    """An endless series of bar styles.

    Colours and patterns run out at different turns, so that no two of the first fifty look alike.
    """
    for colour, pattern in zip(cycle(SERIES), cycle(_PATTERNS)):
        yield {"color": colour, "pattern": {"shape": pattern, "fillmode": "overlay", "solidity": 0.15}}


def _bars(
    summary: pl.DataFrame, columns: dict[str, str], title: str, scale: float = 1, mode: str = "relative"
) -> Figure:
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": [undone(*row).replace(" (", "<br>(") for row in summary["strategy", "tasks_not_placed"].rows()],
            "y": values_of(summary[column], scale),
            "marker": marker,
        }
        for (column, name), marker in zip(columns.items(), bar_markers(), strict=False)
        if summary[column].abs().sum() or len(columns) <= 3
    ]
    return figure(traces, "Strategy", title, barmode=mode, showlegend=len(columns) > 1)


def summary_figures(summary: pl.DataFrame, thousands: str) -> dict[str, Figure]:
    """The bar charts of each strategy's means, by title. `thousands` is the unit of cost, such as "$K"."""
    summary = summary.with_columns(work_h=pl.col("downtime_h") - pl.col("access_downtime_h"))
    downtime = {"work_h": "Work"} | DOWNTIME_NAMES
    at_sea = {"crew_work_h": "Work", "crew_transfer_h": "Transfer", "crew_waiting_h": "Waiting"}
    return {
        "Cost by component": _bars(summary, COMPONENT_NAMES, f"Mean cost ({thousands})", 1e-3),
        "Vessels rented and dispatched": _bars(
            summary, {"vessel_rentals": "Rented", "vessel_dispatches": "Dispatched"}, "Mean vessel days", mode="group"
        ),
        "Downtime by cause": _bars(summary, downtime, "Mean downtime (h)"),
        "Lost production": _bars(summary, {"production_loss_mwh": "Lost"}, "Mean loss (MWh)"),
        "Crews' hours at sea": _bars(summary, at_sea, "Mean crew hours"),
    }


def sensitivity(days: pl.DataFrame, thousands: str) -> Figure:
    """A box for each day, of how much more its start hours lose than the best one."""
    traces = []
    for access, name, colour in (("relaxed", "Any start hour", BLUE), ("imposed", "Safe daylight starts", ORANGE)):
        rows = days.filter(pl.col("access") == access)
        parts = {
            "lowerfence": "least_usd",
            "q1": "q1_usd",
            "median": "median_usd",
            "q3": "q3_usd",
            "upperfence": "most_usd",
        }
        levels = {key: values_of(rows[column] - rows["least_usd"], 1e-3) for key, column in parts.items()}
        style = {"marker": {"color": colour}, "line": {"width": 1}}
        traces.append({"type": "box", "name": name, "x": values_of(rows["day"]), **levels, **style})
    return figure(traces, "Day", f"Loss above the day's best ({thousands})", boxmode="group", boxgap=0.1, boxgroupgap=0)


def power_curves(curves: pl.DataFrame, records: pl.DataFrame, step: bool) -> dict[str, Figure]:
    """A figure for each curve that has a sample of records; otherwise one for the distinct curves."""

    def line(turbine: str, name: str, colour: str) -> Figure:
        rows = curves.filter(pl.col("turbine") == turbine)
        speed = values_of(rows["wind_speed_mps"])
        power = values_of(rows["power_fraction"], 100)
        shape = {"color": colour, "shape": "hv" if step else "linear"}
        return {"name": name, "x": speed, "y": power, "mode": "lines", "line": shape}

    def dots(rows: pl.DataFrame, name: str, colour: str, symbol: str) -> Figure:
        marker = {"color": colour, "size": 4, "opacity": 0.5, "symbol": symbol}
        return {
            "name": name,
            "x": values_of(rows["wind_speed_mps"]),
            "y": values_of(rows["power_fraction"], 100),
            "mode": "markers",
            "marker": marker,
        }

    titles = "Wind at hub height (m/s)", "Power (% of rated)"
    if records.height:
        return {
            f"Power curve of {turbine}": figure(
                [
                    dots(rows.filter("normal"), "Normal", SKY, "circle"),
                    dots(rows.filter(~pl.col("normal")), "Stopped or curtailed", VERMILION, "x"),
                    line(turbine, "Fitted", INK),
                ],
                *titles,
            )
            for (turbine,), rows in records.partition_by("turbine", as_dict=True).items()
        }
    shapes = curves.group_by("turbine", maintain_order=True).agg("wind_speed_mps", "power_fraction")
    turbines = shapes.unique(["wind_speed_mps", "power_fraction"], maintain_order=True)["turbine"]
    traces = [line(turbine, f"As {label(turbine)}", colour) for turbine, colour in zip(turbines, SERIES, strict=False)]
    return {"Power curves": figure(traces, *titles, showlegend=len(traces) > 1)}


def access(daily: pl.DataFrame) -> dict[str, Figure]:
    """The figures of each vessel's access, by title: windows by task length, and workable hours by month."""
    longest = pl.col("longest_window_h")
    by_length = []
    by_month = []
    for ((vessel,), rows), colour in zip(
        daily.partition_by("vessel", as_dict=True).items(), (*SERIES, *[GREY] * 50), strict=False
    ):
        hours = list(range(1, max(rows["longest_window_h"].to_numpy().max(), 8) + 1))
        shares = rows.select(**{str(each): (longest >= each).mean() * 100 for each in hours}).row(0)
        style: Figure = {"type": "bar", "name": label(vessel), "marker": {"color": colour}}
        by_length.append({"x": hours, "y": [round(share, 1) for share in shares], **style})
        months = (
            rows.group_by(month=pl.col("day").dt.month())
            .agg(pl.col("accessible_h").mean(), first=pl.col("day").min())
            .sort("first")
        )
        by_month.append(
            {"x": months["first"].dt.strftime("%b").to_list(), "y": values_of(months["accessible_h"]), **style}
        )
    several = len(by_length) > 1
    return {
        "Days with a window": figure(by_length, "Task length (h)", "Days on which it fits (%)", showlegend=several),
        "Workable hours": figure(by_month, "Month", "Mean workable time a day (h)", showlegend=several),
    }
