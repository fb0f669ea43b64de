"""The schemas of the site's weather, prices, power and access."""

from host_pipeline.study.tables.columns import HOUR, TURBINE, VESSEL
from host_pipeline.study.tables.schema import COUNT, DAY, FLAG, REAL, TEXT, TIME, Schema

BUOY_WEATHER = Schema(
    "buoy_weather",
    "Measured wind at hub height and waves, hour by hour.",
    {
        **HOUR,
        "wind_speed_mps": (REAL, "Mean wind at hub height; null if unknown"),
        "wave_height_m": (REAL, "Significant wave height; null if unknown"),
        "filled": (FLAG, "A short gap was filled with its higher neighbour"),
    },
    has_further_columns=True,
)
FORECAST = Schema(
    "forecast",
    "Forecasts of wind at hub height and of waves, as they were issued.",
    {
        "issued": (TIME, "For Open-Meteo, the hour of fetching. Null for one series that stands for every issue"),
        "member": (TEXT, "Null unless the forecast is an ensemble"),
        **BUOY_WEATHER.columns,
    },
    has_further_columns=True,
)
PRICES = Schema(
    "prices",
    "Market prices, hour by hour.",
    {
        **HOUR,
        "price_usd_per_mwh": (REAL, "Before any incentive; null if unknown"),
        "saleable_fraction": (REAL, "The share of the farm's output that the grid takes"),
        "filled": (FLAG, "A short gap was interpolated"),
    },
)
POWER_CURVES = Schema(
    "power_curves",
    "Each turbine's power curve, from a table or fitted to SCADA records by the method of bins.",
    {
        **TURBINE,
        "wind_speed_mps": (REAL, "Wind at hub height"),
        "power_fraction": (REAL, "Share of rated power; the last row's zero is the cut-out"),
        "records": (COUNT, "SCADA records in the bin; null for a row that was not fitted"),
    },
)
POWER_RECORDS = Schema(
    "power_records",
    "A sample of the SCADA records behind the first few fitted curves.",
    {
        **TURBINE,
        "wind_speed_mps": (REAL, "At reference air density"),
        "power_fraction": (REAL, "Share of rated power"),
        "normal": (FLAG, "Neither stopped nor curtailed, so part of the fit"),
    },
)
TURBINE_OUTPUT = Schema(
    "turbine_output",
    "Wind at each turbine, and what the turbine would produce if it ran.",
    {
        **HOUR,
        **TURBINE,
        "wind_speed_mps": (REAL, "The buoy's wind plus the turbine's own noise; null if unknown"),
        "output_mw": (REAL, "The turbine's mean output where the wind is unknown"),
    },
)
ACCESS_HOURLY = Schema(
    "access_hourly",
    "Whether each vessel can put a crew on each turbine, hour by hour.",
    {
        **HOUR,
        **VESSEL,
        **TURBINE,
        "wind_ok": (FLAG, "The turbine's wind is known and within the limit"),
        "waves_ok": (FLAG, "The waves are known and within the limit"),
        "passage_ok": (FLAG, "The buoy's wind and waves are known and within the limits, or the vessel stays offshore"),
        "daylight": (FLAG, "The whole hour is in daylight, or in the vessel's own hours"),
        "accessible": (FLAG, "Wind, waves, the other limits and daylight all allow work"),
        "limits_ok": (FLAG, "Each column that the vessel's `limits` name is known and within them"),
    },
)
ACCESS_DAILY = Schema(
    "access_daily",
    "How long each turbine can be worked on, day by day.",
    {
        "day": (DAY, "In the farm's time zone"),
        **VESSEL,
        **TURBINE,
        "accessible": (FLAG, "At least one hour allows work"),
        "accessible_h": (COUNT, "Hours that allow work"),
        "longest_window_h": (COUNT, "The longest task that fits"),
    },
)
RECENT_WEATHER = Schema(
    "recent_weather",
    "What came in the last weeks, from which the forecast's errors are learned.",
    {"source": (TEXT, "measured, or provider for the forecast provider's own past days"), **BUOY_WEATHER.columns},
)
FORECAST_SCORES = Schema(
    "forecast_scores",
    "Past forecasts against what came, by how far ahead they looked.",
    {
        "lead_days": (COUNT, "0 is the day that was planned, the evening before"),
        "days": (COUNT, "Days with both a forecast and what came"),
        "wind_bias_mps": (REAL, "The mean of the forecast less what came"),
        "wind_spread_mps": (REAL, "The standard deviation of that error"),
        "wave_bias_m": (REAL, "The mean of the forecast less what came"),
        "wave_spread_m": (REAL, "The standard deviation of that error"),
        "wave_bias_pct": (REAL, "The bias, in percent of the mean waves that came"),
        "windows": (COUNT, "Windows that were promised with a chance, and whose outcome is known"),
        "window_days": (COUNT, "The days on which they lay"),
        "promised_chance": (REAL, "Their mean chance"),
        "held_share": (REAL, "The share of them in which every hour stayed within the vessel's limits"),
        "wind_against": (TEXT, "measured or provider, as in recent_weather. Null with neither"),
        "waves_against": (TEXT, "The same for the waves"),
    },
)
