"""Timings as ratios within one run: `make bench`. Arguments choose parts by name."""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from benchmarks.desk import desk
from benchmarks.expected_cost import against_replays, what_changes_cost
from benchmarks.iea26 import iea26
from benchmarks.long_log import long_log
from benchmarks.long_view import long_view
from benchmarks.management import choosing, contract
from benchmarks.paper_speed import against_printed, solve_times
from benchmarks.replans import replans
from benchmarks.search_gap import search_gap
from benchmarks.season import FIRST_DAY, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER, Usage, command, timed
from benchmarks.year import lifetime, year_against_release
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.sections.data_sources import Weather
from host_pipeline.study.sections.farm import Farm


def real_farm() -> str:
    """Each is timed three times, in turns, and counts with its quickest."""
    small: list[object] = ["sample", "--date", FIRST_DAY]
    if reference := os.environ.get("HOST_REFERENCE"):
        small = [Path(reference, "studies", "daily.toml"), "--date", "2019-09-29"]
    commands = {"small": ["plan", *small]}
    for orders in (150, 1500):
        commands[str(orders)] = ["plan", write_season(FOLDER / str(orders), orders), "--date", FIRST_DAY]
    commands["offshore"] = [*commands["150"], "--variant", "offshore"]
    commands["two shifts"] = [*commands["150"], "--variant", "two-shifts"]
    for strategy in ("host-plus", "dispatcher"):
        commands[strategy] = ["run", "year", "--set", f'backtest.strategies=["{strategy}"]']
    turns = [{name: command(*arguments) for name, arguments in commands.items()} for _ in range(3)]
    rows = []
    for work, name, base, target in (
        ("`plan`, 150 orders, against a ten-turbine farm", "150", "small", 3),
        ("`plan`, 1,500 orders, against 150", "1500", "150", 10),
        ("`plan`, 150 orders, 12 crews offshore, against from port", "offshore", "150", 2),
        ("`plan`, 150 orders, two shifts against one", "two shifts", "150", 2),
        ("`run year`, `host-plus` against `dispatcher`", "host-plus", "dispatcher", 4),
    ):
        (seconds, mb), (base_s, _) = (min(turn[each] for turn in turns) for each in (name, base))
        met = "yes" if seconds <= target * base_s and mb < 1000 else "NO"
        rows.append([work, f"{seconds:.3g}", f"{base_s:.3g}", f"{seconds / base_s:.2g}", str(target), f"{mb:.0f}", met])
    return markdown(["Work", "Time, s", "Against, s", "Ratio", "At most", "Largest process, MB", "Met"], rows)


def record(years: int) -> pl.DataFrame:
    return synthetic.weather(0, Period(datetime(2021 - years, 1, 1, tzinfo=UTC), datetime(2021, 1, 1, tzinfo=UTC)))


def loading() -> str:
    record(30).write_csv(hourly := FOLDER / "hourly.csv")
    names = ["lidar_lidar98m_Z10_HorizWS", "wave_Hs", *(f"other_{number}" for number in range(117))]
    with (wide := FOLDER / "wide.csv").open("w") as file:
        print("timestamp", *names, sep=", ", file=file)
        for hour, wind_mps, wave_m in record(3).iter_rows():
            file.writelines(
                f"{hour:%m-%d-%Y %H}:{tens}0, {wind_mps}, {wave_m}{', 123.456' * 117}\n" for tens in range(6)
            )
    rows = [
        [
            work,
            f"{path.stat().st_size / 1e6:.0f}",
            f"{timed(load_weather, Weather(file=[str(path)]), Farm(), None, Downloads())[1]:.2g}",
        ]
        for work, path in (("30 years, hourly", hourly), ("3 years of 10-minute buoy data, 120 columns", wide))
    ]
    return markdown(["Weather file", "Size, MB", "Time to load, s"], rows)


def scaling() -> str:
    def study(scenarios: int, years: int) -> Usage:
        record(years).write_csv(FOLDER / "weather.csv")
        backtest = f"first_day = 2018-06-01\nscenarios = {scenarios}\nstrategies = ['host']"
        (path := FOLDER / "scaling.toml").write_text(f"[weather]\nfile = 'weather.csv'\n[backtest]\n{backtest}")
        return command("run", path)

    (base_s, base_mb), rows = study(30, 3), []
    rows.append(["30 scenarios, 3 years of weather", f"{base_s:.3g}", "1", f"{base_mb:.0f}", ""])
    for work, (seconds, mb) in (("300 scenarios", study(300, 3)), ("30 years of weather", study(30, 30))):
        rows.append(
            [
                work,
                f"{seconds:.3g}",
                f"{seconds / base_s:.2g}",
                f"{mb:.0f}",
                "yes" if seconds <= 12 * base_s and mb < 1000 else "NO",
            ]
        )
    return markdown(["Work", "Time, s", "Ratio (at most 12)", "Largest process, MB (under 1,000)", "Met"], rows)


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores\n")
    of_real_farms = real_farm, search_gap, replans, desk, long_log, year_against_release, lifetime
    of_the_price = what_changes_cost, against_replays, long_view
    for part in (
        against_printed,
        solve_times,
        *of_real_farms,
        *of_the_price,
        iea26,
        contract,
        choosing,
        scaling,
        loading,
    ):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(part(), flush=True)
