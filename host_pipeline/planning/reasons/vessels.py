"""Why a vessel stays, or how the day stands for one that sails."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto

from host_pipeline.farm.rules.obstacles import DayBlocked
from host_pipeline.planning.reasons.waiting import WhyNotToday
from host_pipeline.planning.reasons.weather import Closure, Reading


class VesselDay(Enum):
    """A fact that explains a vessel's day, and needs no figure."""

    OUT_AT_SEA = auto()
    HOME = auto()
    MARGIN_UNKNOWN = auto()
    LISTED_AWAY = auto()
    UNAVAILABLE = auto()
    OUT_IN_ANOTHER_SHIFT = auto()
    NO_ORDER = auto()
    NO_CREW_ON_DUTY = auto()
    ALL_CREWS_SAIL = auto()
    NO_CREW_OF_ITS_OWN = auto()
    OTHERS_DO_ITS_WORK = auto()
    NO_ORDER_FITS = auto()
    NOT_WORTH_THE_TRIP = auto()


@dataclass(frozen=True)
class TightestMargin:
    """The reading that comes nearest to its limit, or passes it furthest, while the vessel is at sea."""

    reading: Reading
    at: datetime


@dataclass(frozen=True)
class OrderWaits:
    """The vessel has a window for that order, which waits for a reason of its own."""

    order: str
    why: WhyNotToday


@dataclass(frozen=True)
class MotherOut:
    """A daughter craft is out of service because the vessel that launches it is."""

    mother: str


VesselReason = VesselDay | MotherOut | TightestMargin | OrderWaits | DayBlocked | Closure
