"""The short text that goes out with a plan."""

from datetime import date
from typing import NamedTuple, NotRequired, TypedDict

from host_pipeline.arrays import Row
from host_pipeline.reports.daily import digest
from host_pipeline.reports.style import chance
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.sections.farm_rules import Crews
from host_pipeline.study.settings import Study

MOST_LINES = 12  # of each list


class Gist(TypedDict):
    """The parts of a plan that a replan must change to be worth sending."""

    visits: dict[str, str]  # by order
    vessel_days: dict[str, str]  # by day and vessel
    routes: NotRequired[dict[str, str]]  # by vessel. Earlier releases kept neither these nor the alerts
    alerts: NotRequired[list[str]]
    charters: NotRequired[dict[str, str]]  # by vessel that is called, if any has advice


class Message(NamedTuple):
    title: str
    body: str
    links: list[str]  # our own, as the body has them


def gist_of(plan: digest.Tables, crews: Crews) -> Gist:
    visits = {name: _gist_of_visit(row, crews) for name, row in digest.named_visits(plan["timetable"]).items()}
    days = {
        f"{vessel} on {day}": status for day, vessel, status in plan["vessel_days"]["day", "vessel", "status"].rows()
    }
    routes: dict[str, str] = {}
    for step in plan["route"].to_dicts() if "route" in plan else ():
        vessel = digest.label(step)
        routes[vessel] = routes.get(vessel, "") + f"{step['time']:%H:%M} {step['turbine']} {step['crews']}; "
    alerts = plan["plan_summary"].row(0, named=True).get("alerts") or []
    gist: Gist = {"visits": visits, "vessel_days": days, "routes": routes, "alerts": alerts}
    if "charters" in plan and plan["charters"].height:
        gist["charters"] = {row["vessel"]: _gist_of_charter(row) for row in plan["charters"].to_dicts()}
    return gist


def _gist_of_visit(row: Row, crews: Crews) -> str:
    teams = [
        f"crew {crews.label(crew)} on {vessel}" if str(crew) in crews.names else f"crew {crew} ({vessel})"
        for crew, vessel in zip(row["crews"], row["vessels"], strict=True)
    ]
    who = ", ".join(teams) if teams else "from shore"
    shift = f", {row['shift']} shift" if row.get("shift") else ""
    return f"{row['start']:%H:%M}-{row['end']:%H:%M} on {row['turbine']}, {who}{shift}"


def _gist_of_charter(row: Row) -> str:
    advice = f"{row['status']}, {row['called']}"
    return f"{advice}, {row['first_day']} to {row['last_day']}" if row["status"] in ("called", "on site") else advice


def changes_between(before: Gist, after: Gist) -> list[str]:
    """A line for each visit and vessel day that was added, dropped or changed."""

    def of(old: dict[str, str], new: dict[str, str]) -> list[str]:
        def told(name: str) -> str:
            if name not in new:
                return f"{name}: dropped, was {old[name]}"
            return f"{name}: now {new[name]}, was {old[name]}" if name in old else f"{name}: added, {new[name]}"

        return [told(name) for name in old | new if old.get(name) != new.get(name)]

    return of(before["visits"], after["visits"]) + of(before["vessel_days"], after["vessel_days"])


def plan_message(
    study: Study, day: date, plan: digest.Tables, last_sent: Gist | None, link: str | None = None
) -> Message:
    """The message for a day's plan. With `last_sent`, it also says what has changed since that message."""
    summary = plan["plan_summary"].row(0, named=True)
    sailings = plan["sailings"].to_dicts()
    stopped = plan["stopped"]
    offshore = [vessel.label for vessel in study.fleet if vessel.is_home_to_crews]
    going = [digest.label(row) for row in sailings if row["sails"]]
    groups = {"to work a shift": [name for name in going if name in offshore]}
    groups["to sail"] = [name for name in going if name not in offshore]
    verdict = "; ".join(f"{', '.join(names)} {does}" for does, names in groups.items() if names)
    verdict = verdict or ("nobody goes out" if offshore else "nobody sails")
    kind = "changed plan" if last_sent else "plan"
    edition = f" (revision {summary['revision']}, {summary['made_at']:%H:%M})" if summary["revision"] > 1 else ""
    alert = "ALERT, crews at risk. " if summary["alerts"] else ""
    title = f"{alert}{study.name}: {kind} for {day:%a} {day}{edition}, {verdict}"
    vessels = [
        f"{digest.label(row)}: {digest.verdict(row)}"
        + (f" {digest.hours_out(row)}" if row["sails"] else "")
        + ("" if row["chance"] is None else f", {chance(row['chance'])} chance")
        + f". {row['reason']}"
        for row in sailings
    ]
    gist = gist_of(plan, study.crews)
    parts = {
        "Warnings": summary["notes"][len(summary["alerts"]) :],
        **{
            f"Changed for {vessel} since revision {summary['revision'] - 1}": lines
            for vessel, lines in digest.revised_by_vessel(study, plan).items()
        },
        "Changed since the last message": changes_between(last_sent, gist) if last_sent else [],
        "Vessels": vessels,
        "Vessels that are called": [f"{row['vessel']}: {row['reason']}" for row in plan["charters"].to_dicts()],
        "Work": [f"{order}: {text}" for order, text in gist["visits"].items()],
        f"Stopped, losing {study.money(float(stopped['loss_usd_per_day'].sum()))} a day": [
            f"{digest.turbine_text(row)}, back: {digest.back(row, plan)}" for row in stopped.to_dicts()
        ],
        "Vessel days": [f"{action} {line}" for action, lines in digest.bookings(study, plan).items() for line in lines],
    }
    sections = ["\n".join([f"{heading}:", *_first_lines(lines)]) for heading, lines in parts.items() if lines]
    foot = f"Times are {study.farm.timezone}. The master decides whether it is safe to sail."
    opening = f"{digest.edition(summary)}." + (f"\nBriefing: {link}" if link else "")
    credit = [f"{open_meteo.CREDIT}: {open_meteo.HOME}"] if open_meteo.is_used(study) else []
    links = [link] if link else []
    if credit:
        links.append(open_meteo.HOME)
    return Message(title, "\n\n".join([*summary["alerts"], opening, *sections, foot, *credit]), links)


def _first_lines(lines: list[str]) -> list[str]:
    """The first MOST_LINES lines as a list with dashes, and how many more there are."""
    more = len(lines) - MOST_LINES
    listed = [f"- {line}" for line in lines[:MOST_LINES]]
    if more > 0:
        listed.append(f"- and {more} more in the briefing")
    return listed
