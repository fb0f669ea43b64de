"""What crews are paid. Every planner and the ledger price their hours here."""

from typing import TypeVar

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.study.fleet import VesselTerms
from host_pipeline.study.sections.farm_rules import Costs

Hours = TypeVar("Hours", float, Floats)


def wages_usd(costs: Costs, crew_hours: Hours) -> Hours:
    """The wages for those crew hours. Work and passage are both paid, also when a visit is called off."""
    return costs.crew_hour_usd * crew_hours


def paid_passage_hours(terms: VesselTerms) -> float:
    """The hours of passage, out and back, for which each crew aboard is paid."""
    return 2.0 * terms.passage_hours


def premium_usd(costs: Costs, overtime_hours: Hours) -> Hours:
    """The premium for those hours of overtime, which comes on top of the wages."""
    return costs.overtime_hour_usd * overtime_hours


def overtime_hours(paid_hours: Floats, regular_hours: Floats) -> Floats:
    """The paid hours beyond the regular hours of all the crews on duty together, by day."""
    return np.maximum(paid_hours - regular_hours, 0)


def dearest_wages_usd(costs: Costs, crew_hours: Hours) -> Hours:
    """The wages with the premium, as if every hour were overtime."""
    return wages_usd(costs, crew_hours) + premium_usd(costs, crew_hours)
