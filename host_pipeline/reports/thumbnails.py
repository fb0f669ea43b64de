"""Small plots for the Dagster UI. Each public function draws one table, and returns the bytes of a PNG."""

import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from host_pipeline.reports.style import BLUE, GREEN, SKY, VERMILION, undone
from host_pipeline.study.settings import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_POINTS = 3000


def _figure(panels: int = 1, size: tuple[float, float] = (6, 2.6)) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure  # slow to import, and most commands draw nothing

    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _dated(axes: Any, label: str) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.set_xlabel(label)


def _png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    return buffer.getvalue()


def _thinned(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.gather_every(frame.height // MOST_POINTS + 1)


def weather(frame: pl.DataFrame, study: Study) -> bytes:
    figure, axes = _figure(2, (6, 3.2))
    frame = _thinned(frame)
    times = frame["time"].dt.convert_time_zone(study.farm.timezone).dt.replace_time_zone(None).to_numpy()
    terms = [each for vessel in study.crew_vessels for each in vessel.all_terms]
    panels = (
        ("wind_speed_mps", "Wind (m/s)", sorted({each.max_wind_mps for each in terms})),
        (
            "wave_height_m",
            "Waves (m)",
            sorted({limit_m for each in terms for limit_m in each.wave_limits_m if limit_m < math.inf}),
        ),
    )
    for each, (column, label, limits) in zip(axes, panels, strict=True):
        each.plot(times, frame[column].to_numpy(), color=BLUE, linewidth=1.2)
        for limit in limits:
            each.axhline(limit, color=VERMILION, linestyle="--", linewidth=1)
        each.set_title("Dashed limit: " + ", ".join(f"{limit:g}" for limit in limits), loc="right", fontsize=9, pad=2)
        each.set(ylabel=label, ylim=(0, 1.15 * max([*limits, *frame[column].drop_nulls()])), xmargin=0)
    _dated(axes[1], "Local time")
    return _png(figure)


def prices(frame: pl.DataFrame, currency: str) -> bytes:
    figure, (axes,) = _figure()
    frame = _thinned(frame)
    axes.plot(frame["time"].to_numpy(), frame["price_usd_per_mwh"].to_numpy(), color=BLUE, linewidth=0.8)
    axes.set_ylabel(f"Price ({currency}/MWh)")
    _dated(axes, "Time (UTC)")
    return _png(figure)


def curves(frame: pl.DataFrame) -> bytes:
    figure, (axes,) = _figure()
    for curve in frame.partition_by("turbine")[:20]:
        axes.plot(
            curve["wind_speed_mps"].to_numpy(), 100 * curve["power_fraction"].to_numpy(), color=BLUE, linewidth=0.8
        )
    axes.set(xlabel="Wind at hub height (m/s)", ylabel="Power (% of rated)")
    return _png(figure)


def access(daily: pl.DataFrame) -> bytes:
    figure, (axes,) = _figure()
    days = daily.group_by("day").agg(pl.col("longest_window_h").mean()).sort("day")
    axes.fill_between(days["day"].to_numpy(), days["longest_window_h"].to_numpy(), step="mid", color=GREEN)
    axes.set_ylabel("Longest window (h)")
    _dated(axes, "Day")
    return _png(figure)


def costs(summary: pl.DataFrame, currency: str) -> bytes:
    figure, (axes,) = _figure()
    summary = summary.sort("total_cost_usd", descending=True)
    bars = axes.barh(
        [undone(*row) for row in summary["strategy", "tasks_not_placed"].rows()],
        (summary["total_cost_usd"] / 1000).to_list(),
        color=BLUE,
    )
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.set_xlabel(f"Mean total cost (thousand {currency})")
    return _png(figure)


def comparison(rows: pl.DataFrame, currency: str) -> bytes:
    figure, (axes,) = _figure(size=(6, 1.2 + 0.3 * rows.height))
    rows = rows.reverse()
    middle, high = (rows[name].cast(pl.Float64).to_numpy() / 1000 for name in ("difference_usd", "difference_high_usd"))
    axes.barh(range(rows.height), middle, xerr=np.nan_to_num(high - middle), color=SKY)
    names = [f"{row['variant']}, {undone(row['strategy'], row['tasks_not_placed'])}" for row in rows.to_dicts()]
    axes.set_yticks(range(rows.height), names, parse_math=False)
    axes.set_xlabel(f"Cost less the base's (thousand {currency})")
    return _png(figure)


def sensitivity(days: pl.DataFrame, currency: str) -> bytes:
    figure, (axes,) = _figure()
    days = days.filter(pl.col("access") == "relaxed")
    axes.vlines(
        days["day"].to_numpy(), (days["least_usd"] / 1000).to_numpy(), (days["most_usd"] / 1000).to_numpy(), color=SKY
    )
    axes.set_ylabel(f"Best to worst loss (thousand {currency})")
    _dated(axes, "Day")
    return _png(figure)
