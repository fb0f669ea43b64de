"""Adds what the contract is likely to charge for downtime to the revenue that planners see at stake.

Planners price a standstill as output times price. So the charge enters as a higher price, and no planner needs to know
of the contract. The books are kept at the real prices.
"""

from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Floats, running_total
from host_pipeline.conditions.forecasts.expectation import Expectation
from host_pipeline.farm.books.contract import ContractOutlook, counts_the_wait_for
from host_pipeline.farm.plant.loss import unsold_mw
from host_pipeline.planning.campaigns.seasons import DAYS_AHEAD, Seasons, by_season
from host_pipeline.study.sections.contract import WEATHER_CAUSES
from host_pipeline.study.settings import Study

LEAST_OUTPUT_SHARE = 0.01  # of its rating. A turbine that would make nothing is still down, and needs a price for that


def expectation_under(outlook: ContractOutlook | None, expected: Expectation, study: Study) -> Expectation:
    """The expectation with the contract's likely charge for downtime added to its prices, if the contract steers."""
    if outlook is None or not outlook.steers:
        return expected
    conditions = expected.conditions
    uncertainty = expected.uncertainty
    calendar = expected.conditions.calendar
    charge_usd = outlook.by_day_usd(calendar.first_day, calendar.days)[calendar.day_of_hour]
    charge_usd = charge_usd * _share_not_excused(expected, study)
    if study.terms_of_contract.basis == "production":
        price = conditions.price_usd_per_mwh + charge_usd
        return replace(expected, conditions=replace(conditions, price_usd_per_mwh=price))

    # By time, curtailed output makes up for no hour down. So it is allowed for here, as if one turbine stood still.
    output_mw = (uncertainty or conditions).output_mw
    least_mw = LEAST_OUTPUT_SHARE * np.c_[study.farm.ratings_mw]
    revenue_usd = unsold_mw(output_mw.mean(axis=0), conditions.spare_mw) * conditions.price_usd_per_mwh
    conditions = replace(
        conditions,
        output_mw=np.maximum(conditions.output_mw, least_mw),
        price_usd_per_mwh=(revenue_usd + charge_usd) / np.maximum(output_mw, least_mw).mean(axis=0),
        saleable_fraction=np.ones(calendar.hours),
    )
    uncertainty = uncertainty and replace(uncertainty, output_mw=np.maximum(output_mw, least_mw))
    return replace(expected, conditions=conditions, uncertainty=uncertainty)


def _share_not_excused(expected: Expectation, study: Study) -> Floats:
    """The share of each hour's downtime that the contract does not excuse for weather or darkness.

    The first vessel stands for all, so that a vessel more does not change what an hour down costs.
    """
    conditions = expected.conditions
    excused = study.terms_of_contract.excused
    is_open = {
        "waves": conditions.limits.waves_ok[0],
        "wind": conditions.limits.wind_ok[0].any(axis=0),
        "limits": conditions.limits.others_ok[0],
        "darkness": conditions.daylight | (study.night_hours > 0),
    }
    share = np.ones(conditions.calendar.hours)
    for cause in is_open.keys() & excused:
        share *= is_open[cause]
    if expected.uncertainty and set(WEATHER_CAUSES) & set(excused):
        share[conditions.calendar.start_of(expected.forecast_days) :] *= expected.uncertainty.climate.calm[0].mean()
    return share


def seasons_under(outlook: ContractOutlook | None, seasons: Seasons) -> Seasons:
    """A called vessel's seasons, with the contract's likely charge added to what a turbine earns.

    Nothing is added where the contract excuses the wait for the vessel, or all its work.
    """
    study = seasons.study
    contract = seasons.study.terms_of_contract
    if outlook is None or not outlook.steers:
        return seasons
    its_types = [name for name, kind in study.task_types.items() if seasons.vessel.name in (kind.vessels or ())]
    if not any(counts_the_wait_for(study.work_of(name, failed=True), contract) for name in its_types):
        return seasons
    day_usd = 24 * outlook.by_day_usd(seasons.first_day, DAYS_AHEAD)
    if contract.basis == "production":
        day_usd *= by_season(seasons.output_share, seasons.past_days) * np.mean(study.farm.ratings_mw)
    return replace(seasons, earned_by_day_usd=seasons.earned_by_day_usd + running_total(day_usd))
