"""A preview at the desk with a log that has grown for years, against the same with an empty one."""

import shutil
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import time_machine

from benchmarks.season import FIRST_DAY, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER, timed
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import DAY, Coordinator, stopped
from host_pipeline_tests.support.desk import desk_of

LINES, TURNS = 20_000, 5
HEADER = "entered,event,order,vessel,crew,from,to,hours,note,turbine,failed\n"


def expired_lines(before: date, vessel: str, turbine: str, open_order: str) -> Iterator[str]:
    """Ten a day, of every kind, up to a month before."""
    for number in range(LINES // 10):
        day = before - timedelta(30 + LINES // 10 - number)
        yield f"{day} 05:00,out,,,{1 + number % 4},,,,Sick,,\n"
        yield f"{day} 06:00,new,F{number},,,,,3,Pitch fault,{turbine},{day}\n"
        yield f"{day} 06:05,lock,F{number},{vessel},,{day},,,,,\n"
        yield f"{day} 07:00,hold,{open_order},,,,{day},,No permit,,\n"
        yield f"{day} 08:00,out,,{vessel},,{day} 08:00,{day} 14:00,,Engine,,\n"
        yield f"{day} 09:00,clear,,{vessel},,,,,,,\n"
        yield f"{day} 12:00,left,F{number},,,,,{1 + number % 7}.5,,,\n"
        yield f"{day} 18:00,done,F{number},,,,,,,,\n"
        yield f"{day} 18:01,left,OLD-{number},,,,,2,,,\n"
        yield f"{day} 18:02,done,OLD-{number},,,,,,,,\n"


def _preview_s(path: Path, day: date, order: str) -> list[float]:
    """With the empty log and with the long one. Each preview is of another change, and the quickest counts."""
    study, lake = load_study(path, daily=True), path.parent / "lake"
    long = "".join(expired_lines(day, study.fleet[0].name, study.farm.turbines[0], order))
    evening, seconds = (
        datetime(day.year, day.month, day.day, tzinfo=UTC) - timedelta(hours=1),
        [list[float](), list[float]()],
    )
    shutil.rmtree(lake, ignore_errors=True)
    (path.parent / "log.csv").write_text(HEADER)
    with time_machine.travel(evening), desk_of(path, lake) as visitor:
        visitor.make("replan", date=day)
        for turn in range(TURNS):
            for own, lines in zip(seconds, ("", long), strict=True):
                (path.parent / "log.csv").write_text(HEADER + lines)
                visitor.get(f"day?date={day}").raise_for_status()
                change = {"date": day, "change": "out", "crew": 1, "day": day, "note": turn}
                page, took_s = timed(visitor.post, "preview", change)
                page.raise_for_status()
                own.append(took_s)
    return [min(own) for own in seconds]


def long_log() -> str:
    large = write_season(FOLDER / "long-log", seed=6)
    large.write_text(large.read_text().replace('"orders.csv"', '"orders.csv", log = "log.csv"'))
    first_order = (large.parent / "orders.csv").read_text().splitlines()[1].split(",")[0]
    small = Coordinator(FOLDER / "long-log-small", [stopped(name, 1 + at, 4) for at, name in enumerate("ABCD")])
    small.save()
    farms = {"62 turbines, 150 orders": (large, FIRST_DAY, first_order), "6 turbines, 4 orders": (small.path, DAY, "A")}
    rows = []
    for name, farm in farms.items():
        empty_s, long_s = _preview_s(*farm)
        rows.append([name, f"{empty_s:.2f}", f"{long_s:.2f}", f"{long_s / empty_s:.2f}"])
    return markdown(["Preview on", "Empty log, s", f"{LINES:,} expired lines, s", "Ratio (at most 1.5)"], rows)
