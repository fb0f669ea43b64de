"""Finds the best of many candidates. All meet the same scenarios, and those that lose the first few meet no more."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from host_pipeline.backtest.results.comparison import ranking
from host_pipeline.backtest.variants import Keeper, VariantRuns
from host_pipeline.management.one_strategy import with_one_strategy
from host_pipeline.study.sections.choices import Candidate
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.what_if import CHOICES

SHARE_OF_RUNS = 0.35  # of those that it would take to run every candidate in every scenario
FEWEST_KEPT = 3  # unless they clearly lose
FEWEST_TO_JUDGE = 3  # scenarios, before an interval may drop a candidate


@dataclass(frozen=True, eq=False)
class Chosen:
    """The outcome of a choice among candidates."""

    studies: dict[str, Study]  # by label
    ranked: pl.DataFrame  # with the columns of a comparison, the best first
    choices: pl.DataFrame  # the same, with the settings as JSON, and with the candidates that cannot be run

    @property
    def with_settings_as_objects(self) -> pl.DataFrame:
        return self.choices.with_columns(settings=pl.Series(map(json.loads, self.choices["settings"]), dtype=pl.Object))


def studies_of(candidates: Mapping[str, Candidate]) -> dict[str, Study]:
    """The studies of the candidates that can be run, by label. Each is a variant of that name."""
    return {
        label: with_one_strategy(each.study).model_copy(update={"variant": label})
        for label, each in candidates.items()
        if each.study
    }


def choose_among(candidates: Mapping[str, Candidate], keeper: Keeper, workers: str = "") -> Chosen:
    """Ranks the candidates in rounds. Each round doubles the scenarios of those that are still in."""
    studies = studies_of(candidates)
    days = in_spread_order(next(iter(studies.values())).backtest.scenario_days)
    counts = sorted({min(2**power, len(days)) for power in range(math.ceil(math.log2(len(days))) + 1)})
    allowed = math.floor(SHARE_OF_RUNS * len(studies) * len(days))
    runs = VariantRuns(studies, keeper, workers)
    still_in = list(studies)
    for turn, count in enumerate(counts):
        least_to_come = min(len(still_in), FEWEST_KEPT) * (len(days) - count)
        count_before = counts[turn - 1] if turn else 0
        spent = runs.count + len(still_in) * (count - count_before)
        runs.solve(dict.fromkeys(still_in, days[:count]), expected=max(allowed, spent + least_to_come))
        if rounds_left := len(counts) - turn - 1:
            room = (allowed - spent) // rounds_left // (counts[turn + 1] - count)
            still_in = _close_to_the_best(ranking(studies, runs.kpis(still_in)))[: max(room, FEWEST_KEPT)]
    _bring_back_those_that_finish_more(studies, runs, days)
    ranked = ranking(studies, runs.kpis(studies))
    unfit = [
        {"variant": label, "scenarios": 0, "verdict": each.fault} for label, each in candidates.items() if each.fault
    ]
    every = pl.concat([ranked, pl.DataFrame(unfit, ranked.schema)])
    settings = [json.dumps(candidates[label].settings, default=str) for label in every["variant"]]
    return Chosen(studies, ranked, CHOICES.conform(every.with_columns(settings=pl.Series(settings), runs="scenarios")))


def _bring_back_those_that_finish_more(studies: Mapping[str, Study], runs: VariantRuns, days: Sequence[date]) -> None:
    """Runs every candidate wherever the best leaves work undone, and the few that leave least there in all scenarios.

    A candidate may have been dropped for its cost before the work arose that only it can do.
    """
    run_by_all = [days[0]]
    while True:
        best = ranking(studies, runs.kpis(studies))["variant"][0]
        unfinished = runs.kpis([best])[best].filter(
            pl.col("tasks_not_placed") > 0, ~pl.col("scenario").is_in(run_by_all)
        )
        if unfinished.is_empty():
            return
        worst_day = unfinished.sort("tasks_not_placed", "scenario")["scenario"][-1]
        runs.solve(dict.fromkeys(studies, (worst_day,)))
        run_by_all.append(worst_day)
        finish_more = ranking(studies, runs.kpis(studies)).filter(pl.col("tasks_not_placed_difference") < 0)
        cheapest = finish_more.sort("tasks_not_placed_difference", "difference_usd")["variant"].head(FEWEST_KEPT)
        runs.solve(dict.fromkeys(cheapest, days))


def in_spread_order(days: Sequence[date]) -> list[date]:
    """The days in the order first, middle, quarters and so on, so that the first few already span the seasons."""
    width = len(days).bit_length()
    by_reversed_bits = sorted(range(len(days)), key=lambda at: f"{at:0{width}b}"[::-1])
    return [days[at] for at in by_reversed_bits]


def _close_to_the_best(ranked: pl.DataFrame) -> list[str]:
    """The candidates' labels, the best first, less those whose interval lies wholly above the best one's cost."""
    clearly_loses = (pl.col("scenarios") >= FEWEST_TO_JUDGE) & (pl.col("difference_low_usd") > 0)
    return ranked.filter(~clearly_loses.fill_null(False))["variant"].to_list()
