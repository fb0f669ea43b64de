"""Work orders as the planner's tasks."""

from datetime import date
from typing import Any

from host_pipeline.operations.known import daily_settings
from host_pipeline.planning.problem import NO_DEADLINE_DAYS, Task
from host_pipeline.study.settings import Study


def task_of(study: Study, order: dict[str, Any], day: date, longest_minutes: list[int]) -> Task:
    """An order past its due day counts as failed, unless its due day has a spread or its work runs late."""
    total = study.hours_of(order["type"], order["repair_hours"])
    life = 0 if order["failed"] else (order["due"] - day).days + 1 if order["due"] else NO_DEADLINE_DAYS
    spread = 0 if order["failed"] else order["due_spread_days"] or 0
    work = study.work_of(order["type"], total, longest_minutes, bool(order["failed"]))
    spread *= life > 0 or work.late_usd_per_day is None  # work that is late already is so for certain
    return Task(
        order["order"],
        study.farm.places.index(order["turbine"]),
        study.farm.stopped_with(order["turbine"]),
        life if spread else max(life, 0),
        study.planned_minutes(total - (order["hours_done"] or 0)),
        work,
        life_spread_days=spread,
        started=bool(order["hours_done"]),
        earliest_day=max(((order["earliest_start"] or day) - day).days, 0),
        pinned_day=(order["pinned"] - day).days if order["pinned"] and order["pinned"] >= day else None,
        overdue=life <= 0 < spread,
        priority_usd_per_day=daily_settings(study)[0].priority_usd_per_day.get(order.get("priority") or "", 0),
    )


def in_notice(task: Task, study: Study) -> bool:
    undated = task.residual_life_days == NO_DEADLINE_DAYS
    pressing = task.started or task.pinned_day is not None or task.priority_usd_per_day > 0
    return undated or pressing or task.residual_life_days <= study.planning.notice_days
