"""The schemas of a budget and a statement."""

from host_pipeline.study.sections.contract import CAUSES
from host_pipeline.study.tables.backtests import AVAILABILITY
from host_pipeline.study.tables.columns import TURBINE, WORK
from host_pipeline.study.tables.daily_plans import WORK_ORDERS
from host_pipeline.study.tables.schema import COUNT, FLAG, REAL, TEXT, TIME, Columns, Schema

BUDGET = Schema(
    "budget",
    "A calendar year's costs, energy and availability, over past weather years.",
    {
        "line": (TEXT, "A column of kpis, or such a column and an item, as vessel_cost_usd.Tern"),
        "month": (COUNT, "1 to 12, or null for the year"),
        "mean": (REAL, "Over the weather years"),
        **{f"p{level}": (REAL, f"{level}% of the weather years lie below it") for level in (10, 50, 90)},
        "weather_years": (COUNT, "How many there were"),
    },
)
_LOSSES: Columns = {
    "downtime_h": (REAL, "Hours for which turbines stood still, added up"),
    **{f"{cause}_h": (REAL, f"Those put down to: {cause}") for cause in CAUSES},
    "weather_missing_h": (REAL, "Those of limits_h that are there only because the weather was not measured"),
    "excused_h": (REAL, "Those that the contract excuses"),
    "production_loss_mwh": (REAL, "Saleable energy lost, to derates too"),
    "excused_loss_mwh": (REAL, "The part of it that the contract excuses"),
    "lost_revenue_usd": (REAL, "At the hours' prices, and times the contract's revenue_share"),
}
MONTHS = Schema(
    "months",
    "What happened in each month of the contract year so far.",
    {
        "month": (TEXT, "As 2027-03"),
        "days": (COUNT, "Of that month, that are over and lie in the contract year"),
        **AVAILABILITY,
        "year_so_far_pct": (REAL, "The contract's availability, from its year's start to this month's end"),
        "damages_usd": (REAL, "For the whole contract year, if it ended at that figure. A bonus is negative"),
        **_LOSSES,
    },
)
DOWNTIME = Schema(
    "downtime",
    "Each order that stopped or derated turbines in the contract year so far. A minute counts for one order only.",
    {
        "order": WORK["order"],
        **TURBINE,
        "type": WORK_ORDERS.columns["type"],
        "description": WORK_ORDERS.columns["description"],
        "start": (TIME, "Of the stop, or of the contract year if that is later"),
        "end": (TIME, "Of the stop, or of the statement if that is earlier"),
        "is_timed": (FLAG, "The files give its times of day. Otherwise whole days count"),
        "excused": (FLAG, "All of it is excused"),
        **_LOSSES,
    },
)
