"""Finds why an order has no day, or misses its pin."""

import math
from collections.abc import Collection

import numpy as np

from host_pipeline.farm.rules import obstacles
from host_pipeline.farm.rules.safety import within_own_limits
from host_pipeline.farm.rules.windows import field_times, work_spells
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons import days
from host_pipeline.planning.reasons.waiting import LockedTimeClosed
from host_pipeline.planning.wording.days import no_place_text, pin_missed_text


def why_not_placed(task: Task, problem: Problem) -> str:
    """Why the task has no day, in words. It takes all the problem's tasks as unfinished."""
    return no_place_text(
        find_no_place(task, problem, [each.name for each in problem.tasks]),
        problem.resources.date_of(problem.days - 1),
        problem.study,
    )


def why_pin_missed(task: Task, problem: Problem) -> str:
    """Why the task is not done on its pinned day, in words."""
    return pin_missed_text(find_pin_missed(task, problem), problem.study)


def find_no_place(task: Task, problem: Problem, unfinished: Collection[str]) -> days.NoPlace:
    """Why the task has no day. `unfinished` names the orders that the plan does not finish, of which it is one."""
    resources = problem.resources
    work = task.work
    seats = [vessel.crew_seats if work.allows(vessel.name) else 0 for vessel in resources.fleet]
    most_crews = max(sum(seats[vessel] for vessel in group) for group in resources.groups)
    if work.crews > min(most_crews, len(resources.crew_free)):
        return days.TeamTooLarge(work.crews)
    if work.skill and work.crews > sum(work.skill in own for own in resources.skill_last_days):
        return days.SkillTooRare(work.skill)
    if hindrance := problem.find_obstacle(task, range(problem.days)):
        return days.DaysClosed(hindrance.obstacle, hindrance.closes_all)
    if blocker := next((each for each in task.blockers_on(problem.days - 1) if each.name in unfinished), None):
        return days.DaysClosed(obstacles.BlockedByOrder(blocker.name), closes_all=False)
    minutes_by_day = problem.open_minutes(task).max(axis=0)
    if minutes_by_day.sum() < task.work_minutes:
        return days.TooFewHours(int(minutes_by_day.sum()), task.work_minutes)
    return days.OpenDaysUnused(int(np.count_nonzero(minutes_by_day)))


def find_pin_missed(task: Task, problem: Problem) -> days.PinMissed:
    """Why the task, which must have a pin, is not done on its pinned day."""
    day = task.pinned_day
    assert day is not None
    if hindrance := problem.find_obstacle(task, [day]):
        return hindrance.obstacle
    if closed := locked_time_closed(task, day, problem):
        return closed
    fixed = {each.name for each in problem.tasks if each.pinned_day == day}
    if day == 0:
        fixed |= {team.under_way.order.name for team in problem.state.teams_out if team.under_way}
    return days.NoRoomOnItsDay(len(fixed - {task.name}))


def locked_time_closed(task: Task, day: int, problem: Problem) -> LockedTimeClosed | None:
    """Why no visit can start at the task's locked time, on a day that is open to it.

    None if the task is locked to no time, or if a visit can start then.
    """
    resources = problem.resources
    start = task.order.lock_on(resources.date_of(day)).start
    if not start:
        return None
    if problem.state.now and start < problem.state.now:
        return LockedTimeClosed(has_passed=True)
    for group in np.flatnonzero(problem.open_minutes(task)[:, day]):
        vessel = resources.groups[group][0]
        conditions = problem.conditions_of(vessel)
        minute = conditions.calendar.minute_of(start)
        if not resources.routed:  # visits start on whole hours
            minute = 60 * math.ceil(minute / 60)
        first, end = work_spells(
            vessel,
            resources,
            conditions.calendar,
            field_times(vessel, conditions, resources),
            at_sea=conditions.limits.passage_ok[vessel],
            at_place=conditions.calm(vessel, task.place),
            at_work=within_own_limits([task.order], conditions)[0],
        )
        if ((first <= minute) & (minute + task.shortest_visit_minutes <= end)).any():
            return None
    return LockedTimeClosed(has_passed=False)
