"""Whether the expected cost can be trusted: which way changes move it, and how it compares with what then comes."""

import logging
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks.season import on_era5, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER
from host_pipeline import plan_day, run_study

ORDERS = (100, 320, 180)
# A day in each month, each of another year. None of them played a part in fitting the figure.
DAYS = [date(1996 + 7 * month % 24, month, 15) for month in range(1, 13)]
TOLERANCE_PCT = 0.5
BOAT = {"crew_seats": 4, "passage_hours": 1.25, "day_usd": 4200}
# By change: its settings or its line of the log, and the least and the most by which it may move the figure, in %.
MORE, FEWER, NO_SAVING = (-100, TOLERANCE_PCT), (-TOLERANCE_PCT, 100), (0, 100)
CHANGES: dict[str, tuple[dict[str, Any] | str, tuple[float, float]]] = {
    "A crew more": ({"crews.count": 11}, MORE),
    "A crew fewer": ({"crews.count": 9}, FEWER),
    "A vessel more": ({"vessel": BOAT}, MORE),
    "A vessel out for a month": ("out,,Skua,{day},{month_on},,,", FEWER),
    "A shift half an hour longer": ({"crews.max_shift_hours": 12.5}, MORE),
    "A shift half an hour shorter": ({"crews.max_shift_hours": 11.5}, FEWER),
    "A vessel that never sails": (
        {"vessel": BOAT | {"day_usd": 90_000, "speed_knots": 8}},
        (-TOLERANCE_PCT, TOLERANCE_PCT),
    ),
    "A hold": ("hold,WO-1001,,,,,,", NO_SAVING),
    "A failure": ("new,N,,,,C05,reset,{day}", NO_SAVING),
}


def _farm(folder: Path, number: int) -> Path:
    day = DAYS[number]
    return on_era5(write_season(folder, ORDERS[number % len(ORDERS)], seed=20 + number, day=day), day.year)


def _cost_usd(study: Path, day: date, settings: dict[str, Any] | None = None) -> float:
    logging.disable(logging.WARNING)
    return float(plan_day(study, day, settings=settings).plan_summary["expected_cost_usd"][0])


def _moves_pct(study: Path, day: date) -> list[float]:
    """Each plan is fresh, so the search's luck is in the figures."""
    text, usd, moves = study.read_text(), _cost_usd(study, day), []
    for change, _ in CHANGES.values():
        settings = {} if isinstance(change, str) else dict(change)
        if isinstance(change, str):
            line = change.format(day=day, month_on=day + timedelta(30))
            header = "entered,event,order,vessel,from,to,turbine,type,failed"
            study.with_name("log.csv").write_text(f"{header}\n{day - timedelta(1)} 18:00,{line}\n")
            settings["operations.log"] = str(study.with_name("log.csv"))
        further = ", ".join(f"{key} = {value}" for key, value in settings.pop("vessel", {}).items())
        study.write_text(text.replace("1.8 },\n", f'1.8 }},\n{{ name = "Extra", {further} }},\n') if further else text)
        moves.append(100 * (_cost_usd(study, day, settings) / usd - 1))
    return moves


def what_changes_cost() -> str:
    by_day = [_moves_pct(_farm(FOLDER / f"moves-{number}", number), DAYS[number]) for number in (0, 3, 5, 7, 8, 10)]
    rows = [
        [name, f"{min(moves):+.2f}", f"{max(moves):+.2f}", "yes" if least <= min(moves) <= max(moves) <= most else "NO"]
        for (name, (_, (least, most))), moves in zip(CHANGES.items(), zip(*by_day, strict=True), strict=True)
    ]
    return markdown(["Change", "Least, %", "Most, %", "Met"], rows)


def _beside_its_replay(folder: Path, number: int) -> tuple[float, float]:
    study, day = _farm(folder, number), DAYS[number]
    text = study.read_text()
    replay = f"work_orders = 'orders.csv'\nfirst_day = {day}\noperating_days = 120\nstrategies = ['host-plus']\n"
    study.write_text(f"{text[: text.index('[backtest]')]}[backtest]\n{replay}")
    return _cost_usd(study, day), float(run_study(study, workers=1).kpis["total_cost_usd"][0])


def against_replays() -> str:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        folders = [FOLDER / f"replay-{day}" for day in DAYS]
        costs = list(pool.map(_beside_its_replay, folders, range(len(DAYS))))
    labels = [[str(day), str(ORDERS[number % len(ORDERS)])] for number, day in enumerate(DAYS)]
    total = sum(expected for expected, _ in costs), sum(replayed for _, replayed in costs)
    rows = [
        [*label, f"{expected / 1e3:,.0f}", f"{replayed / 1e3:,.0f}", f"{expected / replayed:.2f}"]
        for label, (expected, replayed) in zip([*labels, ["All (0.9 to 1.1)", ""]], [*costs, total], strict=True)
    ]
    return markdown(["Day", "Orders", "Expected, $K", "Replayed, $K", "Ratio"], rows)
