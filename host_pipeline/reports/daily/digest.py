"""A day's tables, arranged by the coordinator's questions. The briefing and the terminal both show these."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.study.fleet import label_of
from host_pipeline.study.rotas import is_listed, listed_days
from host_pipeline.study.settings import Study

Tables = Mapping[str, pl.DataFrame]
MOST_DAYS_WITHOUT_YEAR = 120
# By why_not_today: when a turbine runs again whose repair has no day, for another reason than the lack of a window.
_WITHOUT_A_DAY = {
    "on_hold": "after its hold",
    "not_before": "beyond the horizon",
    "parts": "once its part has come",
    "charter": "after a later campaign",
}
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


def short(day: date | None, today: date) -> str:
    """The day as "Tue 4 May", with its year if that could be in doubt. `day` may be a time."""
    if day is None:
        return "no day"
    words = f"{day:%a} {day.day} {day:%b}"
    return f"{words} {day.year}" if abs(day.toordinal() - today.toordinal()) > MOST_DAYS_WITHOUT_YEAR else words


def day_of(plan: Tables) -> date:
    day: date = plan["plan_summary"]["day"][0]
    return day


def edition(summary: Row) -> str:
    """The revision and its time in words, which tell one printout of a day's plan from another."""
    made_at = summary["made_at"]
    return f"Revision {summary['revision']}, made {short(made_at, summary['day'])} at {made_at:%H:%M}"


def label(row: Row) -> str:
    """The label of the row's vessel, with its shift. Older plans have no column for the shift."""
    return label_of(row["vessel"], row.get("shift"))


def named_visits(timetable: pl.DataFrame) -> dict[str, Row]:
    """The timetable's rows by the name of each visit: its order and, from that order's second visit on, its number."""
    rows = timetable.with_columns(turn=pl.col("order").cum_count().over("order")).to_dicts()
    return {visit_name(row["order"], row["turn"]): row for row in rows}


def visit_name(order: str, turn: int) -> str:
    return order if turn == 1 else f"{order}, visit {turn}"


def hours_out(sailing: Row, dash: str = "-") -> str:
    """The times at which a vessel that sails leaves and returns. One that is out of service returns at "?"."""
    return f"{sailing['leaves']:%H:%M}{dash}" + (f"{sailing['returns']:%H:%M}" if sailing["returns"] else "?")


def verdict(sailing: Row, now: datetime | None = None) -> str:
    """The word on a vessel's card, as the plan was made or, on a page that is drawn anew, as it should be by `now`."""
    if not sailing["sails"]:
        return "STAY"
    if sailing["returns"] is None:
        return "OUT"
    if sailing["chance"] is None or (now and now >= sailing["returns"]):
        return "BACK"
    return "UNDER WAY" if now and now > sailing["leaves"] else "GO"


def port_calls(study: Study, today: date) -> dict[str, list[date]]:
    """The days on which each vessel that stays offshore is away, in the next two months."""
    return {
        vessel.name: [
            today + timedelta(day) for day, away in enumerate(listed_days(vessel.unavailable, today, 62)) if away
        ]
        for vessel in study.crew_vessels
        if vessel.is_home_to_crews
    }


def next_port_call(study: Study, vessel: str, today: date) -> str:
    """A sentence on the vessel's next day in port, or "" if it has none within two months."""
    later = [day for day in port_calls(study, today).get(vessel, ()) if day > today]
    return f"Next day in port: {short(later[0], today)}." if later else ""


def why_no_call(vessel: str, plan: Tables) -> str:
    """A sentence on why the plan has no advice for a called vessel."""
    held = [row["order"] for row in plan["outlook"].to_dicts() if row.get("called_vessel") == vessel]
    return f"All its work is on hold: {', '.join(held)}." if held else "No open order needs it now."


def revised_by_vessel(study: Study, plan: Tables) -> dict[str, list[str]]:
    """What this revision changes, by vessel and shift: a line for the vessel, and one for each of its crews."""
    lines: dict[str, list[str]] = {}
    for row in plan["revised"].group_by(pl.exclude("change"), maintain_order=True).agg("change").to_dicts():
        who = f"Crew {study.crews.label(row['crew'])}" if row["crew"] else label(row)
        lines.setdefault(label(row), []).append(f"{who}: {'; '.join(row['change'])}.")
    return lines


