"""The study file's [[vessels]], as they are written. `fleet.py` fills in what they leave out."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from host_pipeline.study.fields import ClockTime, Section, Text, Usd
from host_pipeline.study.limits import Bands
from host_pipeline.study.rotas import WEEKDAYS, Rota
from host_pipeline.study.sections.farm_rules import MAX_CREWS, Daylight

MAX_VESSELS = 50
MAX_SEASONS = 24
HIGHEST_WAVE_LIMIT_M = 100
LONGEST_PERIOD_S = 40
_ONLY_IF_CALLED = {"mobilization_days", "mobilization_usd", "min_charter_days", "setup_hours"}
_IF_CALLED = {
    *_ONLY_IF_CALLED,
    "name",
    "count",
    "day_usd",
    "max_wind_mps",
    "max_wave_m",
    "limits",
    "on_charter",
    "daylight",
}


def _by_period(value: Any) -> Any:
    """Wave heights in metres by peak period in seconds, checked.

    TOML reads the key of `5.5 = 1.2` as a table 5 with a key 5, so such a table is a period with decimals.
    """
    remedy = "give wave heights in metres by peak period in seconds, as { 5 = 1.2, 9 = 1.75 }."
    if not (isinstance(value, dict) and value):
        raise ValueError(remedy)
    heights_m: dict[str, Any] = {}
    for seconds, own in value.items():
        if isinstance(own, dict):
            heights_m |= {f"{seconds}.{decimals}": each for decimals, each in own.items()}
        else:
            heights_m[str(seconds)] = own
    for seconds, height_m in heights_m.items():
        is_a_period = seconds.isascii() and seconds.replace(".", "", 1).isdecimal()
        if not (is_a_period and float(seconds) <= LONGEST_PERIOD_S and type(height_m) in (int, float)):
            raise ValueError(f'"{seconds} = {height_m}" is no period with a height: {remedy}')
        if not 0 < height_m <= HIGHEST_WAVE_LIMIT_M:
            raise ValueError(f"the height at {seconds} s must be above 0, and at most {HIGHEST_WAVE_LIMIT_M} m.")
    return heights_m


class TermsEntry(Section):
    """The keys of a vessel that a season may set anew."""

    day_usd: Usd | None = None
    shift_usd: Usd = 0
    hour_usd: Usd = 0
    max_wind_mps: float | None = Field(None, gt=0, le=100)
    max_wave_m: float | None = Field(None, gt=0, allow_inf_nan=True)
    max_wave_m_by_period: Annotated[dict[str, float], BeforeValidator(_by_period)] | None = None
    limits: Bands = Field(default_factory=dict)
    passage_hours: float = Field(0, ge=0, le=10)
    speed_knots: float = Field(20, ge=1, le=200)

    @field_validator("max_wave_m")
    @classmethod
    def _a_height_or_none(cls, height_m: float | None) -> float | None:
        if height_m is not None and HIGHEST_WAVE_LIMIT_M < height_m < math.inf:
            raise ValueError(f"give at most {HIGHEST_WAVE_LIMIT_M} m or, if waves do not matter to it, inf.")
        return height_m


class SeasonEntry(TermsEntry):
    """One of a vessel's seasons: its days, and the keys that it sets anew."""

    days: Rota = Field(min_length=1)

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.model_fields_set == {"days"}:
            raise ValueError(f"the season changes nothing. Give any of {', '.join(TermsEntry.model_fields)}.")
        return self


class VesselEntry(TermsEntry):
    """One of the study's [[vessels]]. What it leaves out comes from [costs], [access] and [crews]."""

    name: Text
    count: int | None = Field(None, ge=0, le=MAX_VESSELS)  # the loader writes it out as so many vessels
    crew_seats: int | None = Field(None, ge=1, le=MAX_CREWS)
    unavailable: Rota = Field(default_factory=list)
    on_charter: Rota = Field(default_factory=list)
    transfer_minutes: float = Field(15, ge=0, le=120)
    crews: list[int | Text] = Field(default_factory=list)
    earliest_departure: ClockTime | None = None
    daylight: Daylight | None = None
    seasons: list[SeasonEntry] = Field(default_factory=list, max_length=MAX_SEASONS)
    stays_offshore: bool = False
    launched_from: Text | None = None
    mobilization_days: int | None = Field(None, ge=0, le=730)  # this key makes it a vessel that is called
    mobilization_usd: Usd = 0
    min_charter_days: int = Field(1, ge=1, le=730)
    setup_hours: int = Field(0, ge=0, le=240)

    @field_validator("on_charter", mode="before")
    @classmethod
    def _every_day_or_some(cls, value: Any) -> Any:
        if not isinstance(value, bool | list):
            raise ValueError("give true, false, or a list of days and ranges.")
        if isinstance(value, bool):
            return list(WEEKDAYS) if value else []
        return value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.mobilization_days is None and (keys := sorted(self.model_fields_set & _ONLY_IF_CALLED)):
            raise ValueError(f"{keys[0]} is for a vessel that is called. Add mobilization_days, or remove it.")
        if self.mobilization_days is not None and (keys := sorted(self.model_fields_set - _IF_CALLED)):
            raise ValueError(f"a vessel with mobilization_days has no {keys[0]}. Remove one of the two keys.")
        if isinstance(self.daylight, tuple):
            daylight_hours = self.daylight[1] - self.daylight[0]
            if daylight_hours < 24 and self.setup_hours > daylight_hours:
                raise ValueError("setup_hours take one spell, but are longer than its daylight. Change either.")
        has_a_passage = self.passage_hours or any(season.passage_hours for season in self.seasons)
        if self.stays_offshore and (has_a_passage or self.launched_from):
            key = "passage_hours" if has_a_passage else "launched_from"
            raise ValueError(f"a vessel that stays offshore has no {key}. Remove one of the two keys.")
        if self.launched_from and self.crews:
            raise ValueError(f"a craft takes the crews of {self.launched_from}. List them there, and not here.")
        return self
