"""The MILP of a study without positions: a binary for each slot, and a function for each family of constraints.

docs/explanation/formulation.md writes it out, under the names of those functions.
"""

from dataclasses import dataclass

from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.model import crews, tasks, vessels
from host_pipeline.planning.hourly.model.outings import VesselDays, outings_and_visits
from host_pipeline.planning.hourly.model.standstill import cost_standstill
from host_pipeline.planning.hourly.slots.slot import Slots
from host_pipeline.planning.milp.builder import Milp, MilpBuilder


@dataclass(frozen=True, eq=False)
class Model:
    """The hourly MILP, with its variables for hiring vessels. The first variables are the slots, in their order."""

    milp: Milp
    vessel_days: VesselDays


def build_model(costing: Costing, slots: Slots) -> Model:
    builder = MilpBuilder()
    resources = costing.problem.resources
    chosen = tasks.choose_slots(builder, costing, slots)
    tasks.finish_once(builder, costing, slots, chosen)
    missed_pins = tasks.hold_pins(builder, costing, slots, chosen)
    tasks.penalize_undone_work(builder, costing, slots, chosen, missed_pins)
    tasks.split_over_days(builder, costing, slots, chosen)
    cost_standstill(builder, costing, slots, chosen)

    outings, visits = outings_and_visits(costing, slots, chosen)
    timed = visits.where(visits.is_timed)
    whole_day = visits.where(~visits.is_timed)
    vessel_days = vessels.hire(builder, costing, outings)
    vessels.need_a_vessel(builder, visits, outings, vessel_days)
    if resources.as_in_paper:
        aboard = crews.all_aboard(costing, outings, vessel_days)
    else:
        aboard = crews.take_aboard(builder, costing, outings)
        vessels.seat_crews(builder, costing, outings, vessel_days, aboard)
        vessels.sail_once(builder, costing, timed, outings)
    crews.limit_whole_days(builder, costing, whole_day, outings, aboard)
    crews.pay_overtime(builder, costing, timed, outings, aboard)
    crews.limit_crews_at_once(builder, timed, timed.crews, aboard)
    if len(resources.trades) > 1:
        crews.limit_trades(builder, costing, timed, outings, aboard)
        crews.limit_skilled_hours(builder, costing, visits)
    return Model(builder.build(), vessel_days)
