"""The schemas of a day's inputs and of its plan."""

import polars as pl

from host_pipeline.study.tables.columns import CHARTER, SHIFT, STOP, VISIT, WORK
from host_pipeline.study.tables.schema import COUNT, DAY, FLAG, REAL, TEXT, TIME, Columns, Schema
from host_pipeline.study.tables.site_conditions import FORECAST_SCORES

_ORDER: Columns = {"order": WORK["order"], "turbine": WORK["turbine"]}
_ABOUT: Columns = {
    "description": (TEXT, "From the work order"),
    "due": (DAY, "The last day for preventive work"),
    "chance": (REAL, "The chance that the weather allows the visit"),
    "reason": (TEXT, "Why, in plain words"),
    "synthetic": (FLAG, "Some input came from the seeded generator"),
}
PART_ARRIVES: Columns = {"part_arrives": (DAY, "The day from which it has its part, if its type takes one")}

WORK_ORDERS = Schema(
    "work_orders",
    "The orders that are open on the day, as far as was known then.",
    {
        **_ORDER,
        "description": _ABOUT["description"],
        "type": (TEXT, "A task type of the study"),
        "raised": (DAY, "The day it became known"),
        "due": _ABOUT["due"],
        "due_spread_days": (REAL, "Standard deviation of the day of failure"),
        "failed": (DAY, "The day the turbine stopped"),
        "completed": (DAY, "The day the work was finished"),
        "repair_hours": (REAL, "Hours of work in all"),
        "hours_done": (REAL, "Hours of work so far"),
        "earliest_start": (DAY, "No work before this day"),
        "pinned": (DAY, "The day on which the planner wants it"),
        "priority": (TEXT, "A key of priority_usd_per_day; null for any other"),
        "status": (TEXT, "hold, if its status in the file holds it; otherwise null"),
        "derated_to": (REAL, "Once it has failed, the share of its rating at which it still runs. Null: its type's"),
        **PART_ARRIVES,
    },
)
_OF_A_NEW_ORDER = (
    "turbine",
    "description",
    "type",
    "due",
    "failed",
    "repair_hours",
    "earliest_start",
    "pinned",
    "priority",
    "part_arrives",
    "derated_to",
)
LOG = Schema(
    "log",
    "The log's entries that had been made by the plan's time.",
    {
        "file": (TEXT, "Where the log is"),
        "line": (COUNT, "The entry's line there"),
        "entered": (TIME, "When it was made"),
        "event": (TEXT, "done, left, lock, hold, out, back, new, clear, withdraw, call or release"),
        "order": WORK["order"],
        "in_file": (FLAG, "The work-order file has that order, open or not, or had it for an earlier plan"),
        "vessel": (TEXT, "The vessel's name"),
        "crew": (COUNT, "The crew's number"),
        "from": (TIME, "When it begins"),
        "has_time": (FLAG, "That is a time of day, and not only a day"),
        "to": (TIME, "When it is over"),
        "has_unread_time": (FLAG, "One of those two is given, but cannot be read"),
        "hours": (REAL, "Of work left"),
        "note": (TEXT, "In the coordinator's words"),
        **{name: WORK_ORDERS.columns[name] for name in _OF_A_NEW_ORDER},
        "failed_at": (TIME, "The time of a new order's failure, if it gives one"),
        "fault": (TEXT, "Why it cannot be understood, if so"),
        "has_unknown_name": (FLAG, "Its only fault is a vessel or a crew's number that the study does not have"),
        "is_before_export": (FLAG, "Of a `left`: the work-order file was saved after it, or does not say when"),
    },
)
TIMETABLE = Schema(
    "timetable",
    "The day's visits, with their hours, crews and vessels.",
    {
        **VISIT,
        **_ABOUT,
        "max_wind_mps": (REAL, "The task's own limit, if it has one"),
        "limits": (TEXT, "Its other limits, in words"),
    },
)
OUTLOOK = Schema(
    "outlook",
    "Later visits, and open orders that have no day.",
    {
        **WORK,
        "day": (DAY, "Null if the order has no day within the horizon"),
        "hours": (COUNT, "Hours of work on that day, rounded up"),
        "work_minutes": (COUNT, "The same, exactly"),
        "provisional": (FLAG, "The day lies beyond the forecast or, with no day, the work goes on beyond the horizon"),
        **_ABOUT,
        "why_not_today": (
            TEXT,
            "on_hold, not_before, parts, charter, blocked, weather, vessel, skill, crews, cheaper_later or continues",
        ),
        "why_not_today_text": (TEXT, "The same as a sentence, with the figure that decided it"),
        "waiting_usd_per_day": (REAL, "What the order costs for each day that it stays open, as things stand"),
        "why_not_today_heading": (TEXT, "A word or two for the orders that wait alike. It is finer than why_not_today"),
        "why_not_today_shared": (TEXT, "The sentence without the order's own figure, by which orders are grouped"),
        "why_not_today_detail": (TEXT, "That figure in words. Null if the sentence has none"),
        "no_window_found": (
            FLAG,
            "The row stands for work in planning that may start within the horizon, and found no day",
        ),
        "called_vessel": (TEXT, "Of heavy work: the vessel that must be called for it"),
    },
)
VESSEL_DAYS = Schema(
    "vessel_days",
    "The vessel days that the plan needs, and bookings that it does not.",
    {
        "day": (DAY, "In the farm's time zone"),
        "vessel": (TEXT, "The vessel's name"),
        "status": (TEXT, '"book", "booked", "booked, not needed", or "provisional" beyond the forecast'),
        "day_usd": (REAL, "The vessel's rate"),
    },
)
CHARTERS = Schema(
    "charters",
    "For each vessel that is called and has work or a charter: its next campaign, as it is expected.",
    {
        **CHARTER,
        "status": (TEXT, '"call now", "decide by", "wait", "called", "fixed", "on site" or "release"'),
        "call_today_usd": (
            REAL,
            "What calling today is expected to cost beyond the best timing. Null once it is called",
        ),
        "call_a_month_later_usd": (REAL, "The same for a call in 30 days"),
        "reason": (TEXT, "The advice, in plain words"),
    },
)
AT_RISK = Schema(
    "at_risk",
    "Orders whose turbine may fail before the work is done.",
    {**_ORDER, "due": _ABOUT["due"], "risk": (REAL, "The chance that it fails first"), "reason": _ABOUT["reason"]},
)
BACKLOG = Schema(
    "backlog",
    "All the open work, by task type.",
    {
        "type": (TEXT, "A task type of the study. Null for the orders that have none"),
        "open": (COUNT, "Orders, also those that are held or not in planning yet"),
        "begun": (COUNT, "Those that have had work"),
        "hours_left": (REAL, "Of work, as at the plan's time"),
        "expected_finish": (DAY, "Of the last of them. Null if there is none, or if one finds no day"),
        "expected_late": (COUNT, "Those that are expected to be finished after their due day"),
    },
)
CHANGES = Schema(
    "changes",
    "What changed since the last plan, by order.",
    {
        **_ORDER,
        "change": (TEXT, "new, closed, still open, now corrective, moved or finish moved"),
        "before": (DAY, "Its next day in the last plan"),
        "after": (DAY, "Its next day in this plan"),
        "finish_before": (DAY, "The day on which the last plan finished it"),
        "finish_after": (DAY, "The day on which this plan finishes it"),
    },
)
REVISED = Schema(
    "revised",
    "What changed since the day's last revision, by vessel and crew.",
    {
        "vessel": (TEXT, "The vessel's name"),
        "crew": (COUNT, "Null for a change to the vessel's own day"),
        "change": (TEXT, "In plain words"),
        **SHIFT,
    },
)
STOPPED = Schema(
    "stopped",
    "The turbines that stand still or are derated as the day begins.",
    {
        "turbine": WORK["turbine"],
        "order": (TEXT, "The order that keeps it stopped longest"),
        "since": (DAY, "Null if a repair that has begun stopped it, since the orders do not say when"),
        "loss_usd_per_day": (REAL, "What it loses on a mean day of the forecast. The rows add up to the farm's loss"),
        "expected_back": (DAY, "The day on which the plan finishes its last order; null if it finds none"),
        "back_at": (TIME, "The time, if one of this day's visits ends the stop"),
        "provisional": (FLAG, "That day lies beyond the forecast"),
        "orders": (pl.List(TEXT), "Every order that keeps it stopped"),
        "derated_to": (
            REAL,
            "The share of its rating, or of its cable's or structure's, that is left. Null if it stands",
        ),
    },
)
SAILINGS = Schema(
    "sailings",
    "Whether each vessel goes or stays, in each shift of the day.",
    {
        "vessel": (TEXT, "The vessel's name"),
        "sails": (FLAG, "It has a trip"),
        "leaves": (TIME, "From port, or the start of its shift"),
        "returns": (TIME, "To port, or the end of its shift. Null if it is out of service at sea"),
        "crews": (pl.List(COUNT), "Those aboard"),
        "chance": (REAL, "That every hour at sea, or offshore of its crews' stays, is within its limits"),
        "reason": (TEXT, "The tightest margin to a limit, or why it stays"),
        **SHIFT,
    },
)
WINDOWS = Schema(
    "windows",
    "What each day of the forecast offers each vessel.",
    {
        "day": (DAY, "In the farm's time zone"),
        "vessel": (TEXT, "The vessel's name"),
        "available": (FLAG, "Neither it is unavailable nor the day blocked"),
        "work_minutes": (COUNT, "The longest visit that weather, daylight and the shift allow"),
        "lead_days": (COUNT, "Whole days between the plan's making and this day"),
        "opens": (TIME, "The start of the longest calm spell of daylight or, if the vessel is to sail, of its trip"),
        "closes": (TIME, "Its end"),
        "chance": (REAL, "That every hour of it stays within the vessel's limits"),
        **SHIFT,
    },
)
ROUTE = Schema("route", "Each vessel's day, where the study models travel.", STOP)
PLAN_WEATHER = Schema(
    "plan_weather",
    "The forecast that the plan rests on.",
    {
        "time": (TIME, "Start of the hour"),
        "wind_speed_mps": (REAL, "At hub height"),
        "wave_height_m": (REAL, "Significant wave height"),
        "daylight": (FLAG, "The whole hour is in daylight"),
    },
    has_further_columns=True,
)
CONTRACT_YEAR = Schema(
    "contract_year",
    "The contract year's days before the plan's, in turbine hours or MWh as the contract counts them.",
    {
        "day": (DAY, "In the farm's time zone"),
        "lost": (REAL, "And not excused"),
        "possible": (REAL, "If every turbine had run"),
    },
)
PLAN_SUMMARY = Schema(
    "plan_summary",
    "The plan's cost, and how it was made.",
    {
        "day": (DAY, "The day planned"),
        "revision": (COUNT, "From 1. A replan that changes nothing keeps its number"),
        "made_at": (TIME, "The time as at which that revision was planned"),
        "strategy": (TEXT, "The strategy's name"),
        "expected_cost_usd": (REAL, "Of all open work to its end, without what is paid whatever the plan does"),
        "heavy_cost_usd": (REAL, "The part of that which heavy orders and their vessels add"),
        "contract_availability_pct": (
            REAL,
            "Of the contract year so far. Null without a contract, and on its first day",
        ),
        "contract_expected_pct": (REAL, "At that year's end"),
        "contract": (TEXT, "Those two in words, with what the plan makes of them"),
        "open_orders": (COUNT, "Orders open on the day"),
        "forecast_issued": (TIME, "Null if the forecast does not say. For Open-Meteo, the same as forecast_fetched"),
        "forecast_fetched": (TIME, "The hour in which it was fetched from Open-Meteo. Null for any other forecast"),
        "forecast_days": (COUNT, "Days that the forecast reaches"),
        "has_previous": (FLAG, "There was an earlier plan to compare with"),
        "previous_day": (DAY, "Its day"),
        "solver": (TEXT, "gurobi or highs; null if nothing was solved"),
        "status": (TEXT, "optimal or time_limit"),
        "gap": (REAL, "Relative distance from the lower bound"),
        "alerts": (pl.List(TEXT), "Crews that cannot be fetched, or brought home within the limits"),
        "notes": (pl.List(TEXT), "What a reader must know before trusting the plan. The alerts come first"),
        "cautions": (pl.List(TEXT), "What was dropped, or looks wrong, in the study and its inputs"),
        "solver_note": (TEXT, "Why HiGHS stood in for Gurobi"),
        "synthetic": _ABOUT["synthetic"],
    },
)
PLAN_TABLES = (
    TIMETABLE,
    OUTLOOK,
    VESSEL_DAYS,
    CHARTERS,
    AT_RISK,
    BACKLOG,
    CHANGES,
    REVISED,
    STOPPED,
    SAILINGS,
    WINDOWS,
    ROUTE,
    PLAN_WEATHER,
    FORECAST_SCORES,
    PLAN_SUMMARY,
)
