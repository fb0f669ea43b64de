"""Open-Meteo: wind and waves, as reanalysis and as forecast."""

import json
import os
import re
from collections.abc import Callable
from datetime import date, timedelta
from itertools import pairwise

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.providers.downloads import Downloads, Parsed
from host_pipeline.sources.providers.http import FetchError, Request
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.tabular.zones import Zone
from host_pipeline.study.settings import Farm

KEY_VARIABLE = "OPEN_METEO_API_KEY"
FIRST_DAY = date(1940, 1, 1)
REANALYSIS_LAG_DAYS = 6
MAX_FORECAST_DAYS = 16


def dialect(table: Table) -> Dialect | None:
    """A CSV download states one offset from UTC above the table. Without units, its wind is in km/h."""
    for names, values in pairwise(table.title_rows):
        offset_s = dict(zip(map(str.lower, names), values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?[0-9]{1,5}", offset_s) and abs(int(offset_s)) < 86400:
            bare = not any("(" in header for header in table.header)
            return Dialect("Open-Meteo", {"wind_unit": "km/h"} if bare else {}, Zone(None, int(offset_s) // 60))
    return None


def fetch_history(farm: Farm, period: Period, parse: Callable[[File], Parsed], downloads: Downloads) -> list[Parsed]:
    """ERA5, by calendar year so that studies of different periods share responses."""
    newest = downloads.now.date() - timedelta(days=REANALYSIS_LAG_DAYS)
    first, last = max(period.start.date(), FIRST_DAY), min(period.end.date(), newest)
    if first > last:
        raise InputError(f"Open-Meteo's history runs from {FIRST_DAY} to {newest}. Choose days in that range.")
    parsed = []
    for year in range(first.year, last.year + 1):
        days = {"start_date": f"{year}-01-01", "end_date": str(min(date(year, 12, 31), newest))}
        wind = _wind("archive-api", "archive", [100], farm, days, downloads)
        waves = _request(
            "marine-api", "marine", farm, days | {"hourly": "wave_height", "models": "era5_ocean"}, downloads
        )
        parsed += [downloads.fetch(request, _only_data(parse)) for request in (wind, waves)]
    return parsed


def fetch_forecast(farm: Farm, parse: Callable[[File], Parsed], downloads: Downloads) -> list[Parsed]:
    days = {"forecast_days": str(MAX_FORECAST_DAYS), "past_days": "1"}
    wind = _wind("api", "forecast", [80, 100, 120], farm, days, downloads)
    waves = _request("marine-api", "marine", farm, days | {"hourly": "wave_height"}, downloads)
    return [downloads.fetch(request, _only_data(parse), downloads.this_hour) for request in (wind, waves)]


def _wind(
    service: str, path: str, heights_m: list[int], farm: Farm, days: dict[str, str], downloads: Downloads
) -> Request:
    hourly = ",".join(f"wind_speed_{height}m" for height in heights_m)
    return _request(service, path, farm, days | {"hourly": hourly, "wind_speed_unit": "ms"}, downloads)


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
