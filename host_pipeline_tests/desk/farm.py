"""The farm of the tests of slips: two boats, a jack-up, and orders of each kind."""

from datetime import timedelta

from host_pipeline_tests.support.coordinator import DAY, TYPES, Coordinator, fleet, stopped

JACK_UP = {
    "name": "Atlas",
    "mobilization_days": 30,
    "min_charter_days": 40,
    "day_usd": 150_000,
    "mobilization_usd": 5e5,
}
GEARBOX = {"order": "G", "turbine": "WT6", "type": "gearbox", "failed": DAY - timedelta(1)}
TWO_SPACES = "WO  7"


def farm_with_a_jack_up(folder, orders=None, **sections):
    usual = [stopped("A", 1, 3), stopped("B", 2, 6), stopped(TWO_SPACES, 3, 2), GEARBOX]
    types = TYPES | {"gearbox": {"repair_hours": 52, "vessels": ["Atlas"]}}
    sections = {"vessels": [*fleet(2, 2), JACK_UP], "task_types": types} | sections
    return Coordinator(folder, usual if orders is None else orders, **sections)
