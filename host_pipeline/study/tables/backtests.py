"""The schemas of a backtest's results."""

import polars as pl

from host_pipeline.study.tables.columns import CHARTER, HOUR, STOP, STRATEGY, SYNTHETIC, TURBINE, VISIT, WORK
from host_pipeline.study.tables.daily_plans import PART_ARRIVES, WORK_ORDERS
from host_pipeline.study.tables.schema import COUNT, DAY, REAL, TEXT, TIME, Columns, Schema

STATE = pl.Enum(["running", "preventive", "corrective", "failed", "between visits"])
_RUN: Columns = STRATEGY | {"scenario": (DAY, "The scenario's first day")}
COST_COMPONENTS: Columns = {
    "task_cost_usd": (REAL, "Preventive and corrective task costs"),
    "crew_cost_usd": (REAL, "Crew hours at the regular rate"),
    "overtime_cost_usd": (REAL, "The premium for overtime"),
    "vessel_cost_usd": (REAL, "Vessel rentals, and the charters of vessels that are called"),
    "lost_revenue_usd": (REAL, "Revenue lost to stopped turbines"),
    "late_cost_usd": (REAL, "Charges for late days, and for the days that a task with a priority stays open"),
    "parts_cost_usd": (REAL, "For holding spare parts in stock"),
    "salary_cost_usd": (REAL, "The crews' salaries"),
    "fixed_cost_usd": (REAL, "The fixed yearly costs"),
    "damages_usd": (REAL, "Under the contract, on the last day of each contract year. A bonus is negative"),
}
MEASURES: Columns = {
    "total_cost_usd": (REAL, "The sum of the cost components"),
    "vessel_rentals": (COUNT, "Days paid for, of the vessels that carry crews"),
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
    "waiting_other_h": (COUNT, "The rest of access downtime: the sum of the seven causes that follow"),
    "waiting_limits_h": (COUNT, "Access downtime due to any other limit, or to missing weather"),
    "waiting_vessels_h": (COUNT, "Access downtime in workable hours, with no vessel in service"),
    "waiting_parts_h": (COUNT, "Access downtime before a part had arrived"),
    "waiting_charter_h": (COUNT, "Access downtime in which a called vessel was not on site, or was busy"),
    "waiting_hold_h": (COUNT, "Access downtime under a hold, or before the earliest start"),
    "waiting_grid_h": (COUNT, "Access downtime of turbines that a cable or a structure cut off"),
    "waiting_chosen_h": (COUNT, "Access downtime with nothing in the way: the plan waited, or a crew was on its way"),
    "downtime_after_h": (COUNT, "Downtime after the horizon, which availability does not count"),
    "excused_minutes": (COUNT, "Downtime that the contract excuses"),
    "excused_loss_mwh": (REAL, "Lost energy that it excuses"),
    "crew_work_h": (REAL, "Crews' hours at sea that went on work"),
    "crew_transfer_h": (REAL, "Those that went on the passage, on legs between turbines and on their own transfers"),
    "crew_waiting_h": (REAL, "The rest of their hours at sea"),
    "rough_trips": (COUNT, "With turns_back: trips that could not get their crews home within the limits"),
}
AVAILABILITY: Columns = {
    "time_availability_pct": (REAL, "Share of turbine hours in the horizon without downtime"),
    "production_availability_pct": (REAL, "Share of the horizon's saleable energy that was produced"),
    "contract_availability_pct": (REAL, "On the contract's basis, with what it excuses counted as available"),
}

