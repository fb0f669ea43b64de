"""Why a vessel stays, or how the day stands for one that sails, in words."""

from host_pipeline.farm.fleet.vessel_words import words_for
from host_pipeline.farm.rules.obstacles import DayBlocked
from host_pipeline.planning.reasons.vessels import MotherOut, OrderWaits, TightestMargin, VesselDay, VesselReason
from host_pipeline.planning.reasons.waiting import LeftForLater
from host_pipeline.planning.wording.phrases import closure_sentence, reading_text
from host_pipeline.planning.wording.waiting import wording_of
from host_pipeline.study.fleet import Vessel
from host_pipeline.study.settings import Study

_SENTENCES = {
    VesselDay.OUT_AT_SEA: "It is out of service.",
    VesselDay.HOME: "It {words.is_home}.",
    VesselDay.MARGIN_UNKNOWN: "The forecast lacks some of its hours at sea.",
    VesselDay.LISTED_AWAY: "It {words.is_away}.",
    VesselDay.UNAVAILABLE: "It is unavailable.",
    VesselDay.OUT_IN_ANOTHER_SHIFT: "It is out in another shift for some of these hours.",
    VesselDay.NO_ORDER: "No open order may use it today.",
    VesselDay.NO_CREW_ON_DUTY: "No crew is on duty.",
    VesselDay.ALL_CREWS_SAIL: "Every crew on duty sails on another vessel.",
    VesselDay.NO_CREW_OF_ITS_OWN: "No crew that may sail with it is free.",
    VesselDay.OTHERS_DO_ITS_WORK: "Every order that it could take has a visit on another trip.",
    VesselDay.NO_ORDER_FITS: "No order fits its window and the crews at hand.",
    VesselDay.NOT_WORTH_THE_TRIP: "It has a window, but the work that it could do is not worth the trip.",
}


def vessel_sentence(why: VesselReason, vessel: Vessel, study: Study) -> str:
    match why:
        case VesselDay():
            return _SENTENCES[why].format(words=words_for(vessel))
        case TightestMargin(reading=reading, at=at):
            where = f"{reading_text(reading)}, at {at.astimezone(study.farm.zone):%H:%M}"
            if reading.excess > 0:
                return f"{'Under' if reading.is_minimum else 'Over'} its limit: {where}."
            return f"Tightest margin, {abs(reading.excess):.0%}: {where}."
        case OrderWaits(order=order, why=its_reason):
            waits = "waits" if isinstance(its_reason, LeftForLater) else "cannot go"
            return f"It has a window, but {order} {waits}. {wording_of(its_reason, study).sentence}"
        case MotherOut(mother=mother):
            return f"{mother}, which launches it, is out of service."
        case DayBlocked():
            return wording_of(why, study).sentence
        case _:
            return closure_sentence(why)
