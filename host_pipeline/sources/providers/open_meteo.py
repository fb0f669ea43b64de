"""Open-Meteo: wind and waves, as reanalysis and as forecast."""

import contextlib
import json
import os
import re
from calendar import monthrange
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import dropwhile, pairwise
from pathlib import Path

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.providers.downloads import Downloads, Parsed
from host_pipeline.sources.providers.http import FetchError, Request
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.table import Table
from host_pipeline.study.fields import is_url
from host_pipeline.study.limits import PEAK_PERIOD, VISIBILITY
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.settings import Study

CREDIT = "Weather data by Open-Meteo.com, CC BY 4.0"
HOME = "https://open-meteo.com/"
KEY_VARIABLE = "OPEN_METEO_API_KEY"
FIRST_DAY = date(1940, 1, 1)
REANALYSIS_LAG_DAYS = 6
MAX_FORECAST_DAYS = 16
_VARIABLES = {VISIBILITY: "visibility", PEAK_PERIOD: "wave_peak_period"}  # any other column has its variable's name
_OF_THE_MARINE_SERVICE = re.compile("wave_|sea_|ocean_current|invert_barometer")


def dialect(table: Table) -> Dialect | None:
    """Open-Meteo's dialect, for a CSV download, which states one offset from UTC above the table.

    Without units, its wind is in km/h.
    """
    for names, values in pairwise(table.title_rows):
        offset_s = dict(zip(map(str.lower, names), values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?[0-9]{1,5}", offset_s) and abs(int(offset_s)) < 86400:
            bare = not any("(" in header for header in table.header)
            return Dialect("Open-Meteo", {"wind_unit": "km/h"} if bare else {}, Zone(None, int(offset_s) // 60))
    return None


def fetch_history(
    farm: Farm, period: Period, parse: Callable[[File], Parsed], downloads: Downloads, further: Iterable[str] = ()
) -> list[Parsed]:
    """The parsed ERA5 responses for the period.

    They are asked for in parts of the calendar, so that studies of different periods share responses.
    """
    newest = downloads.now.date() - timedelta(days=REANALYSIS_LAG_DAYS)
    first = max(period.start.date(), FIRST_DAY)
    last = min(period.end.date(), newest)
    if first > last:
        raise InputError(f"Open-Meteo's history runs from {FIRST_DAY} to {newest}. Choose days in that range.")

    def is_kept(part: tuple[date, date]) -> bool:
        wind_request, _ = _history(farm, *part, newest, downloads, further)
        return downloads.has(wind_request)

    parsed = []
    for start, end in _parts(first, last, newest, is_kept):
        version = str(newest) if end > newest else ""
        for request in _history(farm, start, end, newest, downloads, further):
            with downloads.dispensable():
                parsed.append(downloads.fetch(request, _only_data(parse), version, _share))
    return parsed


def _parts(
    first: date, last: date, newest: date, is_kept: Callable[[tuple[date, date]], bool]
) -> Iterator[tuple[date, date]]:
    """The first and last day of each part to ask for.

    Parts are whole years, but months for the last two, so that a day's plan fetches only what is new.
    """
    for year in range(first.year, last.year + 1):
        months = [(date(year, month, 1), date(year, month, monthrange(year, month)[1])) for month in range(1, 13)]
        if year >= newest.year - 1 or any(map(is_kept, months)):
            yield from ((start, end) for start, end in months if first <= end and start <= last)
        else:
            yield months[0][0], months[-1][1]


def _history(
    farm: Farm, start: date, end: date, newest: date, downloads: Downloads, further: Iterable[str]
) -> list[Request]:
    """The requests for the wind and for the waves of one part of the history."""
    days = {"start_date": str(start), "end_date": str(min(end, newest))}
    of_air, of_sea = _variables([100], further)
    wind = _request("archive-api", "archive", farm, days | {"models": "era5"} | of_air, downloads)
    waves = _request("marine-api", "marine", farm, days | of_sea | {"models": "era5_ocean"}, downloads)
    remedy = f"{wind.remedy} A Standard key does not cover the archive: give the history as file in [weather]."
    moving = "end_date" if start.month == end.month else None
    return [replace(wind, remedy=remedy if wind.keys else wind.remedy, moving=moving), replace(waves, moving=moving)]


def fetch_forecast(
    farm: Farm, parse: Callable[[File], Parsed], downloads: Downloads, further: Iterable[str] = ()
) -> list[Parsed]:
    """The parsed responses with the latest forecast of the wind and of the waves."""

    def with_values(file: File) -> Parsed:
        if not any(any(values) for values in _series(file)):
            raise FetchError(
                f"{file.name}: every value is null or zero. The model may be down, or the farm's position on land."
            )
        return parse(file)

    requests = _latest(farm, 1, MAX_FORECAST_DAYS, downloads, further)
    return [downloads.fetch(request, _only_data(with_values), downloads.this_hour) for request in requests]


def fetch_past_days(farm: Farm, days: int, parse: Callable[[File], Parsed], downloads: Downloads) -> list[Parsed]:
    """The parsed responses for the last days, made of the first hours of each past run of the forecast's models.

    Every kind of key covers them.
    """
    parsed = []
    for request in _latest(farm, days, 1, downloads):
        with downloads.dispensable():
            parsed.append(downloads.fetch(request, _only_data(parse), str(downloads.now.date())))
    return parsed


def _latest(
    farm: Farm, past_days: int, forecast_days: int, downloads: Downloads, further: Iterable[str] = ()
) -> list[Request]:
    """The requests for the wind and for the waves from the forecast's models."""
    days = {"forecast_days": str(forecast_days), "past_days": str(past_days)}
    of_air, of_sea = _variables([80, 100, 120], further)
    return [
        _request("api", "forecast", farm, days | of_air, downloads),
        _request("marine-api", "marine", farm, days | of_sea, downloads),
    ]


def _series(file: File) -> list[list[float | None]]:
    """A response's series of wind and waves. Another variable may well be null or zero throughout."""
    hourly = json.loads(file.data)["hourly"]
    return [values for name, values in hourly.items() if name.startswith(("wind_speed", "wave_height"))]


def _share(file: File) -> float:
    """The share of a response's hours up to the last with a value, in its shortest series.

    It is below 1 while the end is not out yet, or a model is down.
    """
    shares = []
    for values in _series(file):
        up_to_the_last = list(dropwhile(lambda value: value is None, values[::-1]))
        shares.append(len(up_to_the_last) / len(values) if any(values) else 0)
    return min(shares, default=0)


def is_used(study: Study) -> bool:
    """Whether any of the study's weather comes from Open-Meteo.

    Its licence asks for a credit wherever its data is shown, also that from a download.
    """
    sections = [each for each in (study.weather, study.recent_weather, study.forecast) if each]
    locations = [location for each in sections for location in each.file]
    local = (Path(location) for location in locations if not is_url(location))
    paths = (each for place in local for each in (place, *place.glob("*")))
    for path in paths:
        with contextlib.suppress(OSError), path.open("rb") as file:
            if b"utc_offset_seconds" in file.read(1000):
                return True
    return any(each.source == "open-meteo" for each in sections) or any("open-meteo." in each for each in locations)


def _variables(wind_heights_m: list[int], further: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The parameters that ask for the variables: one set for the weather service, and one for the marine service."""
    of_air = [f"wind_speed_{height}m" for height in wind_heights_m]
    of_sea = ["wave_height"]
    for variable in (_VARIABLES.get(column, column) for column in further):
        if _OF_THE_MARINE_SERVICE.search(variable):
            of_sea.append(variable)
        else:
            of_air.append(variable)
    air, sea = (",".join(dict.fromkeys(each)) for each in (of_air, of_sea))
    return {"hourly": air, "wind_speed_unit": "ms"}, {"hourly": sea}


def _request(service: str, path: str, farm: Farm, parameters: dict[str, str], downloads: Downloads) -> Request:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    base = downloads.endpoints.open_meteo.replace("{service}", f"customer-{service}" if key else service)
    place = {"latitude": str(farm.latitude), "longitude": str(farm.longitude), "cell_selection": "sea"}
    return Request(
        f"{base}/v1/{path}",
        place | parameters,
        key_parameters={"apikey": key} if key else {},
        remedy=f"Check the farm's position, the dates and {KEY_VARIABLE}.",
    )


def _only_data(parse: Callable[[File], Parsed]) -> Callable[[File], Parsed]:
    """`parse`, made to raise `FetchError` for an answer without hourly data."""

    def checked(file: File) -> Parsed:
        try:
            has_hours = bool(json.loads(file.data)["hourly"]["time"])
        except (ValueError, KeyError, TypeError):
            has_hours = False
        if not has_hours:
            said = file.data[:200].decode(errors="replace")
            raise FetchError(f"{file.name}: the answer holds no hourly data ({said}). Try again later.")
        return parse(file)

    return checked
