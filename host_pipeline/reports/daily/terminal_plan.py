"""The briefing's answers in brief, for the terminal."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date

from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.digest import short
from host_pipeline.reports.style import chance, number
from host_pipeline.reports.terminal import show_table, show_text, title_of
from host_pipeline.study.fleet import label_of
from host_pipeline.study.settings import Study

MOST_ROWS = 10  # of a list; the timetable is never cut


def show_plan(study: Study, day: date, plan: digest.Tables, folder: str) -> None:
    """Prints a day's plan, and the folder that has its files."""
    summary = plan["plan_summary"].row(0, named=True)
    rows = {name: frame.to_dicts() for name, frame in plan.items()}
    for alert in summary["alerts"]:
        show_text(f"ALERT: {alert}")
    if summary["status"] == "time_limit":
        show_text("Planning was cut short at its time limit.")
    show_text(f"{title_of(study, summary['synthetic'])}: plan for {day:%A} {day}, {study.farm.timezone} time")
    show_text("" if study.changes else f"{digest.edition(summary)}\n")
    sailings = [
        [
            digest.label(row),
            digest.verdict(row),
            digest.hours_out(row),
            _listed(map(study.crews.label, row["crews"])),
            "" if row["chance"] is None else chance(row["chance"]),
            row["reason"],
        ]
        if row["sails"]
        else [digest.label(row), "STAY", "", "", "", row["reason"]]
        for row in rows["sailings"]
    ]
    show_table("Do we sail?", ["Vessel", "", "Out", "Crews", "Chance", "Why"], sailings)
    for vessel in study.crew_vessels:
        if sentence := digest.next_port_call(study, vessel.name, day):
            show_text(f"{vessel.name}: {sentence}\n")
    for row in rows["charters"]:
        show_text(f"{row['vessel']}: {row['reason']}\n")
    stopped = [
        [
            digest.turbine_text(row),
            row["order"],
            short(row["since"], day) if row["since"] else None,
            study.money(row["loss_usd_per_day"]),
            digest.back(row, plan),
        ]
        for row in rows["stopped"]
    ]
    _first_rows("Stopped turbines", ["Turbine", "Order", "Since", "Loss a day", "Back"], stopped)
    visits = [
        [
            _listed(label_of(each, row.get("shift")) for each in dict.fromkeys(row["vessels"])) or "From shore",
            _listed(map(study.crews.label, row["crews"])),
            f"{row['start']:%H:%M}-{row['end']:%H:%M}",
            row["turbine"],
            row["order"] if row["finishes"] else f"{row['order']} (part)",
        ]
        for row in sorted(
            rows["timetable"], key=lambda row: (row["vessel"] or "", row.get("shift") or "", row["crew"] or 0)
        )
    ]
    show_table("Timetable", ["Vessel", "Crew", "Hours", "Turbine", "Order"], visits)
    _show_what_waits(study, day, plan)
    if revised := digest.revised_by_vessel(study, plan):
        lines = [[vessel, line.removeprefix(f"{vessel}: ")] for vessel, own in revised.items() for line in own]
        _first_rows("Changes to the issued plan", ["Vessel", "Change"], lines)
    if summary["has_previous"]:
        changes = [[row["order"], row["turbine"], digest.change_text(row, day)] for row in digest.changes(plan)]
        _first_rows(
            f"Changes since the plan for {short(summary['previous_day'], day)}", ["Order", "Turbine", "Change"], changes
        )
    if summary.get("contract"):
        show_text(summary["contract"])
    cost = study.money(summary["expected_cost_usd"])
    show_text(f"Expected cost: {cost}, for all open work to its end\nFiles: {folder}\nBriefing: {folder}/briefing.html")


def _show_what_waits(study: Study, day: date, plan: digest.Tables) -> None:
    days = [
        [
            short(row["day"], day),
            number(row["wave_height_m"], 2),
            number(row["wind_speed_mps"]),
            number(max(each["work_minutes"] if each["available"] else 0 for each in row["windows"]) / 60),
            number(row["planned_h"], 0),
        ]
        for row in digest.coming_days(plan, day)
    ]
    show_table("Coming days", ["Day", "Waves, m", "Wind, m/s", "Window, h", "All crews' work, h"], days, numbers_from=1)
    orders = digest.waiting_orders(plan)
    counts = Counter(row["heading"].lower() for row in orders).most_common()
    waiting = [
        [
            row["order"],
            row["turbine"],
            study.money(row["waiting_usd_per_day"]),
            row["planned"],
            row["why_not_today_text"],
        ]
        for row in orders
    ]
    by_reason = ", ".join(f"{why} ({count})" for why, count in counts)
    title = f"Waiting: {by_reason}" if counts else "Waiting"
    _first_rows(title, ["Order", "Turbine", "Cost a day", "Planned", "Why not today"], waiting)
    if at_risk := plan["at_risk"].to_dicts():
        risks = [[row["order"], short(row["due"], day), chance(row["risk"]), row["reason"]] for row in at_risk]
        _first_rows("At risk of failing first", ["Order", "Due", "Risk", "Why"], risks)
    if late := [
        f"{row['expected_late']} {row['type'] or 'without a type'}"
        for row in plan["backlog"].to_dicts()
        if row["expected_late"]
    ]:
        show_text(f"Expected late: {', '.join(late)}. The briefing has the backlog.\n")
    bookings = [[action, line] for action, lines in digest.bookings(study, plan).items() for line in lines]
    show_table("Vessel days", ["To do", "Day and vessels"], bookings)


def _first_rows(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    more = len(rows) - MOST_ROWS
    show_table(title, headers, rows[:MOST_ROWS], foot=f"And {more} more in the briefing." if more > 0 else None)


def _listed(items: Iterable[object]) -> str:
    return ",".join(map(str, items))
