"""The schema of every table in the lake. Times are UTC, except in schedules, where they are the farm's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

TIME = pl.Datetime("us", "UTC")
TEXT, REAL, COUNT, FLAG, DAY = pl.String(), pl.Float64(), pl.Int64(), pl.Boolean(), pl.Date()
STATE = pl.Enum(["running", "preventive", "corrective", "failed", "between visits"])
Columns = dict[str, tuple[pl.DataType, str]]


@dataclass(frozen=True)
class Schema:
    name: str
    description: str
    columns: Columns

    @property
    def types(self) -> dict[str, pl.DataType]:
        return {name: kind for name, (kind, _) in self.columns.items()}

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly these columns, in order. A missing one is an error."""
        return frame.select(pl.col(name).cast(kind) for name, kind in self.types.items())

    def from_rows(self, rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
        """Columns that the rows lack are null."""
        return pl.DataFrame(rows, schema=self.types)


def in_local_time(frame: pl.DataFrame, timezone: str) -> pl.DataFrame:
    return frame.with_columns(pl.col(TIME).dt.convert_time_zone(timezone))


_HOUR: Columns = {"time": (TIME, "Start of the hour")}
_TURBINE: Columns = {"turbine": (TEXT, "The turbine's name")}
_VESSEL: Columns = {"vessel": (TEXT, "The vessel's name")}
_STRATEGY: Columns = {"strategy": (TEXT, "The strategy's name")}
_RUN: Columns = _STRATEGY | {"scenario": (DAY, "The scenario's first day")}
_SYNTHETIC: Columns = {"synthetic": (FLAG, "Some input came from the seeded generator")}
WORK: Columns = {
    "order": (TEXT, "The task's name or order number"),
    **_TURBINE,
    "kind": (TEXT, "preventive or corrective"),
}
VISIT: Columns = {
    **WORK,
    "start": (TIME, "Work begins"),
    "end": (TIME, "Work ends"),
    "crew": (COUNT, "The crew's number; the first, if the task takes several"),
    "vessel": (TEXT, "The vessel that carries that crew"),
    "crews": (pl.List(COUNT), "Every crew on the task"),
    "vessels": (pl.List(TEXT), "The vessel of each of them"),
    "finishes": (FLAG, "The task is done when this visit ends"),
    "work_minutes": (COUNT, "From its start to its end"),
}
STOP: Columns = {
    **_VESSEL,
    "time": (TIME, "When the step begins"),
    "action": (TEXT, "depart, drop off, pick up or return"),
    "turbine": (TEXT, "Null in port"),
    "crews": (pl.List(COUNT), "The crews that it concerns"),
}
COST_COMPONENTS: Columns = {
    "task_cost_usd": (REAL, "Preventive and corrective task costs"),
    "crew_cost_usd": (REAL, "Crew hours at the regular rate"),
    "overtime_cost_usd": (REAL, "The premium for overtime"),
    "vessel_cost_usd": (REAL, "Vessel rentals"),
    "lost_revenue_usd": (REAL, "Revenue lost to stopped turbines"),
    "late_cost_usd": (REAL, "Charges for late days, and for the days that a task with a priority stays open"),
}
MEASURES: Columns = {
    "total_cost_usd": (REAL, "The sum of the cost components"),
    "vessel_rentals": (COUNT, "Vessel days paid for"),
    "vessel_dispatches": (COUNT, "Vessel days on which work was done"),
    "downtime_h": (COUNT, "Hours for which turbines stood still, rounded up"),
    "downtime_minutes": (COUNT, "The same, exactly"),
    "access_downtime_h": (COUNT, "Downtime less hours of work"),
    "production_loss_mwh": (REAL, "Saleable energy lost"),
    "pm_actions": (COUNT, "Preventive tasks finished"),
    "cm_actions": (COUNT, "Corrective tasks finished"),
    "tasks_not_placed": (COUNT, "Tasks left undone, whose cost is missing from the total"),
    "cancelled_tasks": (COUNT, "Visits called off because the weather turned out unsafe"),
    **COST_COMPONENTS,
    "waiting_waves_h": (COUNT, "Access downtime due to waves"),
    "waiting_wind_h": (COUNT, "Access downtime due to wind"),
    "waiting_darkness_h": (COUNT, "Access downtime due to darkness"),
    "waiting_crews_h": (COUNT, "Access downtime in workable hours, with every crew busy or away"),
    "waiting_other_h": (COUNT, "The rest of access downtime: parts, vessels, or the plan chose to wait"),
    "crew_work_h": (REAL, "Crews' hours at sea that went on work"),
    "crew_transfer_h": (REAL, "Those that went on the passage, on legs between turbines and on their own transfers"),
    "crew_waiting_h": (REAL, "The rest of their hours at sea"),
}
AVAILABILITY: Columns = {
    "time_availability_pct": (REAL, "Share of turbine hours in the horizon without downtime"),
    "production_availability_pct": (REAL, "Share of the horizon's saleable energy that was produced"),
}

BUOY_WEATHER = Schema(
    "buoy_weather",
    "Measured wind at hub height and waves, hour by hour.",
    {
        **_HOUR,
        "wind_speed_mps": (REAL, "Mean wind at hub height; null if unknown"),
        "wave_height_m": (REAL, "Significant wave height; null if unknown"),
        "filled": (FLAG, "A short gap was filled with its higher neighbour"),
    },
)
FORECAST = Schema(
    "forecast",
    "Forecasts of wind at hub height and of waves, as they were issued.",
    {
        "issued": (TIME, "Null for one series that stands for every issue"),
        "member": (TEXT, "Null unless the forecast is an ensemble"),
        **BUOY_WEATHER.columns,
    },
)
PRICES = Schema(
    "prices",
    "Market prices, hour by hour.",
    {
        **_HOUR,
        "price_usd_per_mwh": (REAL, "Before any incentive; null if unknown"),
        "saleable_fraction": (REAL, "The share of the farm's output that the grid takes"),
        "filled": (FLAG, "A short gap was interpolated"),
    },
)
POWER_CURVES = Schema(
    "power_curves",
    "Each turbine's power curve, from a table or fitted to SCADA records by the method of bins.",
    {
        **_TURBINE,
        "wind_speed_mps": (REAL, "Wind at hub height"),
        "power_fraction": (REAL, "Share of rated power; the last row's zero is the cut-out"),
        "records": (COUNT, "SCADA records in the bin; null for a row that was not fitted"),
    },
)
POWER_RECORDS = Schema(
    "power_records",
    "A sample of the SCADA records behind the first few fitted curves.",
    {
        **_TURBINE,
        "wind_speed_mps": (REAL, "At reference air density"),
        "power_fraction": (REAL, "Share of rated power"),
        "normal": (FLAG, "Neither stopped nor curtailed, so part of the fit"),
    },
)
TURBINE_OUTPUT = Schema(
    "turbine_output",
    "Wind at each turbine, and what the turbine would produce if it ran.",
    {
        **_HOUR,
        **_TURBINE,
        "wind_speed_mps": (REAL, "The buoy's wind plus the turbine's own noise; null if unknown"),
        "output_mw": (REAL, "The turbine's mean output where the wind is unknown"),
    },
)
ACCESS_HOURLY = Schema(
    "access_hourly",
    "Whether each vessel can put a crew on each turbine, hour by hour.",
    {
        **_HOUR,
        **_VESSEL,
        **_TURBINE,
        "wind_ok": (FLAG, "The turbine's wind is known and within the limit"),
        "waves_ok": (FLAG, "The waves are known and within the limit"),
        "passage_ok": (FLAG, "The buoy's wind and waves are known and within the limits"),
        "daylight": (FLAG, "The whole hour is in daylight"),
        "accessible": (FLAG, "Wind, waves and daylight all allow work"),
    },
)
ACCESS_DAILY = Schema(
    "access_daily",
    "How long each turbine can be worked on, day by day.",
    {
        "day": (DAY, "In the farm's time zone"),
        **_VESSEL,
        **_TURBINE,
        "accessible": (FLAG, "At least one hour allows work"),
        "accessible_h": (COUNT, "Hours that allow work"),
        "longest_window_h": (COUNT, "The longest task that fits"),
    },
)
SCHEDULE = Schema("schedule", "The work that each strategy carried out.", {**_RUN, **VISIT, **_SYNTHETIC})
CANCELLATIONS = Schema("cancellations", "Visits that were planned and paid for, but unsafe.", {**_RUN, **VISIT})
ROUTES = Schema("routes", "Each vessel's day, where the study models travel.", {**_RUN, **STOP})
TASKS = Schema(
    "tasks",
    "The work that arose in each scenario.",
    {
        "scenario": _RUN["scenario"],
        "order": WORK["order"],
        **_TURBINE,
        "known": (DAY, "The day it entered planning"),
        "fails": (DAY, "The day the turbine stops or the task is late, unless the work is done before"),
        "repair_hours": (COUNT, "Hours of work, rounded up"),
        "work_minutes": (COUNT, "The same, as planned"),
    },
)
TURBINE_STATES = Schema(
    "turbine_states",
    "Each turbine's state in each hour, until the strategy's last task is done.",
    {**_RUN, **_HOUR, **_TURBINE, "state": (STATE, "Anything but running is downtime, for all or part of the hour")},
)
DAILY_BOOKS = Schema(
    "daily_books",
    "What each day cost, and what happened on it.",
    {**_RUN, "day": (DAY, "In the farm's time zone"), **MEASURES},
)
SOLVES = Schema(
    "solves",
    "One row for each model that was solved.",
    {
        **_RUN,
        "day": (DAY, "The day being planned"),
        "solver": (TEXT, "gurobi or highs"),
        "status": (TEXT, "optimal, or time_limit for the best legal plan found in time"),
        "gap": (REAL, "Relative distance from the lower bound"),
        "variables": (COUNT, "Columns of the model"),
        "constraints": (COUNT, "Rows of the model"),
        "seconds": (REAL, "Time in the solver"),
    },
)
NOT_PLACED = Schema(
    "not_placed",
    "Work that was still undone when a scenario ended.",
    {**_RUN, "order": WORK["order"], **_TURBINE, "reason": (TEXT, "Why, in plain words")},
)
KPIS = Schema(
    "kpis",
    "Each strategy's costs and counts in each scenario.",
    {
        **_RUN,
        **MEASURES,
        **AVAILABILITY,
        "hindsight_cost_usd": (REAL, "The least that the scenario could have cost; null if not computed"),
        **_SYNTHETIC,
    },
)
BOUNDS = Schema(
    "bounds",
    "What each scenario's KPIs are measured against.",
    {
        "scenario": _RUN["scenario"],
        "days": (COUNT, "Days over which availability is counted"),
        "turbine_hours": (COUNT, "Turbines times hours in those days"),
        "saleable_mwh": (REAL, "What the farm could have sold in those days"),
        "hindsight_cost_usd": KPIS.columns["hindsight_cost_usd"],
    },
)
SUMMARY = Schema(
    "summary",
    "Each strategy's means over the scenarios: the paper's results table.",
    {
        **_STRATEGY,
        "scenarios": (COUNT, "Scenarios in the means"),
        "scenarios_missing": (COUNT, "Scenarios of the study that have no result"),
        "missing": (pl.List(DAY), "Their first days"),
        **{name: (REAL, f"Mean. {text}") for name, (_, text) in (MEASURES | AVAILABILITY).items()},
        **{f"total_cost_p{level}_usd": (REAL, f"Percentile {level} over the scenarios") for level in (10, 50, 90)},
        "vessel_utilization_pct": (REAL, "Dispatches as a share of rentals"),
        "host_improvement_pct": (REAL, "How far host's mean cost lies below this strategy's"),
        "above_hindsight_usd": (REAL, "Mean cost above the lower bound"),
        "above_hindsight_pct": (REAL, "The same, as a share of the bound"),
        **_SYNTHETIC,
    },
)
COMPARED = {  # each measure, with its columns for the difference and for the two ends of its interval
    "total_cost_usd": ("difference_usd", "difference_low_usd", "difference_high_usd"),
    **{
        f"{name}{unit}": (f"{name}_difference{unit}", f"{name}_difference_low{unit}", f"{name}_difference_high{unit}")
        for name, unit in (
            ("time_availability", "_pct"),
            ("production_availability", "_pct"),
            ("vessel_rentals", ""),
            ("tasks_not_placed", ""),
        )
    },
}
EXPLAINING = {
    name: "_difference_".join(name.rsplit("_", 1))
    for name in (*COST_COMPONENTS, "downtime_h", *(each for each in MEASURES if each.startswith("waiting_")))
}
COMPARISON = Schema(
    "comparison",
    "Each variant's means, and their paired differences from those of the study itself.",
    {
        "variant": (TEXT, "base for the study itself"),
        **_STRATEGY,
        "scenarios": (COUNT, "Scenarios in the means"),
        **{
            column: (REAL, text)
            for name, own in COMPARED.items()
            for column, text in zip(
                (name, *own),
                (
                    f"Mean. {(MEASURES | AVAILABILITY)[name][1]}",
                    "Less the base's",
                    "95% interval; null for one scenario",
                    "Its upper end",
                ),
                strict=True,
            )
        },
        **{column: (REAL, f"Mean difference in {name}") for name, column in EXPLAINING.items()},
        "verdict": (TEXT, "The difference in cost, in plain words"),
        **_SYNTHETIC,
    },
)
RUNS = Schema(
    "runs",
    "The results in a lake.",
    {
        "study": (TEXT, "The study's name"),
        "kind": (TEXT, "backtest or plan"),
        "path": (TEXT, "Its folder"),
        "day": (TEXT, "The day planned, or the first scenario"),
        "trial": (FLAG, "A trial plan"),
        "changes": (TEXT, "Its variant and settings, if any"),
        "made": (TIME, "When it was last written"),
        "release": (TEXT, "The version and source hash of the code that made it"),
        "current": (FLAG, "That is the code which is running now"),
        "report": (TEXT, "Its page; null if it has none"),
    },
)
_ACCESS: Columns = {"access": (TEXT, "relaxed: any start that ends by midnight; imposed: only safe starts in daylight")}
SENSITIVITY = Schema(
    "sensitivity",
    "Revenue lost to three 7-hour tasks, over every combination of their start hours, day by day.",
    {
        "day": (DAY, "In the farm's time zone"),
        **_ACCESS,
        "schedules": (COUNT, "Combinations of start hours"),
        "least_usd": (REAL, "The best combination's loss"),
        "q1_usd": (REAL, "First quartile"),
        "median_usd": (REAL, "Median"),
        "q3_usd": (REAL, "Third quartile"),
        "most_usd": (REAL, "The worst combination's loss"),
        "mean_usd": (REAL, "Mean"),
        "spread_usd": (REAL, "Worst less best"),
    },
)
SENSITIVITY_SUMMARY = Schema(
    "sensitivity_summary",
    "The paper's statistics of the daily spread in lost revenue.",
    {
        **_ACCESS,
        "days": (COUNT, "Days with at least one combination"),
        "mad_usd": (REAL, "The largest daily spread"),
        **{f"q{number}_usd": (REAL, f"Quartile {number} of the daily spreads") for number in (1, 2, 3)},
        "nmad_pct": (REAL, "A day's mean loss above its best, over its spread; the mean of the days"),
    },
)
