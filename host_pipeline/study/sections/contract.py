"""The study file's section [contract]: a guarantee of availability, and what it costs to miss it."""

from datetime import date, timedelta
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from host_pipeline.study.fields import Section, Text, Usd
from host_pipeline.study.rotas import day_in, month_and_day

WEATHER_CAUSES = ("waves", "wind", "limits")
# The causes that the column waiting_other_h adds up.
OTHER_CAUSES = ("limits", "vessels", "parts", "charter", "hold", "grid", "chosen")
WAITING_CAUSES = ("waves", "wind", "darkness", "crews", *OTHER_CAUSES)
CAUSES = ("work", *WAITING_CAUSES)


class Contract(Section):
    availability_pct: float = Field(gt=1, le=100)
    basis: Literal["time", "production"] = "time"
    year_starts: Annotated[tuple[int, int], BeforeValidator(month_and_day)] = (1, 1)
    damages_usd_per_point: Usd = 0
    max_damages_usd: Usd | None = None  # a year
    bonus_usd_per_point: Usd = 0
    excused: list[Text] = Field(default_factory=list)  # causes of downtime, and task types
    revenue_share: float = Field(1, ge=0, le=1)  # the share of lost revenue that falls on whoever plans

    def year_of(self, day: date) -> tuple[date, date]:
        """The first and the last day of the contract year in which the day lies."""
        year = day.year if day >= day_in(day.year, self.year_starts) else day.year - 1
        return day_in(year, self.year_starts), day_in(year + 1, self.year_starts) - timedelta(1)

    def damages_usd(self, availability_pct: float) -> float:
        """The damages for a whole year at that availability. A bonus is negative."""
        points_short = self.availability_pct - availability_pct
        if points_short <= 0:
            return points_short * self.bonus_usd_per_point + 0  # adding 0 turns -0.0 into 0.0
        usd = points_short * self.damages_usd_per_point
        return usd if self.max_damages_usd is None else min(usd, self.max_damages_usd)


# For the figures of a study without a contract: the calendar year, by time, with nothing excused and nothing to pay.
NO_CONTRACT = Contract(availability_pct=100)
