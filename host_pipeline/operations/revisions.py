"""Whether a replan is a new revision, and what it changes for each vessel and crew."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from host_pipeline.farm.vessel_words import words_for
from host_pipeline.operations.issued import IssuedPlan
from host_pipeline.study.farm_rules import Vessel
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import REVISED

Row = dict[str, Any]
Tables = Mapping[str, pl.DataFrame]
# What people act on. Reasons, chances and costs may be brought up to date within a revision.
_ESSENTIALS = {
    "timetable": ("order", "turbine", "start", "end", "crews", "vessels", "finishes"),
    "route": ("vessel", "time", "action", "turbine", "crews"),
    "outlook": ("order", "day"),
    "vessel_days": ("day", "vessel", "status"),
    "charters": ("vessel", "status", "called", "orders"),
    "plan_summary": ("alerts",),
}


def essentials(plan: IssuedPlan) -> list[list[str]]:
    """Equal for two plans that ask the same of everyone."""
    return [
        sorted(repr([row.get(name) or None for name in columns]) for row in plan.rows(table))
        for table, columns in _ESSENTIALS.items()
    ]


def is_same_plan(issued: IssuedPlan, tables: Tables) -> bool:
    return essentials(issued) == essentials(IssuedPlan(issued.day, issued.revision, None, tables))


def revised(issued: IssuedPlan | None, tables: Tables, study: Study) -> pl.DataFrame:
    """A crew that changes vessel is listed under both."""
    if issued is None:
        return REVISED.from_rows([])
    before, after = issued, IssuedPlan(issued.day, issued.revision + 1, None, tables)
    rows: list[Row] = []
    for vessel in study.fleet:
        rows += [{"vessel": vessel.name, "change": text} for text in _vessel_changes(vessel, before, after, study)]
        for crew in sorted(_crews_of(vessel.name, before) | _crews_of(vessel.name, after)):
            rows += [
                {"vessel": vessel.name, "crew": crew, "change": text}
                for text in _crew_changes(crew, vessel, before, after)
            ]
    return REVISED.from_rows(rows)


def _steps(vessel: str, plan: IssuedPlan) -> list[Row]:
    return [row for row in plan.rows("route") if row["vessel"] == vessel]


def _crews_of(vessel: str, plan: IssuedPlan) -> set[int]:
    working = {
        crew
        for row in plan.rows("timetable")
        for crew, its in zip(row["crews"], row["vessels"], strict=True)
        if its == vessel
    }
    return working | {crew for step in _steps(vessel, plan) for crew in step["crews"]}


def _vessel_changes(entry: Vessel, before: IssuedPlan, after: IssuedPlan, study: Study) -> Iterator[str]:
    vessel, words = entry.name, words_for(entry)
    old_crews, new_crews = _crews_of(vessel, before), _crews_of(vessel, after)
    if not (old_crews and new_crews):
        if old_crews or new_crews:
            yield f"now {words.goes if new_crews else words.stays}"
        return
    for action, verb in (("depart", words.leaves), ("return", words.is_back)):
        old, new = (
            " and ".join(f"{step['time']:%H:%M}" for step in _steps(vessel, plan) if step["action"] == action)
            for plan in (before, after)
        )
        if old != new:
            yield (
                f"{verb} at {new}, was {old or 'not planned'}"
                if new
                else "is out of service, and makes no further stop"
            )
    if old_crews != new_crews:
        yield f"carries crews {study.crews.labels(sorted(new_crews))}, was {study.crews.labels(sorted(old_crews))}"
    old_stops, new_stops = ([step for step in _steps(vessel, plan) if step["turbine"]] for plan in (before, after))
    if _steps(vessel, after) and _steps(vessel, after)[-1]["action"] != "return":
        return  # it is out of service
    if differing := [
        step["time"] for step in (*old_stops, *new_stops) if not (step in old_stops and step in new_stops)
    ]:
        yield f"has other stops from {min(differing):%H:%M} on"


def _crew_changes(crew: int, vessel: Vessel, before: IssuedPlan, after: IssuedPlan) -> Iterator[str]:
    def work(plan: IssuedPlan) -> dict[str, str]:
        own = (row for row in plan.rows("timetable") if crew in row["crews"])
        return {row["order"]: f"{row['start']:%H:%M}-{row['end']:%H:%M} on {row['turbine']}" for row in own}

    def steps(plan: IssuedPlan, action: str) -> list[Row]:
        return [step for step in plan.rows("route") if step["action"] == action and crew in step["crews"]]

    old_vessel, new_vessel = (
        next((step["vessel"] for step in steps(plan, "depart")), None) for plan in (before, after)
    )
    if old_vessel != new_vessel:
        yield (f"sails with {new_vessel}" if new_vessel else words_for(vessel).crew_stays) + (
            f", was {old_vessel}" if old_vessel else ""
        )
    old, new = work(before), work(after)
    for order in old | new:
        if order not in new:
            yield f"{order} dropped, was {old[order]}"
        elif old.get(order) != new[order]:
            yield f"{order} now {new[order]}, was {old[order]}" if order in old else f"{order} added, {new[order]}"
    old_last, new_last = (
        max(steps(plan, "pick up"), key=lambda step: step["time"], default=None) for plan in (before, after)
    )
    if new_last and old_last and (new_last["vessel"], new_last["time"]) != (old_last["vessel"], old_last["time"]):
        now, was = (f"{step['vessel']} at {step['time']:%H:%M}" for step in (new_last, old_last))
        yield f"is last fetched by {now}, was {was}"
