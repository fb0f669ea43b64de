"""A day's tables, arranged by the coordinator's questions. The briefing and the terminal both show these."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from host_pipeline.reports.timeline import Row
from host_pipeline.study.fleet import label_of
from host_pipeline.study.rotas import is_listed, listed_days
from host_pipeline.study.settings import Study

Tables = Mapping[str, pl.DataFrame]
# By why_not_today, for the plans of releases that stored no heading.
_OLDER_HEADINGS = {
    "on_hold": "On hold",
    "not_before": "Not yet",
    "parts": "No part",
    "charter": "Heavy work",
    "weather": "Weather",
    "vessel": "No vessel",
    "skill": "No skill",
    "crews": "No crew",
    "cheaper_later": "Cheaper later",
    "continues": "Continues",
}


def short(day: date | None) -> str:
    return f"{day:%a} {day.day} {day:%b}" if day else "no day"


def edition(summary: Row) -> str:
    """What tells one printout of a day's plan from another."""
    return f"Revision {summary['revision']}, made {short(summary['made_at'])} at {summary['made_at']:%H:%M}"


def label(row: Row) -> str:
    """Of the row's vessel, with its shift. Older plans have no such column."""
    return label_of(row["vessel"], row.get("shift"))


def named_visits(timetable: pl.DataFrame) -> dict[str, Row]:
    """By what tells a visit from the day's others: its order and, from that order's second visit on, its number."""
    rows = timetable.with_columns(turn=pl.col("order").cum_count().over("order")).to_dicts()
    return {visit_name(row["order"], row["turn"]): row for row in rows}


def visit_name(order: str, turn: int) -> str:
    return order if turn == 1 else f"{order}, visit {turn}"


def hours_out(sailing: Row, dash: str = "-") -> str:
    """Of a vessel that sails. One that is out of service has no time of return."""
    return f"{sailing['leaves']:%H:%M}{dash}" + (f"{sailing['returns']:%H:%M}" if sailing["returns"] else "?")


def verdict(sailing: Row) -> str:
    if not sailing["sails"]:
        return "STAY"
    return "OUT" if sailing["returns"] is None else "BACK" if sailing["chance"] is None else "GO"


def port_calls(study: Study, today: date) -> dict[str, list[date]]:
    """By vessel that stays offshore: the days on which it is away, in the next two months."""
    return {
        vessel.name: [
            today + timedelta(day) for day, away in enumerate(listed_days(vessel.unavailable, today, 62)) if away
        ]
        for vessel in study.crew_vessels
        if vessel.is_home_to_crews
    }


def revised_by_vessel(study: Study, plan: Tables) -> dict[str, list[str]]:
    """By vessel and shift: a line for the changes to its own day, and one for each of its crews'."""
    lines: dict[str, list[str]] = {}
    for row in plan["revised"].group_by(pl.exclude("change"), maintain_order=True).agg("change").to_dicts():
        who = f"Crew {study.crews.label(row['crew'])}" if row["crew"] else label(row)
        lines.setdefault(label(row), []).append(f"{who}: {'; '.join(row['change'])}.")
    return lines


def back(row: Row) -> str:
    """When a stopped turbine will run again."""
    if row["back_at"]:
        return f"{short(row['back_at'])}, {row['back_at']:%H:%M}"
    return (
        "no window found"
        if row["expected_back"] is None
        else "from " * row["provisional"] + short(row["expected_back"])
    )


def state_text(row: Row) -> str:
    """Of a row of the stopped turbines. Older plans know no derates."""
    return f"derated to {row['derated_to']:.0%}" if row.get("derated_to") else "stopped"


def finish_text(row: Row, today: date) -> str:
    """Of a row of the backlog."""
    finish: date | None = row["expected_finish"]
    if finish is None:
        return "no day found"
    return short(finish) + f" {finish.year}" * (finish.year != today.year)


