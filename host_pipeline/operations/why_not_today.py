"""Why each order waits: the first obstacle that applies, from the planner's own limits and costs."""

from collections.abc import Sequence

from host_pipeline.farm import obstacles
from host_pipeline.farm.charters import days_not_worth_running
from host_pipeline.farm.tasks import NO_DEADLINE_DAYS, Task, in_notice
from host_pipeline.operations.known import daily_settings
from host_pipeline.operations.todays_weather import Today, duration
from host_pipeline.planning.no_place import hold_text, part_text, why_pin_missed
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.rotas import listed_days

Answer = tuple[str, str]  # a value of why_not_today, and its sentence


def why_not_today(today: Today, plan: Plan, tasks: Sequence[Task]) -> dict[str, Answer]:
    done_today = {visit.order.name: visit.minutes for visit in plan.visits if visit.day == today.problem.state.day}
    so_far = {visit.order.name: visit.minutes for trip in today.problem.state.so_far for visit in trip.visits}
    return {
        task.name: _continues(task, done_today[task.name], to_come=done_today[task.name] - so_far.get(task.name, 0))
        if task.name in done_today
        else _obstacle(task, today) or _by_choice(task, today, plan)
        for task in tasks
    }


def _crews(count: int, task: Task) -> str:
    return f"{count} crew{'' if count == 1 else 's'}" + (
        f' with the skill "{task.work.skill}"' if task.work.skill else ""
    )


def _continues(task: Task, minutes: int, to_come: int) -> Answer:
    return ("continues", f"Today's visit does {duration(minutes)}, and leaves {duration(task.work_minutes - to_come)}.")


def _obstacle(task: Task, today: Today) -> Answer | None:
    if (hindrance := today.problem.find_obstacle(task, [0])) is None:
        return None
    names = " and ".join(today.study.fleet[vessel].name for vessel in hindrance.vessels)
    match hindrance.obstacle:
        case obstacles.OnHold(hold=hold):
            return "on_hold", f"It is {hold_text(hold)}."
        case obstacles.LockedCrewAway(crew=crew):
            return "crews", f"It is locked to crew {today.study.crews.label(crew + 1)}, which cannot do it today."
        case obstacles.NotBefore(day=day, is_pin=is_pin):
            fixed = "It is locked to" if task.order.lock else "It is pinned to"
            return "not_before", f"{fixed if is_pin else 'It may not start before'} {day}."
        case obstacles.AwaitsPart() as part:
            return "parts", f"It {part_text(part)}."
        case obstacles.DayBlocked():
            return "weather", "The day is blocked."
        case obstacles.WrongVessel():
            return "vessel", "It is locked to a vessel that its type may not use."
        case obstacles.NoWindow():
            return "weather", today.why_closed(task, hindrance.vessels)
        case obstacles.VesselsUnavailable():
            verb = "is" if len(hindrance.vessels) == 1 else "are"
            fleet, day = today.study.fleet, today.problem.state.day
            in_port = {each.name for each in fleet if each.stays_offshore and listed_days(each.unavailable, day, 1)[0]}
            on_a_call = all((fleet[each].launched_from or fleet[each].name) in in_port for each in hindrance.vessels)
            return (
                "vessel",
                f"{names} could use the window, but {verb} {'on a port call' if on_a_call else 'unavailable'}.",
            )
        case obstacles.TooFewCrews(on_duty=0, skill=str(skill)):
            return "skill", f'No crew on duty has the skill "{skill}".'
        case obstacles.TooFewCrews(needed=needed, on_duty=on_duty):
            return "crews", f"It takes {_crews(needed, task)}, and the rota has {on_duty} on duty."
        case obstacles.TooFewSeats(needed=needed, seats=seats):
            return "vessel", f"It takes {needed} crews, and the vessels at hand that it may use seat {seats}."
        case _:
            raise AssertionError(f"{hindrance.obstacle} has no words")


def _by_choice(task: Task, today: Today, plan: Plan) -> Answer:
    study, problem = today.study, today.problem
    if not in_notice(task, study):
        days = task.residual_life_days - 1
        return (
            "cheaper_later",
            f"It is not due for {days} days, and waits until it is {study.planning.notice_days - 1} away.",
        )
    if task.pinned_day == 0:
        return "crews", f"It is fixed for today, but {why_pin_missed(task, problem)}."
    for turbines, stops, until in days_not_worth_running(problem.state.heavy_jobs):
        if stops <= problem.state.day < until and task.order.stops and set(task.order.stops) <= set(turbines):
            return "charter", f"Its turbine waits for heavy work until about {until}, so doing it now gains nothing."
    strategy, saved_usd = daily_settings(study)[0].strategy, plan.waiting_saves_usd.get(task.name)
    if saved_usd is not None:
        if saved_usd < 1:
            return "cheaper_later", "It could be done today, but a later day costs no more."
        return "cheaper_later", f"Waiting is expected to save {study.money(saved_usd)}."
    weighed = task.name in plan.waiting_saves_usd or not plan.cut_short
    if (
        task.name not in plan.waiting_saves_usd
        and STRATEGIES[strategy].preventive_days != "any"
        and 0 < task.residual_life_days < NO_DEADLINE_DAYS
    ):
        return "cheaper_later", f"The strategy {strategy} holds it back until it is due."
    skilled, on_duty = problem.resources.has_skill(task.work.skill), problem.resources.crews_with(task.work.skill)[0]
    out = [
        crew
        for trip in plan.trips
        for crew in trip.crews  # some aboard a vessel that stays offshore only stand by
        if not study.fleet[trip.vessel].stays_offshore or any(crew in stop.crews for stop in trip.stops)
    ]
    if on_duty - (taken := skilled[out].sum()) < task.work.crews:
        return "crews", f"Work that is worth more takes {taken} of {_crews(on_duty, task)} on duty."
    visits = (visit for trip in plan.trips for visit in trip.visits if visit.order.place == task.order.place)
    there, most = {crew for visit in visits for crew in visit.crews}, study.crews.max_per_turbine
    if weighed and most and len(there) + task.work.crews > most:
        return "crews", f"Other work has {len(there)} crew(s) on its turbine, where {most} may be at a time."
    if weighed and any(study.fleet[trip.vessel].stays_offshore for trip in plan.trips):
        return (
            "vessel",
            "Work that is worth more fills the shift: no further stop fits its time, or stays within reach.",
        )
    if weighed:
        return (
            "crews",
            f"Work that is worth more fills the vessels that could take it. {len(out)} of the crews are out.",
        )
    return "cheaper_later", "Crews are free, but the time limit left no time to weigh today against waiting."
