"""Why an order is not done today, in words."""

from typing import assert_never

from host_pipeline.farm.rules import obstacles
from host_pipeline.planning.reasons import waiting, weather
from host_pipeline.planning.wording import phrases
from host_pipeline.planning.wording.obstacles import Wording, wording_of_obstacle
from host_pipeline.planning.wording.phrases import counted, crews_text, duration, named
from host_pipeline.study.settings import Study

_STRATEGY_WAITS_UNTIL = {
    "due": "it is due",
    "last chance": "the last day that leaves time for it",
    "failure": "its turbine fails",
}


def wording_of(why: waiting.WhyNotToday, study: Study) -> Wording:
    if isinstance(why, weather.OverLimits):
        shared = f"The calmest window has {phrases.readings_text(why)}."
        detail = f"Needs {duration(why.needed_minutes)}."
        return Wording("weather", "Weather", phrases.closure_sentence(why), shared, detail)
    if isinstance(why, weather.DayTooShort):
        return Wording("weather", "No time", phrases.closure_sentence(why))
    if isinstance(why, weather.ForecastGaps):
        return Wording("weather", "Weather", phrases.closure_sentence(why))
    if isinstance(why, obstacles.Obstacle):
        return wording_of_obstacle(why, study)
    if isinstance(why, waiting.NoRoom):
        return _of_no_room(why, study)
    if isinstance(why, waiting.LeftForLater):
        return _of_a_choice(why, study)
    if isinstance(why, waiting.HeavyWork):
        return Wording("charter", "Heavy work", _of_heavy_work(why))
    done = duration(why.done_minutes)
    left = duration(why.left_minutes)
    sentence = f"Today's visit does {done}, and leaves {left}."
    shared = "Today's visit does a part of the work."
    return Wording("continues", "Continues", sentence, shared, f"{done} today, {left} left.")


def _of_no_room(why: waiting.NoRoom, study: Study) -> Wording:
    match why:
        case waiting.CrewsTaken(taken=taken, able=able, on_duty=on_duty, skill=skill, by_worth=by_worth):
            work = "Work that is worth more" if by_worth else "Other work"
            which = "on duty" if able == on_duty else "that could sail for it"
            return Wording("crews", "No crew", f"{work} takes {taken} of {crews_text(able, skill)} {which}.")
        case waiting.LockedCrewTaken(crew=crew):
            sentence = f"It is locked to crew {study.crews.label(crew + 1)}, whose other work leaves no time for it."
            return Wording("crews", "No crew", sentence)
        case waiting.SeatsTaken(vessels=vessels, taken=taken, seats=seats):
            sentence = f"Crews with other work take {taken} of {counted(seats, 'seat')} on {named(vessels)}."
            return Wording("crews", "No seat", sentence)
        case waiting.TurbineFull(crews_there=there, most_crews=most):
            sentence = f"Other work has {there} crew(s) on its turbine, where {most} may be at a time."
            return Wording("crews", "Turbine full", sentence)
        case waiting.OutOfReach(reach_minutes=minutes):
            sentence = f"A stop for it would take the vessel over {duration(minutes)} from a crew that it has landed."
            return Wording("vessel", "Out of reach", sentence)
        case waiting.NoTimeForVisit(vessels=vessels, visits=0):
            sentence = f"No trip for it fits the hours of {named(vessels)} and of the crews."
            return Wording("vessel", "No time", sentence)
        case waiting.NoTimeForVisit(vessels=vessels, visits=visits):
            sentence = f"No stop for it fits beside the {counted(visits, 'visit')} of {named(vessels)}."
            return Wording("vessel", "No time", sentence)
        case waiting.LockedTimeClosed():
            return Wording("weather", "No time", f"It is fixed for today, but {phrases.locked_time_text(why)}.")
        case _:
            assert_never(why)


def _of_a_choice(why: waiting.LeftForLater, study: Study) -> Wording:
    match why:
        case waiting.WaitingSaves(saved_usd=saved_usd):
            if saved_usd < 1:
                return Wording(
                    "cheaper_later", "Cheaper later", "It could be done today, but a later day costs no more."
                )
            saved = study.money(saved_usd)
            sentence = f"Waiting is expected to save {saved}."
            shared = "Waiting is expected to save money."
            return Wording("cheaper_later", "Cheaper later", sentence, shared, f"Saves {saved}.")
        case waiting.GainForgone(gain_usd=gain_usd, keeps_issued_plan=keeps_issued_plan):
            gain = study.money(gain_usd)
            but = "the issued plan is not changed for that" if keeps_issued_plan else "the planner's search left it out"
            sentence = f"Doing it today would gain {gain}, but {but}."
            shared = f"Doing it today would gain money, but {but}."
            return Wording("cheaper_later", "Left out", sentence, shared, f"Would gain {gain}.")
        case waiting.NotWeighed(was_cut_short=was_cut_short, crews_out=out, crews_on_duty=on_duty):
            if was_cut_short:
                sentence = "The time limit left no time to weigh today against waiting."
            else:
                sentence = "The planner left it for later, and has no figure for doing it today."
            if out:
                sentence += f" Other work takes {out} of {counted(on_duty, 'crew')} on duty."
            return Wording("cheaper_later", "Not weighed", sentence)
        case waiting.StrategyWaits(strategy=strategy, until=until):
            sentence = f"The strategy {strategy} holds it back until {_STRATEGY_WAITS_UNTIL[until]}."
            return Wording("cheaper_later", "Held back", sentence)
        case waiting.NotInPlanning(due_in_days=days, enters_at_days=enters_at_days):
            sentence = f"It is not due for {days} days, and waits until it is {enters_at_days} away."
            shared = "Not due soon enough to be planned yet."
            return Wording("cheaper_later", "Not due", sentence, shared, f"Due in {days} days.")
        case _:
            assert_never(why)


def _of_heavy_work(why: waiting.HeavyWork) -> str:
    match why:
        case waiting.TurbineAwaitsHeavyWork(until=until):
            return f"Its turbine waits for heavy work until about {until}, so doing it now gains nothing."
        case waiting.AwaitsCalledVessel(vessel=vessel, comes=comes):
            arrival = f"comes on {comes}" if comes else "has not been called"
            return f"It waits for {vessel}, which {arrival}."
        case waiting.CalledVesselOnSite(vessel=vessel, will_do_it=will_do_it):
            does = "does its jobs in turn, as the weather allows" if will_do_it else "is not worth keeping for it"
            return f"{vessel} is on site, and {does}."
        case _:
            assert_never(why)
