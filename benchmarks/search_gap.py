"""How far a daily plan's trips are from those of a search that is fifty times as long, and 1,500 times a backtest's."""

from dataclasses import replace
from datetime import timedelta
from unittest import mock

from benchmarks.season import FIRST_DAY, write_season
from benchmarks.tables import markdown
from benchmarks.timing import FOLDER, timed
from host_pipeline import plan_day
from host_pipeline.planning.trips import day
from host_pipeline.planning.trips.search import best_draft, worth_usd

LONGER = 50
DAYS = {6: 0, 7: 6, 8: 10}  # by the farm's seed: days after its first. The search was tuned on other farms


def search_gap() -> str:
    rows = []
    for seed, days in DAYS.items():
        path, when = write_season(FOLDER / f"gap-{seed}", seed=seed), FIRST_DAY + timedelta(days)
        with mock.patch.object(day, "best_draft", wraps=best_draft) as spy:
            plan_day(path, when)
        sea, start, usual_usd, effort, _ = spy.call_args_list[0].args
        daily, seconds = timed(best_draft, sea, start, usual_usd, effort, lambda: 1)
        longer = best_draft(sea, start, usual_usd, replace(effort, iterations=LONGER * effort.iterations), lambda: 1)
        daily_usd, longer_usd = worth_usd(daily), worth_usd(longer)
        gap = f"{100 - 100 * daily_usd / longer_usd:.2f}"
        rows.append([str(seed), str(when), f"{seconds:.1f}", f"{daily_usd:,.0f}", f"{longer_usd:,.0f}", gap])
    header = ["Seed", "Day", "Search, s", "Its trips' worth, $", f"{LONGER} times as long, $", "Gap, % (at most 1)"]
    return markdown(header, rows)
