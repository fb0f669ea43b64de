"""A strategy changes which slots exist and what they cost. The model stays the same."""

from dataclasses import dataclass, field
from typing import Literal

from host_pipeline.study.fleet import VesselTerms


@dataclass(frozen=True)
class Strategy:
    """The assumptions under which a planner works: how it sees the later days, and which costs it weighs."""

    name: str
    about: str = field(compare=False)  # for readers of the report
    later_days: Literal["by day", "all open", "by hour", "none"] = "by day"
    preventive_days: Literal["any", "last", "none"] = "any"
    planning_vessel_day_usd: float | None = None  # None: the real rate
    booked_is_paid: bool = False
    weighs_weather_risk: bool = False
    learns_from_season: bool = False  # costs the days beyond the forecast by what past seasons offered
    weighs_life_spread: bool = False
    by_rules_of_thumb: bool = False  # as in dispatcher.py
    weighs_campaigns: bool = False  # otherwise it calls a vessel at the first stopped turbine
    weighs_contract: bool = False
    commits_every_day: bool = False  # one exact plan for the whole scenario

    def day_usd(self, terms: VesselTerms) -> float:
        """The day rate that the strategy plans with, for a vessel on those terms."""
        return terms.day_usd if self.planning_vessel_day_usd is None else self.planning_vessel_day_usd


STRATEGIES = {
    strategy.name: strategy
    for strategy in (
        Strategy("host", "the paper's method"),
        Strategy("besn", "ignores access on later days", later_days="all open"),
        Strategy("pbos", "ignores that and the vessel's cost", later_days="all open", planning_vessel_day_usd=0.10),
        Strategy("tbs", "works on the last possible day", preventive_days="last"),
        Strategy("cms", "waits for failures", preventive_days="none"),
        Strategy(
            "host-plus",
            "plans by the hour and weighs risk",
            later_days="by hour",
            booked_is_paid=True,
            weighs_weather_risk=True,
            learns_from_season=True,
            weighs_life_spread=True,
            weighs_campaigns=True,
            weighs_contract=True,
        ),
        Strategy("fcfs", "first come, first served", later_days="none"),
        Strategy("dispatcher", "a careful planner's rules of thumb", later_days="none", by_rules_of_thumb=True),
        Strategy("hindsight", "knows the future", later_days="by hour", commits_every_day=True),
    )
}