ORDER_HISTORY = Schema(
    "order_history",
    "The orders of the farm's own export that the scenarios replay. Empty unless [backtest] has work_orders.",
    {
        **{name: column for name, column in WORK_ORDERS.columns.items() if name not in PART_ARRIVES},
        "status": (TEXT, "open, hold or closed, as the export has it"),
        "raised_at": (TIME, "Null unless the export gives the time of day"),
        "failed_at": (TIME, "The same for the failure"),
    },
)
SCHEDULE = Schema("schedule", "The work that each strategy carried out.", {**_RUN, **VISIT, **SYNTHETIC})
CANCELLATIONS = Schema("cancellations", "Visits that were planned and paid for, but unsafe.", {**_RUN, **VISIT})
ROUTES = Schema("routes", "Each vessel's day, where the study models travel.", {**_RUN, **STOP})
CHARTERS = Schema("charters", "The campaigns of the vessels that are called.", {**_RUN, **CHARTER})
TASKS = Schema(
    "tasks",
    "The work that arose in each scenario.",
    {
        "scenario": _RUN["scenario"],
        "order": WORK["order"],
        **TURBINE,
        "known": (DAY, "The day it entered planning"),
        "fails": (DAY, "The day the turbine stops or the task is late, unless the work is done before. Null if never"),
        "repair_hours": (COUNT, "Hours of work, rounded up"),
        "work_minutes": (COUNT, "The same, as planned"),
    },
)
TURBINE_STATES = Schema(
    "turbine_states",
    "Each turbine's state in each hour, until the strategy's last task is done.",
    {**_RUN, **HOUR, **TURBINE, "state": (STATE, "Anything but running is downtime, for all or part of the hour")},
)
DAILY_BOOKS = Schema(
    "daily_books",
    "What each day cost, and what happened on it.",
    {**_RUN, "day": (DAY, "In the farm's time zone"), **MEASURES},
)
YEARS = Schema(
    "years",
    "Cost and availability by year of operation. Work that runs on after the last has a row with no days.",
    {
        **_RUN,
        "first_day": (DAY, "The scenario's first day, an anniversary of it, or the day after the horizon"),
        "days": (COUNT, "Of the horizon, in that year"),
        "total_cost_usd": MEASURES["total_cost_usd"],
        **COST_COMPONENTS,
        **AVAILABILITY,
    },
)
COST_ITEMS = Schema(
    "cost_items",
    "The cost of tasks by type, of vessels by name, and each fixed cost, month by month.",
    {
        **_RUN,
        "month": (DAY, "Its first day"),
        "component": (TEXT, "task_cost_usd, vessel_cost_usd or fixed_cost_usd"),
        "item": (TEXT, "The name of the task type, the vessel or the fixed cost"),
        "cost_usd": (REAL, "In that month"),
    },
)
RECORDED = Schema(
    "recorded",
    "Each order that the farm's export completes, beside its replay. Whole days count, the finishing one included.",
    {
        **_RUN,
        "order": WORK["order"],
        **TURBINE,
        "type": WORK_ORDERS.columns["type"],
        "since": (DAY, "The first day on which it was stopped or late, or would have been, or else was known"),
        "completed": (DAY, "As the export has it"),
        "replayed": (DAY, "The day on which the replay finished it. Null if it did not"),
        **{
            f"{side}_{name}": (kind, f"{text}, {whose}")
            for side, whose in (("recorded", "by the export's dates"), ("replayed", "in the replay"))
            for name, kind, text in (
                ("days_stopped", COUNT, "Days from its failure on"),
                ("days_late", COUNT, "Days after its due day"),
                ("lost_usd", REAL, "The revenue of the stopped days that no earlier order bears"),
            )
        },
    },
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
    {**_RUN, "order": WORK["order"], **TURBINE, "reason": (TEXT, "Why, in plain words")},
)
KPIS = Schema(
    "kpis",
    "Each strategy's costs and counts in each scenario.",
    {
        **_RUN,
        **MEASURES,
        **AVAILABILITY,
        "hindsight_cost_usd": (REAL, "The least that the scenario could have cost; null if not computed"),
        **SYNTHETIC,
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
        **STRATEGY,
        "scenarios": (COUNT, "Scenarios in the means"),
        "scenarios_missing": (COUNT, "Scenarios of the study that have no result"),
        "missing": (pl.List(DAY), "Their first days"),
        **{name: (REAL, f"Mean. {text}") for name, (_, text) in (MEASURES | AVAILABILITY).items()},
        **{f"total_cost_p{level}_usd": (REAL, f"Percentile {level} over the scenarios") for level in (10, 50, 90)},
        "vessel_utilization_pct": (REAL, "Dispatches as a share of rentals"),
        "host_improvement_pct": (REAL, "How far host's mean cost lies below this strategy's"),
        "below_dispatcher_pct": (REAL, "How far this strategy's mean cost lies below dispatcher's"),
        "below_dispatcher_low_pct": (REAL, "The low end of its 95% interval. Null with one scenario"),
        "below_dispatcher_high_pct": (REAL, "The high end"),
        "above_hindsight_usd": (REAL, "Mean cost above the lower bound"),
        "above_hindsight_pct": (REAL, "The same, as a share of the bound"),
        **SYNTHETIC,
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
