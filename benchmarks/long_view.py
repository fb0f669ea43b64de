"""A summer's campaign of 62 services with the default settings."""

import json
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.season import on_era5, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER

YEARS = (1999, 2008, 2017)
_ONE_SUMMER = """
import json, sys
import polars as pl
from host_pipeline import run_study
result = run_study(sys.argv[1], workers=1)
months = result.schedule.group_by("order").agg(pl.col("start").max().dt.month())["start"]
print(json.dumps([result.kpis["total_cost_usd"][0], (months > 9).sum(), (months < 7).sum(), result.schedule.height]))
"""


def _campaign(year: int) -> Path:
    """Forty hours on each turbine, free to start on 1 May and due on 30 September."""
    study = on_era5(write_season(FOLDER / f"summer-{year}"), year)
    text = study.read_text().replace("planning = { notice_days = 60 }\n", "").replace("hours = 28", "hours = 40")
    replay = f"work_orders = 'orders.csv'\nfirst_day = {year}-05-01\noperating_days = 160\nstrategies = ['host-plus']\n"
    study.write_text(f"{text[: text.index('[backtest]')]}[backtest]\n{replay}")
    turbines = tomllib.loads(text)["farm"]["turbines"]
    rows = [f"S-{name},{name},overhaul,{year}-04-01,{year}-05-01,{year}-09-30\n" for name in turbines]
    study.with_name("orders.csv").write_text("".join(["order,turbine,type,raised,earliest_start,due\n", *rows]))
    return study


def _summer(study: Path) -> list[float]:
    return list(json.loads(subprocess.check_output([sys.executable, "-c", _ONE_SUMMER, study])))


def long_view() -> str:
    with ThreadPoolExecutor(2) as pool:
        summers = list(pool.map(_summer, map(_campaign, YEARS)))
    usd, late, early, visits = map(sum, zip(*summers, strict=True))
    row = ["`host-plus`", f"{usd / 1e3:,.0f}", f"{late:.0f}", f"{early:.0f}", f"{visits:.0f}"]
    return markdown([f"{len(YEARS)} summers", "Cost, $K", "Late, of 186", "Finished by July", "Visits"], [row])
