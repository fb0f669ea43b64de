"""A strategy changes which slots exist and what they cost. The model stays the same."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Strategy:
    name: str
    later_days: Literal["by day", "all open", "by hour", "none"] = "by day"
    preventive_days: Literal["any", "last", "none"] = "any"
    planning_vessel_day_usd: float | None = None  # None: the real rate
    booked_is_paid: bool = False
    weighs_weather_risk: bool = False
    learns_from_season: bool = False  # costs the days beyond the forecast by what past seasons offered
    weighs_life_spread: bool = False
    commits_every_day: bool = False  # one exact plan for the whole scenario


STRATEGIES = {
    strategy.name: strategy
    for strategy in (
        Strategy("host"),
        Strategy("besn", later_days="all open"),
        Strategy("pbos", later_days="all open", planning_vessel_day_usd=0.10),
        Strategy("tbs", preventive_days="last"),
        Strategy("cms", preventive_days="none"),
        Strategy(
            "host-plus",
            later_days="by hour",
            booked_is_paid=True,
            weighs_weather_risk=True,
            learns_from_season=True,
            weighs_life_spread=True,
        ),
        Strategy("fcfs", later_days="none"),
        Strategy("hindsight", later_days="by hour", commits_every_day=True),
    )
}
