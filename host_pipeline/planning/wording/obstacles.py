"""Each rule's obstacle in words: as the reason why an order waits today, and as a clause of a longer sentence."""

from dataclasses import dataclass
from typing import assert_never

from host_pipeline.farm.rules import obstacles
from host_pipeline.planning.wording import phrases
from host_pipeline.planning.wording.phrases import crews_text
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class Wording:
    """The words for why one order is not done today."""

    category: str  # a value of why_not_today
    heading: str  # of the orders that wait alike
    sentence: str
    # Where orders differ only by a figure of their own: the sentence without it, and that figure.
    shared: str | None = None
    detail: str | None = None


def wording_of_obstacle(why: obstacles.Obstacle, study: Study) -> Wording:
    match why:
        case obstacles.OnHold():
            return Wording("on_hold", "On hold", f"It is {phrases.hold_text(why)}.")
        case obstacles.NotBefore(day=day, fixed_by=fixed_by):
            opening = {"lock": "It is locked to", "pin": "It is pinned to", None: "It may not start before"}[fixed_by]
            return Wording("not_before", "Not yet", f"{opening} {day}.")
        case obstacles.AwaitsPart():
            return Wording("parts", "No part", f"It {phrases.part_text(why)}.")
        case obstacles.DayBlocked():
            return Wording("weather", "Blocked", "The day is blocked.")
        case obstacles.NoShift():
            return Wording("crews", "No shift", "No shift is worked on this day.")
        case obstacles.BlockedByOrder(order=order):
            return Wording("blocked", "Blocked", f"{order} is past due, and must be finished before other work there.")
        case obstacles.NoWindow():
            return Wording("weather", "Weather", phrases.closure_sentence(why))
        case obstacles.WrongVessel():
            return Wording("vessel", "No vessel", "It is locked to a vessel that its type may not use.")
        case obstacles.VesselsUnavailable(window_may_be_over=may_be_over):
            text = phrases.away_text(why, "" if may_be_over else " could use the window, but")
            return Wording("vessel", "No vessel", f"{text}.")
        case obstacles.TooFewSeats(needed=needed, seats=seats):
            sentence = f"It takes {needed} crews, and the vessels at hand that it may use seat {seats}."
            return Wording("vessel", "No vessel", sentence)
        case obstacles.TooFewCrews(needed=needed, on_duty=on_duty, may_sail=may_sail, skill=skill):
            takes = f"It takes {crews_text(needed, skill)}"
            if on_duty >= needed:
                sentence = (
                    f"{takes}. Of the {on_duty} on duty, {may_sail or 'none'} can sail with a vessel that can go."
                )
                return Wording("crews", "No crew", sentence + phrases.lapse_text(why))
            if skill and not on_duty:
                return Wording(
                    "skill", "No skill", f'No crew on duty has the skill "{skill}".{phrases.lapse_text(why)}'
                )
            return Wording("crews", "No crew", f"{takes}, and the rota has {on_duty} on duty.{phrases.lapse_text(why)}")
        case obstacles.LockedCrewAway(crew=crew):
            sentence = f"It is locked to crew {study.crews.label(crew + 1)}, which cannot do it today."
            return Wording("crews", "No crew", sentence)
        case _:
            assert_never(why)


def obstacle_clause(why: obstacles.Obstacle, study: Study) -> str:
    """The obstacle in words, as a clause of a longer sentence."""
    match why:
        case obstacles.OnHold():
            return f"it is {phrases.hold_text(why)}"
        case obstacles.NotBefore():
            return "its earliest start is later"
        case obstacles.AwaitsPart():
            return f"it {phrases.part_text(why)}"
        case obstacles.DayBlocked():
            return "the day is blocked"
        case obstacles.NoShift():
            return "no shift is worked"
        case obstacles.BlockedByOrder(order=order):
            return f"{order} is past due, and must be finished first"
        case obstacles.WrongVessel():
            return "its type may not use that vessel"
        case obstacles.NoWindow():
            return f"the weather or the shift leaves {no_window_text(why)}"
        case obstacles.VesselsUnavailable():
            return phrases.away_text(why)
        case obstacles.TooFewCrews(needed=needed, on_duty=on_duty, skill=skill, held_until=held_until):
            crews = f'crews with the skill "{skill}"' if skill else "crews"
            if held_until:
                crews += f", of which a certificate held only until {held_until},"
            lack = "are on duty" if on_duty < needed else "can sail with a vessel that can go"
            return f"too few {crews} {lack}"
        case obstacles.LockedCrewAway(crew=crew, lacks_skill=skill, is_on_duty=is_on_duty):
            away = "does not sail with a vessel that can go" if is_on_duty else "is off duty"
            cause = f'lacks the skill "{skill}"' if skill else away
            return f"crew {study.crews.label(crew + 1)} {cause}"
        case obstacles.TooFewSeats():
            return "its vessels have too few seats"
        case _:
            assert_never(why)


def no_window_text(window: obstacles.NoWindow, ending: str = "") -> str:
    """The window that is lacking, in words. `ending` closes the aside on travel, where the sentence goes on."""
    limits = [f"wind up to {window.max_wind_mps:g} m/s"] if window.max_wind_mps else []
    limits += map(phrases.limit_text, window.limits)
    own = f" with {phrases.named(limits)}" if limits else ""
    travel = f", with time to get there and back{ending}" if window.with_travel else ""
    return f"no {window.needed_minutes / 60:.3g} safe hours of daylight in a row{own}{travel}"
