"""Why a visit has its day, why an order has none or misses its pin, and why it is at risk, in words."""

from collections.abc import Iterable
from datetime import date
from typing import assert_never

from host_pipeline.farm.rules import obstacles
from host_pipeline.planning.reasons import days
from host_pipeline.planning.reasons.days import Circumstance, Threat
from host_pipeline.planning.reasons.waiting import LockedTimeClosed, NotInPlanning
from host_pipeline.planning.wording import phrases
from host_pipeline.planning.wording.obstacles import no_window_text, obstacle_clause
from host_pipeline.planning.wording.phrases import counted, duration
from host_pipeline.study.settings import Study

_CIRCUMSTANCES = {
    Circumstance.FAILED: "failed",
    Circumstance.TREATED_AS_FAILED: "past its due day, so treated as failed",
    Circumstance.PAST_DUE: "past its due day",
    Circumstance.NO_WINDOW_IN_TIME: "no window found before it is due",
    Circumstance.STRATEGY_WAITS: "the strategy waits until it is due",
    Circumstance.STARTS_AFTER_DUE: "it may not start until after it is due",
    Circumstance.PRIORITY: "has priority",
    Circumstance.FIRST_DAY: "first day it may start",
    Circumstance.LAST_WINDOW: "last open window before it is due",
    Circumstance.LOW_WIND: "low wind",
    Circumstance.SHARES_VESSEL: "shares a vessel",
    Circumstance.VESSEL_BOOKED: "the vessel is already booked",
    Circumstance.PART_OF_REPAIR: "part of a longer repair",
}
_THREATS = {
    Threat.PAST_DUE: "past its due day",
    Threat.NOT_FINISHED_IN_TIME: "the plan does not finish it before it is due",
    Threat.EARLY_FAILURE: "it may fail before its due day",
    Threat.WEATHER: "the weather may leave no window before it is due",
}


def risk_text(risk: days.Risk) -> str:
    return _THREATS[risk.threat]


def not_in_planning_text(why: NotInPlanning) -> str:
    return f"not due yet: it enters planning on {why.enters}"


def finished_later_text(finish: date) -> str:
    return f"to be finished beyond the horizon, about {finish}"


def why_then_text(reasons: Iterable[days.WhyThen]) -> str:
    return "; ".join(map(_why_then, reasons))


def _why_then(why: days.WhyThen) -> str:
    match why:
        case Circumstance():
            return _CIRCUMSTANCES[why]
        case days.FixedDay(is_lock=is_lock, is_kept=is_kept):
            fixed = "locked" if is_lock else "pinned"
            return f"{fixed} to this day" if is_kept else f"its {fixed} day cannot be kept"
        case days.LateDespiteWindows(open_days=count):
            return f"after it is due, although the forecast has {counted(count, 'open day')} by then"
        case days.OneStopWith(orders=orders):
            return f"one stop with {', '.join(orders)}"
        case days.BeyondForecast(open_days=0):
            return "no day of the forecast is open to it"
        case days.BeyondForecast(open_days=count, used_days=0):
            return f"the planner passes over the forecast's {counted(count, 'open day')}"
        case days.BeyondForecast():
            return "goes on beyond the forecast"
        case days.ChosenDay(open_days=count):
            if count > 1:
                return f"the planner's choice of the forecast's {count} open days"
            return "the forecast's only open day" if count else "the planner's choice"
        case _:
            assert_never(why)


def no_place_text(why: days.NoPlace, last_day: date, study: Study) -> str:
    """Why an order has no day, in words. `last_day` is the last day that could take work."""
    match why:
        case days.TeamTooLarge(needed=needed):
            return f"no window found: it needs {needed} crews, more than there are or than its vessels can carry"
        case days.SkillTooRare(skill=skill):
            return f'no window found: too few crews have the skill "{skill}". Add it under skills in [crews]'
        case days.DaysClosed(obstacle=obstacles.OnHold() as held):
            return phrases.hold_text(held)
        case days.DaysClosed(obstacle=obstacles.NotBefore(day=day)):
            return f"it cannot start before {day}"
        case days.DaysClosed(obstacle=obstacles.AwaitsPart() as part):
            return f"it {phrases.part_text(part)}"
        case days.DaysClosed(obstacle=obstacles.NoWindow() as window, closes_all=closes_all):
            when = "" if closes_all else ", on the days on which it may be done"
            return f"no window found: {no_window_text(window, ending=',')} by {last_day}{when}"
        case days.DaysClosed(obstacle=obstacle, closes_all=closes_all):
            which = "" if closes_all else " that is otherwise open"
            return f"no window found: on every day by {last_day}{which}, {obstacle_clause(obstacle, study)}"
        case days.TooFewHours(open_minutes=open_minutes, needed_minutes=needed):
            offered = duration(open_minutes)
            return f"no window found: its windows by {last_day} come to {offered}, and it takes {duration(needed)}"
        case days.OpenDaysUnused(open_days=count):
            return f"no window found: the plan does not finish it in its {counted(count, 'open day')} by {last_day}"
        case _:
            assert_never(why)


def pin_missed_text(why: days.PinMissed, study: Study) -> str:
    match why:
        case LockedTimeClosed():
            return phrases.locked_time_text(why)
        case days.NoRoomOnItsDay(other_fixed_orders=0):
            return "the day is open to it, but the planner found no room for it"
        case days.NoRoomOnItsDay(other_fixed_orders=count):
            return f"the planner found no room for it beside {counted(count, 'other order')} fixed or under way"
        case _:
            return obstacle_clause(why, study)