def waiting_orders(plan: Tables) -> list[Row]:
    """One row for each order, the most costly first, and then the first due."""
    orders = plan["outlook"].with_columns(
        last=pl.col("day").last().over("order"), visits=pl.col("day").count().over("order")
    )
    orders = orders.unique("order", keep="first", maintain_order=True)
    beyond = set(plan["outlook"].filter(pl.col("day").is_null(), "provisional")["order"])
    later = _why_no_later_day(plan["outlook"])
    orders = orders.join(plan["at_risk"].select("order", "risk", risk_reason="reason"), on="order", how="left")
    rows = orders.sort(
        "waiting_usd_per_day", "due", "order", descending=[True, False, False], nulls_last=True
    ).to_dicts()
    for row in rows:
        until = f" to {short(row['last'])}" if row["last"] else ", with no day to finish"
        until = " to beyond the horizon" if row["order"] in beyond else until
        row["planned"] = "from " * row["provisional"] + short(row["day"]) + until * (row["last"] != row["day"])
        row["planned"] = "beyond the horizon" if row["order"] in beyond and not row["day"] else row["planned"]
        row["later"] = later.get(row["order"], "")
        row["heading"] = row.get("why_not_today_heading") or _OLDER_HEADINGS[row["why_not_today"]]
    return rows


def _why_no_later_day(outlook: pl.DataFrame) -> dict[str, str]:
    """By order that found no day. Older plans do not mark those, so each of their rows without a day is told."""
    sentences = {}
    for row in outlook.filter(pl.col("day").is_null()).to_dicts():
        if row.get("no_window_found") is None:
            sentences[row["order"]] = f"No day: {row['reason']}."
        elif row["no_window_found"]:
            sentences[row["order"]] = f"Later, {row['reason']}."
    return sentences


def waiting_groups(plan: Tables) -> list[Row]:
    """The orders by the reason for which they wait, with the group of the most costly first.

    Where the reason differs only by an order's own figure, that stays with the order as its `detail`. Older plans
    have only whole sentences, and are grouped by those.
    """
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in waiting_orders(plan):
        row["detail"] = row.get("why_not_today_detail") or ""
        text = row.get("why_not_today_shared") or row["why_not_today_text"]
        groups.setdefault((row["heading"], text), []).append(row)
    return [{"why": heading, "text": text, "orders": rows} for (heading, text), rows in groups.items()]


def coming_days(plan: Tables, today: date) -> list[Row]:
    """For each day of the forecast: its worst weather in daylight, each vessel's window, and the work planned."""
    light = plan["plan_weather"].filter("daylight").group_by(day=pl.col("time").dt.date())
    worst = {row["day"]: row for row in light.agg(pl.col("wave_height_m", "wind_speed_mps").max()).to_dicts()}
    by_crews = plan["outlook"].filter(pl.col("chance").is_not_null())
    minutes = dict(by_crews.group_by("day").agg(pl.col("work_minutes").sum()).rows())
    minutes[today] = plan["timetable"]["work_minutes"].sum()
    return [
        {"day": day, "wave_height_m": None, "wind_speed_mps": None, **worst.get(day, {})}
        | {"windows": windows.to_dicts(), "planned_h": minutes.get(day, 0) / 60}
        for (day,), windows in plan["windows"].partition_by("day", as_dict=True).items()
    ]


def bookings(study: Study, plan: Tables) -> dict[str, list[str]]:
    """By what there is to do: lines of a day and its vessels. A standing charter is not released day by day."""
    charters, found = {each.name: each.on_charter for each in study.fleet}, dict[str, dict[date, list[str]]]()
    for action, status in (("Book", "book"), ("Release", "booked, not needed"), ("Keep", "booked")):
        for day, vessel in plan["vessel_days"].filter(status=status)["day", "vessel"].rows():
            if not is_listed(charters[vessel], day):
                found.setdefault(action, {}).setdefault(day, []).append(vessel)
    return {action: [f"{short(day)}: {', '.join(own)}" for day, own in days.items()] for action, days in found.items()}


def changes(plan: Tables) -> list[Row]:
    """The most pressing first, and then the soonest."""
    order = ["still open", "now corrective", "new", "closed", "moved", "finish moved"]
    return (
        plan["changes"]
        .sort(pl.col("change").cast(pl.Enum(order)), pl.min_horizontal("before", "after"), "order")
        .to_dicts()
    )


def change_text(row: Row) -> str:
    def course(first: date | None, finish: date | None) -> str:
        return short(first) + (f" to {short(finish)}" if finish else ", unfinished") * (finish != first)

    was, now = course(row["before"], row["finish_before"]), course(row["after"], row["finish_after"])
    return {
        "new": f"new: {now}",
        "closed": "closed",
        "still open": f"was to be finished on {short(row['finish_before'])}, and is still open: {now}",
        "now corrective": f"is now corrective: {now}",
    }.get(row["change"], f"was {was}, now {now}")
