"""The built-in `year` beside an earlier release, and over a lifetime."""

import json
import subprocess
import sys
from pathlib import Path

from benchmarks.tables import markdown
from benchmarks.timing import checkout_of, command

RELEASE = "308bb99"
TURNS = 5
_ONE_YEAR = """
import datetime, json, sys, time
from host_pipeline import run_study
began, first_day = time.process_time(), datetime.date(int(sys.argv[1]), 1, 1)
settings = {"backtest.strategies": ["host-plus"], "backtest.first_day": first_day}
kpis = run_study("year", workers=1, settings=settings).kpis
print(json.dumps([time.process_time() - began, kpis["total_cost_usd"][0]]))
"""


def year_against_release() -> str:
    """Each year runs in a new process, and the two take turns. The release comes from git."""
    release = checkout_of(RELEASE)

    def one(year: int, folder: Path) -> list[float]:
        return list(json.loads(subprocess.check_output([sys.executable, "-c", _ONE_YEAR, str(year)], cwd=folder)))

    for folder in (Path.cwd(), release):
        one(2019, folder)  # compiles the search
    years = {str(year): [*one(year, Path.cwd()), *one(year, release)] for year in range(2019, 2019 + TURNS)}
    years["Mean"] = [sum(column) / TURNS for column in zip(*years.values(), strict=True)]
    rows = [
        [
            name,
            f"{now_s:.1f}",
            f"{then_s:.1f}",
            f"{now_s / then_s:.2f}",
            f"{now_usd / 1e3:,.0f}",
            f"{then_usd / 1e3:,.0f}",
        ]
        for name, (now_s, now_usd, then_s, then_usd) in years.items()
    ]
    return markdown(["Year", "Processor time, s", f"`{RELEASE}`, s", "Ratio", "Cost, $K", f"`{RELEASE}`, $K"], rows)


def lifetime() -> str:
    rows = []
    for years in (1, 5, 25):
        seconds, mb = command("run", "year", "--set", f"backtest.operating_days={round(365.25 * years)}")
        rows.append([str(years), f"{seconds:.0f}", f"{seconds / years:.1f}", f"{mb:,.0f}"])
    return markdown(["Years", "Time, s", "For each year, s", "Memory, MB"], rows)
