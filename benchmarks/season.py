"""A seeded farm with a real-sized backlog, on synthetic weather: its study for daily plans and for a backtest."""

import math
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

FIRST_DAY = date(2021, 5, 11)
SEASON_DAYS = 40
ROUTINE_SHARES = {"survey": 0.25, "lubrication": 0.3, "upgrade": 0.3, "lift": 0.05, "overhaul": 0.1}
STUDY = """
name = "season"
weather = { source = "synthetic" }
forecast = { source = "simulated" }
access = { daylight = "sun" }
costs = { preventive_usd = 0, corrective_usd = 0, crew_hour_usd = 0, overtime_hour_usd = 0 }
crews = { count = 10, regular_hours = 12, max_shift_hours = 12, skills = { 1 = ["hv"], 2 = ["hv"] } }
planning = { notice_days = 60 }
operations = { work_orders = "orders.csv" }
vessels = [
  { name = "Fulmar", crew_seats = 4, passage_hours = 1.25, day_usd = 4200 },
  { name = "Skua", crew_seats = 4, passage_hours = 1.25, day_usd = 4200 },
  { name = "Osprey", crew_seats = 4, passage_hours = 1, day_usd = 6000, max_wave_m = 1.8 },
]

[task_types]
reset = { repair_hours = 2.5, failures_per_year = 7.5 }
minor = { repair_hours = 7.5, shortest_visit_hours = 2.5, failures_per_year = 3 }
converter = { repair_hours = 20, shortest_visit_hours = 3, failures_per_year = 0.3, skill = "hv" }
survey = { repair_hours = 0.75, late_usd_per_day = 800, stops_turbine = false }
lubrication = { repair_hours = 3.5, late_usd_per_day = 800 }
upgrade = { repair_hours = 7, shortest_visit_hours = 2, late_usd_per_day = 800 }
lift = { repair_hours = 4, late_usd_per_day = 800, max_wind_mps = 10, crews = 2 }
overhaul = { repair_hours = 28, shortest_visit_hours = 4, late_usd_per_day = 800 }

[variants.offshore]
crews = { count = 12, max_reach_minutes = 45, max_per_turbine = 2 }
vessels = [
  { name = "Albatross", stays_offshore = true, max_wave_m = 3, speed_knots = 8, transfer_minutes = 20 },
  { name = "Chick", launched_from = "Albatross", crew_seats = 2, max_wave_m = 1.2, passage_hours = 0.25 },
]

[variants.two-shifts]
shifts = { day = { hours = [7, 19] }, night = { hours = [19, 7], crews = [8, 9, 10] } }
vessels = { Fulmar = { daylight = [0, 24], shift_usd = 1500 }, Skua = { daylight = [0, 24], shift_usd = 1500 } }

[farm]
rated_mw = 12
timezone = "America/New_York"
latitude = 39.6
longitude = -73.4
"""


def write_season(folder: Path, orders: int = 150, turbines: int = 62, seed: int = 0, day: date = FIRST_DAY) -> Path:
    """Rows of turbines, 1.6 km apart. The backlog falls due over the season, and three turbines have stopped."""
    random, across = np.random.default_rng(seed), math.ceil(math.sqrt(turbines))
    places = {
        f"{chr(ord('A') + row)}{column + 1:02}": [
            round(39.6 + 0.0144 * row, 4),
            round(-73.4 + 0.0187 * column + 0.004 * row, 4),
        ]
        for row, column in (divmod(number, across) for number in range(turbines))
    }
    kinds = random.choice(list(ROUTINE_SHARES), orders, p=list(ROUTINE_SHARES.values()))
    backlog = list(
        zip(random.choice(list(places), orders), kinds, random.integers(SEASON_DAYS, size=orders), strict=True)
    )
    stopped = zip(random.choice(list(places), 3, replace=False), ("reset", "minor", "converter"), strict=True)
    rows = [f"{turbine},{kind},{day + timedelta(int(life) - 1)}," for turbine, kind, life in backlog]
    rows += [f"{turbine},{kind},,{day - timedelta(days)}" for days, (turbine, kind) in enumerate(stopped)]
    lines = ["order,raised,completed,turbine,type,due,failed"]
    lines += [f"WO-{number},{day - timedelta(20)},,{row}" for number, row in enumerate(rows, 1001)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "orders.csv").write_text("\n".join(lines) + "\n")

    text = [
        STUDY + f"turbines = {list(places)}",
        "[farm.positions]",
        *(f"{name} = {at}" for name, at in places.items()),
    ]
    text += [f"[backtest]\nfirst_day = {day}\nscenarios = 4\nstep_days = 91\noperating_days = {SEASON_DAYS}"]
    text += [f"seed = {seed}\nstrategies = ['host-plus', 'dispatcher']\ntasks = ["]
    text += [f"{{ turbine = '{at}', type = '{kind}', residual_life_days = {life} }}," for at, kind, life in backlog]
    (folder / "study.toml").write_text("\n".join([*text, "]\n"]))
    return folder / "study.toml"


def on_era5(study: Path, year: int) -> Path:
    """With the ERA5 weather of the years round that one. Without HOST_ERA5, the study stays synthetic."""
    if era5 := os.environ.get("HOST_ERA5"):
        weather = pl.read_parquet(era5)
        in_years = pl.col(pl.Datetime).dt.year().is_between(year - 4, year + 1)
        weather.filter(in_years).write_parquet(study.with_name("weather.parquet"))
        study.write_text(study.read_text().replace('{ source = "synthetic" }', '{ file = "weather.parquet" }'))
    return study
