"""What came in the last weeks: as it was measured, and as the forecast's provider now sees it."""

from functools import partial
from itertools import chain

from host_pipeline.sources.hourly import Loaded, Period, every_hour
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import ndbc, open_meteo
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.clocks.times import redated
from host_pipeline.sources.weather.measured import hourly_wind_waves, with_gaps_settled
from host_pipeline.sources.weather.rival_winds import with_one_wind
from host_pipeline.sources.weather.wind_waves import WeatherRows, read_wind_waves
from host_pipeline.study.sections.data_sources import Forecast, RecentWeather, WindAndWaves
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER

SECTION = "recent_weather"


def load_measurements(options: RecentWeather, farm: Farm, period: Period, downloads: Downloads) -> Loaded:
    """The hourly weather that was measured lately, from files or NDBC.

    Wind or waves alone will do, as from a wave radar.
    """
    parse = partial(read_wind_waves, options=options, farm=farm, section=SECTION)
    if options.file:
        files = read_each(options.file, parse, downloads, SECTION)
    else:
        files = ndbc.fetch(str(options.station), period, parse, downloads, SECTION)
        options = options.model_copy(update={"duplicates": "first"})  # the year's checked file comes first
    return _hours(files, options, farm, SECTION)


def load_providers_past(options: Forecast, farm: Farm, days: int, downloads: Downloads) -> Loaded:
    """The hourly weather of the last days, as Open-Meteo's forecast models had it."""
    parse = partial(read_wind_waves, options=options, farm=farm, section="forecast")
    return _hours(open_meteo.fetch_past_days(farm, days, parse, downloads), options, farm, "forecast")


def _hours(files: list[list[WeatherRows]], options: WindAndWaves, farm: Farm, section: str) -> Loaded:
    tables = [*chain(*files)]
    if not tables:
        return Loaded(BUOY_WEATHER.from_rows([]))
    rows = redated(with_one_wind(tables, options), options, farm.zone)
    hours = hourly_wind_waves(rows, options, section, needs_both=False)
    return Loaded(with_gaps_settled(every_hour(hours), options, section))
