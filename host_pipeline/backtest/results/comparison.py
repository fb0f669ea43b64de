"""Variants beside the study itself: each measure's paired difference, with its 95% interval."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.study.settings import BASE, Study
from host_pipeline.study.tables.what_if import COMPARED, COMPARISON, EXPLAINING

FLATTERING_SHARE = 0.02  # of all downtime, if it falls after the horizon. Some work always runs on for a day or two


def half_width(differences: Floats, overlap: int) -> float:
    """Half the width of a 95% interval for the mean of the differences.

    Each value shares weather with `overlap` neighbours, which widens it (Newey and West).
    """
    from scipy.special import stdtrit  # slow to load, and only comparisons need it

    count = len(differences)
    centred = differences - differences.mean()
    overlap = min(overlap, count - 1)
    lags = sum((1 - lag / (overlap + 1)) * centred[lag:] @ centred[:-lag] for lag in range(1, overlap + 1))
    variance = (centred @ centred + 2 * max(lags, 0)) / count / (count - 1)
    return float(stdtrit(min(count - 1, 1.5 * count / (overlap + 1)), 0.975) * np.sqrt(variance))


def overlap_of(study: Study) -> int:
    """The number of later scenarios with which a scenario shares some days of weather."""
    return ((study.backtest.operating_days or study.planning.horizon_days) - 1) // study.backtest.step_days


def comparison(studies: Mapping[str, Study], kpis: Mapping[str, pl.DataFrame], reference: str = BASE) -> pl.DataFrame:
    """The COMPARISON table: each variant's and strategy's differences from the reference, with a verdict.

    `kpis` are by variant. That of the reference has every scenario that any other has. A variant with fewer gets the
    reference's means, plus its differences in the scenarios that it has.
    """
    rows = []
    study = studies[reference]
    for variant, frame in kpis.items():
        by_strategy = frame.sort("scenario", maintain_order=True).partition_by("strategy", as_dict=True)
        for (strategy,), own in by_strategy.items():
            strategies = kpis[reference]["strategy"]
            against = strategy if strategy in strategies else strategies[0]
            whole = kpis[reference].filter(strategy=against).sort("scenario")
            paired = whole.filter(pl.col("scenario").is_in(own["scenario"].implode()))
            row = {"variant": variant, "strategy": strategy, **_differences(own, paired, whole, study)}
            verdict = _verdict(study, row, reference)
            if against != strategy:
                verdict += f" That is against the base's {against}."
            if _luck(studies[variant]) != _luck(study):
                verdict += " It meets other weather or failures."
            after_h = float(own["downtime_after_h"].to_numpy().mean())
            downtime_h = float(own["downtime_h"].to_numpy().mean())
            if study.backtest.operating_days and after_h > FLATTERING_SHARE * downtime_h:
                verdict += f" Its availability leaves out {after_h:,.0f} h of downtime after the last operating day."
            rows.append(row | {"verdict": verdict, "synthetic": own["synthetic"].any()})
    return COMPARISON.from_rows(rows).with_columns(pl.col(pl.Float64).round(6) + 0)


def _differences(own: pl.DataFrame, paired: pl.DataFrame, whole: pl.DataFrame, study: Study) -> dict[str, object]:
    """One row's means, differences and intervals.

    `whole` has the reference's KPIs in all scenarios, and `paired` in those that `own` has.
    """
    row: dict[str, object] = {"scenarios": own.height}
    by_scenario = {name: (own[name] - paired[name]).cast(pl.Float64).to_numpy() for name in (*COMPARED, *EXPLAINING)}
    row |= {column: by_scenario[name].mean() for name, column in EXPLAINING.items()}
    overlap = overlap_of(study) * own.height // study.backtest.scenarios
    for name, (middle, low, high) in COMPARED.items():
        mean = by_scenario[name].mean()
        row[middle] = mean
        is_whole = own.height == whole.height or name == "tasks_not_placed"
        row[name] = own[name].mean() if is_whole else whole[name].to_numpy().mean() + mean
        if own.height > 1:
            margin = half_width(by_scenario[name], overlap)
            row |= {low: mean - margin, high: mean + margin}
    return row


def ranking(studies: Mapping[str, Study], kpis: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A comparison with the best, which comes first. Each variant's `kpis` are of one strategy.

    The best is among those with the most scenarios. One that leaves more work undone is not cheap, only unfinished.
    """

    def merit(variant: str) -> tuple[int, int, float]:
        own = kpis[variant]
        return -own.height, int(own["tasks_not_placed"].sum()), float(own["total_cost_usd"].sum())

    best = min(kpis, key=merit)
    is_not_the_best = pl.col("variant") != best
    leaves_more = pl.col("tasks_not_placed_difference") > 0
    return comparison(studies, kpis, best).sort(is_not_the_best, leaves_more, "difference_usd", maintain_order=True)


def _luck(study: Study) -> tuple[object, ...]:
    """The settings that decide which weather and failures a study meets."""
    return study.weather.model_dump(include={"source", "file", "seed", "start", "buoy", "station"}), study.backtest.seed


def _verdict(study: Study, row: Mapping[str, object], reference: str) -> str:
    difference, low, high = (row.get(name) for name in COMPARED["total_cost_usd"])
    undone = ""
    if row["tasks_not_placed"]:
        undone = f" It leaves {row['tasks_not_placed']:.3g} task(s) undone, whose cost is missing."
    if row["variant"] == reference:
        return f"{'The study as it is' if reference == BASE else 'The best'}.{undone}"
    assert isinstance(difference, float)
    if difference == 0 and not high:
        return f"It costs exactly the same.{undone}"
    told = f"It costs {study.money(abs(difference))} {'less' if difference < 0 else 'more'}"
    if not isinstance(low, float) or not isinstance(high, float):
        if study.backtest.scenarios > 1:
            return f"{told} in the first scenario, and was dropped.{undone}"
        return f"{told}, but one scenario gives no interval. Raise scenarios in [backtest].{undone}"
    if low <= 0 <= high:
        return f"{told}, but the interval spans zero: it may be chance.{undone}"
    return f"{told}.{undone}"