def back(row: Row, plan: Tables) -> str:
    """When the turbine of that row of `stopped` will run again."""
    today = day_of(plan)
    if row["back_at"]:
        return f"{short(row['back_at'], today)}, {row['back_at']:%H:%M}"
    if vessel := _awaiting_more_work(plan).get(row["order"]):
        return f"once {vessel} is called"
    if row["expected_back"]:
        return _expected_day(row["expected_back"], row["provisional"], today)
    for waiting in plan["outlook"].filter(pl.col("day").is_null(), order=row["order"]).to_dicts():
        if waiting["provisional"]:
            return "beyond the horizon"
        if waiting["why_not_today"] in _WITHOUT_A_DAY:
            return _WITHOUT_A_DAY[waiting["why_not_today"]]
    return "no window found"


def _awaiting_more_work(plan: Tables) -> dict[str, str]:
    """The vessel of each heavy order whose call has no day yet. The days in its rows are only the look-ahead's end."""
    waiting = plan["charters"].filter(status="wait")
    return {order: vessel for vessel, orders in waiting["vessel", "orders"].rows() for order in orders}


def state_text(row: Row) -> str:
    """The state of the turbine in a row of `stopped`: stopped or derated. Older plans know no derates."""
    return f"derated to {row['derated_to']:.0%}" if row.get("derated_to") else "stopped"


def turbine_text(row: Row) -> str:
    """The turbine of a row of `stopped`, with its derate if it still runs."""
    return f"{row['turbine']}, {state_text(row)}" if row.get("derated_to") else str(row["turbine"])


def finish_text(row: Row, today: date) -> str:
    """The expected finish in a row of the backlog, in words."""
    finish: date | None = row["expected_finish"]
    if finish is None:
        return "no day found"
    return short(finish, today)


def waiting_orders(plan: Tables) -> list[Row]:
    """One row for each order of the outlook, the most costly first, and then the first due."""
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
    uncalled = _awaiting_more_work(plan)
    for row in rows:
        if row["order"] in uncalled:
            row["planned"] = f"once {uncalled[row['order']]} is called"
        else:
            row["planned"] = _planned_days(row, row["order"] in beyond, day_of(plan))
        row["later"] = later.get(row["order"], "")
        row["heading"] = row.get("why_not_today_heading") or _OLDER_HEADINGS[row["why_not_today"]]
    return rows


def _planned_days(row: Row, ends_beyond_the_horizon: bool, today: date) -> str:
    if row["day"] is None:
        return "beyond the horizon" if ends_beyond_the_horizon else "no day"
    first = _expected_day(row["day"], row["provisional"], today)
    if row["last"] == row["day"]:
        return first
    if ends_beyond_the_horizon:
        return f"{first} to beyond the horizon"
    return f"{first} to {short(row['last'], today)}" if row["last"] else f"{first}, with no day to finish"


def _expected_day(day: date, is_provisional: bool, today: date) -> str:
    return f"from {short(day, today)}" if is_provisional else short(day, today)


def _why_no_later_day(outlook: pl.DataFrame) -> dict[str, str]:
    """A sentence for each order that found no day.

    Older plans do not mark those, so each of their rows without a day gets one.
    """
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
    """Lines of a day and its vessels, under "Book", "Release" and "Keep".

    A standing charter is left out, since it is not released day by day.
    """
    charters = {each.name: each.on_charter for each in study.fleet}
    found: dict[str, dict[date, list[str]]] = {}
    for action, status in (("Book", "book"), ("Release", "booked, not needed"), ("Keep", "booked")):
        for day, vessel in plan["vessel_days"].filter(status=status)["day", "vessel"].rows():
            if not is_listed(charters[vessel], day):
                found.setdefault(action, {}).setdefault(day, []).append(vessel)
    return {
        action: [f"{short(day, day_of(plan))}: {', '.join(vessels)}" for day, vessels in days.items()]
        for action, days in found.items()
    }


def changes(plan: Tables) -> list[Row]:
    """The changes since the last plan, the most pressing first, and then the soonest."""
    order = ["still open", "now corrective", "new", "closed", "moved", "finish moved"]
    return (
        plan["changes"]
        .sort(pl.col("change").cast(pl.Enum(order)), pl.min_horizontal("before", "after"), "order")
        .to_dicts()
    )


def change_text(row: Row, today: date) -> str:
    """A row of `changes`, in words."""

    def course(first: date | None, finish: date | None) -> str:
        if finish == first:
            return short(first, today)
        return short(first, today) + (f" to {short(finish, today)}" if finish else ", unfinished")

    was = course(row["before"], row["finish_before"])
    now = course(row["after"], row["finish_after"])
    return {
        "new": f"new: {now}",
        "closed": "closed",
        "still open": f"was to be finished on {short(row['finish_before'], today)}, and is still open: {now}",
        "now corrective": f"is now corrective: {now}",
    }.get(row["change"], f"was {was}, now {now}")
