"""The study file's sections that say where data comes from."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from host_pipeline.study.fields import Encoding, Location, Locations, Moment, Section, Seed, Text, Timezone

WindUnit = Literal["m/s", "km/h", "knots", "mph", "ft/s"]
Fraction = Annotated[float, Field(ge=0, le=1)]

_NDBC_STATION = "[A-Za-z0-9]{5}"


def _by_hour_of_day(value: object) -> object:
    values: list[Any] = value if isinstance(value, list) else [value] * 24
    if len(values) != 24 or not all(type(each) in (int, float) and 0 <= each <= 1 for each in values):
        raise ValueError("give a number from 0 to 1, or a list of 24 of them, one for each local hour.")
    return values


class TableOptions(Section):
    """How to read a user's table, where the file itself does not say."""

    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    sheet: Text | None = None


class SeriesOptions(TableOptions):
    """How to read a table of values over time."""

    file: Locations = Field(default_factory=list)
    start: Moment | None = None
    time_column: Text | None = None
    timezone: Timezone | None = None
    duplicates: Literal["error", "first", "last", "highest"] = "error"
    max_gap_hours: int = Field(2, ge=0, le=168)


class WindAndWaves(SeriesOptions):
    """The keys that measured weather and forecasts share."""

    station: Annotated[Text, BeforeValidator(lambda name: str(name) if type(name) is int else name)] | None = None
    wind_column: Text | None = None
    wave_column: Text | None = None
    wind_unit: WindUnit | None = None
    wave_unit: Literal["m", "cm", "ft"] | None = None
    wind_height_m: float | None = Field(None, gt=0, le=500)
    shear_exponent: float = Field(0.11, ge=0, le=1)
    seed: Seed = 0


class Weather(WindAndWaves):
    """The section [weather]: where the record of past weather comes from."""

    source: Literal["file", "nyserda", "ndbc", "open-meteo", "synthetic", "none"] = "file"
    buoy: Literal["E05", "E06", "E05SW"] | None = None
    history_years: int = Field(3, ge=0, le=10)
    turbine_sigma_mps: float = Field(0, ge=0, le=10)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source in ("file", "nyserda") and not self.file:
            raise ValueError('give file = "...", or source = "open-meteo", "ndbc" or "synthetic".')
        if self.source == "ndbc" and not (self.file or re.fullmatch(_NDBC_STATION, self.station or "")):
            raise ValueError('give the buoy to fetch, such as station = "44025", or file = "...".')
        if self.source in ("synthetic", "none") and self.file:
            raise ValueError(f'give either file = "..." or source = "{self.source}".')
        if self.start and not self.file:
            raise ValueError("start re-dates the rows of a file. Remove it, or give a file.")
        return self


class RecentWeather(WindAndWaves):
    """The section [recent_weather]: what has been measured lately at or near the farm, of wind, waves or both."""

    source: Literal["file", "ndbc"] = "file"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if not (self.file or (self.source == "ndbc" and re.fullmatch(_NDBC_STATION, self.station or ""))):
            raise ValueError('give file = "...", or source = "ndbc" with the buoy to fetch, such as station = "44025".')
        return self


class Forecast(WindAndWaves):
    source: Literal["file", "open-meteo", "simulated"] = "file"
    days: int = Field(7, ge=1, le=366)
    max_age_hours: int = Field(36, ge=1, le=8784)
    issue_column: Text | None = None
    lead_column: Text | None = None
    member_column: Text | None = None
    wind_error_mps: float = Field(1.5, ge=0, le=20)
    wave_error_fraction: float = Field(0.12, ge=0, le=1)
    error_growth_per_day: float = Field(0.2, ge=0, le=5)

    @property
    def is_fetched(self) -> bool:
        """Whether the forecast is fetched from Open-Meteo.

        That provider does not say when its model ran, so the hour of fetching stands in for the issue.
        """
        return self.source == "open-meteo" and not self.file

    @property
    def dated_by(self) -> str:
        """The word for what the forecast's time is: "fetched" or "issued"."""
        return "fetched" if self.is_fetched else "issued"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source != "open-meteo" and (self.source == "file") != bool(self.file):
            raise ValueError('give either file = "...", or source = "open-meteo" or "simulated".')
        return self


class Prices(SeriesOptions):
    source: Literal["file", "pjm", "synthetic"] = "file"
    node: Text | int | None = None
    node_type: str = Field("ZONE", pattern=r"^[A-Za-z_]+$")
    component: Literal["total", "energy", "congestion", "loss"] = "total"
    flat_usd_per_mwh: float = Field(80, ge=-1e5, le=1e5)
    column: Text | None = None
    unit: Literal["$/MWh", "$/kWh", "c/kWh"] | None = None
    incentive_usd_per_mwh: float = Field(0, ge=-1e5, le=1e5)
    saleable_fraction: Annotated[list[Fraction], BeforeValidator(_by_hour_of_day)] = Field([1.0] * 24)
    saleable_column: Text | None = None
    seed: Seed = 0

    @property
    def flat(self) -> bool:
        """Whether one price holds in every hour, since no file and no other source is given."""
        return self.source == "file" and not self.file

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.model_fields_set
        sources = [bool(self.file) or self.source == "pjm", self.source == "synthetic", "flat_usd_per_mwh" in given]
        if sources.count(True) > 1:
            raise ValueError("give only one of file, source and flat_usd_per_mwh.")
        if not self.file and (
            given & {"column", "start", "saleable_column"} or (self.flat and given & {"source", "node", "file"})
        ):
            raise ValueError('give file = "..." or source = "pjm", or remove the keys that describe a file.')
        return self


class PowerCurve(TableOptions):
    source: Literal["file", "synthetic"] = "file"
    file: Location | None = None
    files: dict[str, Location] = Field(default_factory=dict)
    kind: Literal["auto", "table", "scada"] = "auto"
    lookup: Literal["interpolate", "step"] = "interpolate"
    wind_column: Text | None = None
    column: Text | None = None
    turbine_column: Text | None = None
    wind_unit: WindUnit | None = None
    unit: Literal["fraction", "%", "W", "kW", "MW"] | None = None
    rated_mw: float | None = Field(None, gt=0, le=100)
    cut_in_mps: float | None = Field(None, ge=0, le=10)
    cut_out_mps: float | None = Field(None, gt=10, le=60)
    seed: Seed = 0

    @property
    def generic(self) -> bool:
        """Whether the generic curve is used, since no file and no other source is given."""
        return self.source == "file" and self.file is None and not self.files

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source == "synthetic" and (self.file or self.files):
            raise ValueError('give either files or source = "synthetic".')
        return self
