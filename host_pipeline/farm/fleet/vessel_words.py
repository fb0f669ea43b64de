"""How a vessel's day is spoken of: a boat leaves port, a craft is launched, and a service vessel has a shift."""

from typing import NamedTuple

from host_pipeline.study.fleet import Vessel


class VesselWords(NamedTuple):
    """The phrases in which reports speak of one kind of vessel."""

    # The first and the last row of the vessel's sheet.
    first_step: str
    last_step: str
    # These follow the vessel's name.
    leaves: str
    is_back: str
    goes: str
    stays: str
    is_home: str
    is_away: str  # on a day that is listed as unavailable
    # Said of the weather, before "with a chance of".
    holds: str
    # These follow a crew's name, or "be".
    crew_stays: str
    home: str


def words_for(vessel: Vessel) -> VesselWords:
    if vessel.stays_offshore:
        return VesselWords(
            first_step="Shift begins",
            last_step="Shift ends",
            leaves="begins its shift",
            is_back="ends its shift",
            goes="has a shift",
            stays="has no shift",
            is_home="has ended its shift",
            is_away="is on a port call",
            holds="all its stays hold",
            crew_stays="stays aboard",
            home="done with its shift",
        )
    if mother := vessel.launched_from:
        return VesselWords(
            first_step=f"Launch from {mother}",
            last_step=f"Back aboard {mother}",
            leaves="is launched",
            is_back="is back",
            goes="is launched",
            stays=f"stays aboard {mother}",
            is_home=f"is back aboard {mother}",
            is_away=f"is unavailable, or on a port call with {mother}",
            holds="the window holds",
            crew_stays="stays aboard",
            home=f"back aboard {mother}",
        )
    return VesselWords(
        first_step="Leave port",
        last_step="Back in port",
        leaves="leaves",
        is_back="is back",
        goes="sails",
        stays="stays in port",
        is_home="is back in port",
        is_away="is unavailable",
        holds="the window holds",
        crew_stays="stays in port",
        home="back in port",
    )
