"""On seeded random farms, each reason's figures are the farm's, and removing what it names removes the reason."""

from dataclasses import dataclass, replace
from datetime import timedelta
from unittest.mock import patch

import numpy as np
import pytest

from host_pipeline.farm.rules import obstacles
from host_pipeline.operations import day_plan
from host_pipeline.planning.reasons import waiting, weather
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import in_a_row
from host_pipeline_tests.support.one_day import PLAN_DAY, planned

SEEDS = range(12)
TYPES = {
    "short": {"repair_hours": 3},
    "long": {"repair_hours": 9},
    "lift": {"repair_hours": 5, "crews": 2, "max_wind_mps": 10},
    "switch": {"repair_hours": 8, "skill": "hv"},
}


@dataclass(frozen=True)
class Farm:
    """All but the orders' days is about the day that is planned."""

    has_positions: bool
    orders: dict  # by name: its cells
    vessels: dict  # by name: its settings
    crews_on_duty: int
    skilled_crews: int
    most_per_turbine: int | None
    wind_mps: float
    wave_m: float

    def plan(self, folder):
        """The tables, and the typed reasons from which they are worded."""
        cells = ("turbine", "type", "due", "failed", "earliest_start", "pinned", "hours_done")
        lines = [",".join([name, *(str(own.get(cell) or "") for cell in cells)]) for name, own in self.orders.items()]
        spare = str(self.crews_on_duty + 1)  # has the skill, and is off today
        skilled = [*map(str, range(1, self.skilled_crews + 1)), spare]
        crews = {"count": int(spare), "skills": {crew: ["hv"] for crew in skilled}, "unavailable": {spare: [PLAN_DAY]}}
        if self.most_per_turbine:
            crews["max_per_turbine"] = self.most_per_turbine
        vessels = [{"name": name, "passage_hours": 1, **own} for name, own in self.vessels.items()]
        site = {"positions": in_a_row()} if self.has_positions else {}
        reasons, find = {}, day_plan.why_not_today

        def keeping(*arguments):
            reasons.update(find(*arguments))
            return reasons

        with patch.object(day_plan, "why_not_today", keeping):
            tables = planned(
                folder, site, lines, self.wind_mps, self.wave_m, crews=crews, vessels=vessels, task_types=TYPES
            )
        return tables, reasons

    def with_order(self, name, **cells):
        return replace(self, orders=self.orders | {name: self.orders[name] | cells})

    def with_vessels(self, **settings):
        return replace(self, vessels={name: own | settings for name, own in self.vessels.items()})


def random_farm(seed):
    random = np.random.default_rng(seed)

    def one_of(*values):
        return values[random.integers(len(values))]

    def order():
        when = one_of({"failed": PLAN_DAY - timedelta(1)}, {"due": PLAN_DAY + timedelta(one_of(0, 1, 6))})
        start = one_of(*[None] * 7, PLAN_DAY + timedelta(1))
        return {"turbine": one_of("WT1", "WT1", "WT2", "WT3"), "type": one_of(*TYPES), "earliest_start": start, **when}

    def vessel():
        away = one_of([], [], [], [PLAN_DAY])
        return {"crew_seats": one_of(1, 2, 3), "max_wave_m": one_of(1.5, 2), "unavailable": away}

    has_positions, crews = seed % 3 > 0, one_of(1, 2, 3, 4)
    return Farm(
        has_positions,
        orders={name: order() for name in "ABCD"},
        vessels={name: vessel() for name in ["Tern", "Skua"][: one_of(1, 2)]},
        crews_on_duty=crews,
        skilled_crews=one_of(0, 1, 1),
        most_per_turbine=one_of(None, 2) if has_positions else None,
        wind_mps=one_of(6, 9, 12),
        wave_m=one_of(0.5, 0.5, 0.5, 1.8),
    )


def without_the_cause(why, name, farm, tables):
    """Checks the reason's figures against the farm and the timetable. Returns the farm without what it names."""
    work, visits = TYPES[farm.orders[name]["type"]], tables["timetable"].to_dicts()
    able = set(range(1, (farm.skilled_crews if "skill" in work else farm.crews_on_duty) + 1))
    out = {crew for crews in tables["sailings"]["crews"] for crew in crews}
    more_crews = replace(farm, crews_on_duty=8, skilled_crews=8)
    match why:
        case obstacles.NotBefore():
            assert why.day == farm.orders[name]["earliest_start"]
            return farm.with_order(name, earliest_start=None)
        case weather.OverLimits():
            assert all(each.value > each.limit for each in why.readings)
            fields = {"wave_height_m": "wave_m", "wind_speed_mps": "wind_mps"}
            assert all(each.value == getattr(farm, fields[each.column]) for each in why.readings)
            eased = {fields[each.column]: each.limit for each in why.readings}
            return replace(farm, **eased)
        case obstacles.VesselsUnavailable():
            own = [farm.vessels[vessel] for vessel, _ in why.causes]
            assert all(each["unavailable"] and each["max_wave_m"] >= farm.wave_m for each in own)
            return farm.with_vessels(unavailable=[])
        case obstacles.TooFewCrews():
            assert why.on_duty == len(able) < why.needed == work.get("crews", 1)
            return more_crews
        case obstacles.TooFewSeats():
            assert why.seats < why.needed == work["crews"]
            return farm.with_vessels(crew_seats=why.needed)
        case waiting.CrewsTaken():
            assert (why.taken, why.able) == (len(able & out), len(able)) and len(able - out) < work.get("crews", 1)
            return more_crews
        case waiting.SeatsTaken():
            aboard = dict(tables["sailings"]["vessel", "crews"].rows())
            assert len(able - out) >= work.get("crews", 1)
            assert why.taken == sum(len(aboard[each]) for each in why.vessels)
            assert why.seats == sum(farm.vessels[each]["crew_seats"] for each in why.vessels)
            return farm.with_vessels(crew_seats=8)
        case waiting.TurbineFull():
            there = {
                crew for each in visits if each["turbine"] == farm.orders[name]["turbine"] for crew in each["crews"]
            }
            assert why.crews_there == len(there) > why.most_crews - work.get("crews", 1)
            return replace(farm, most_per_turbine=None)
        case waiting.NoTimeForVisit():
            assert why.visits and len(able - out) >= work.get("crews", 1)
            return replace(farm, orders={name: farm.orders[name]})
        case waiting.WaitingSaves() | waiting.GainForgone():
            return farm.with_order(name, pinned=PLAN_DAY)
    raise AssertionError(f"nothing on this farm gives {why}")


@pytest.mark.thorough
@pytest.mark.parametrize("seed", few_quick(SEEDS, quick=SEEDS[:6]))
def test_each_reason_is_true_and_goes_with_its_cause(tmp_path, seed):
    farm = random_farm(seed)
    tables, reasons = farm.plan(tmp_path)
    tried = set()
    for name, why in reasons.items():
        if name in tables["timetable"]["order"]:
            continue
        eased = without_the_cause(why, name, farm, tables)
        if type(why) not in tried:
            tried.add(type(why))
            eased_tables, eased_reasons = eased.plan(tmp_path)
            assert type(eased_reasons[name]) is not type(why), (name, why)
            if isinstance(why, waiting.LeftForLater):  # it was the planner's choice, so nothing else is in the way
                assert name in eased_tables["timetable"]["order"]
