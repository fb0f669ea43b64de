"""The short text that goes out with a plan."""

from datetime import date
from typing import TypedDict

from host_pipeline.reports.daily import digest
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import Study

MOST_LINES = 12  # of each list


class Gist(TypedDict):
    """What a replan must change to be worth sending."""

    visits: dict[str, str]  # by order
    vessel_days: dict[str, str]  # by day and vessel


def gist_of(plan: digest.Tables) -> Gist:
    visits = {
        row["order"]: f"{row['start']:%H:%M}-{row['end']:%H:%M} on {row['turbine']}, "
        + ", ".join(f"crew {crew} ({vessel})" for crew, vessel in zip(row["crews"], row["vessels"], strict=True))
        for row in plan["timetable"].iter_rows(named=True)
    }
    days = {
        f"{vessel} on {day}": status for day, vessel, status in plan["vessel_days"]["day", "vessel", "status"].rows()
    }
    return {"visits": visits, "vessel_days": days}


def differences(before: Gist, after: Gist) -> list[str]:
    def of(old: dict[str, str], new: dict[str, str]) -> list[str]:
        def told(name: str) -> str:
            if name not in new:
                return f"{name}: dropped, was {old[name]}"
            return f"{name}: now {new[name]}, was {old[name]}" if name in old else f"{name}: added, {new[name]}"

        return [told(name) for name in old | new if old.get(name) != new.get(name)]

    return of(before["visits"], after["visits"]) + of(before["vessel_days"], after["vessel_days"])


def plan_message(study: Study, day: date, plan: digest.Tables, last_sent: Gist | None) -> tuple[str, str]:
    """Its title and its body."""
    summary, sailings, stopped = plan["plan_summary"].row(0, named=True), plan["sailings"].to_dicts(), plan["stopped"]
    going = [row["vessel"] for row in sailings if row["sails"]]
    verdict = f"{', '.join(going)} to sail" if going else "nobody sails"
    title = f"{study.name}: {'changed plan' if last_sent else 'plan'} for {day:%a} {day}, {verdict}"
    vessels = [
        f"{row['vessel']}: GO {row['leaves']:%H:%M}-{row['returns']:%H:%M}, {row['chance']:.0%} chance. {row['reason']}"
        if row["sails"]
        else f"{row['vessel']}: STAY. {row['reason']}"
        for row in sailings
    ]
    parts = {
        "Warnings": summary["notes"],
        "Changed since the last message": differences(last_sent, gist_of(plan)) if last_sent else [],
        "Vessels": vessels,
        "Work": [f"{order}: {text}" for order, text in gist_of(plan)["visits"].items()],
        f"Stopped, losing {study.money(float(stopped['loss_usd_per_day'].sum()))} a day": [
            f"{row['turbine']}, back: {digest.back(row)}" for row in stopped.to_dicts()
        ],
        "Vessel days": [f"{action} {line}" for action, lines in digest.bookings(study, plan).items() for line in lines],
    }
    sections = ["\n".join([f"{heading}:", *_first(lines)]) for heading, lines in parts.items() if lines]
    foot = f"Times are {study.farm.timezone}. The master decides whether it is safe to sail."
    return title, "\n\n".join(
        [*sections, foot, *[f"{open_meteo.CREDIT}: {open_meteo.HOME}"] * open_meteo.is_used(study)]
    )


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return [f"- {line}" for line in lines[:MOST_LINES]] + [f"- and {more} more in the briefing"] * (more > 0)
