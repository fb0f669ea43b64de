"""Variants beside the study itself: each measure's paired difference, with its 95% interval."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.study.settings import BASE, Study
from host_pipeline.study.tables.what_if import COMPARED, COMPARISON, EXPLAINING


def half_width(differences: Floats, overlap: int) -> float:
    """Of a 95% interval for the mean, where each value shares weather with `overlap` neighbours (Newey and West)."""
    from scipy.special import stdtrit  # slow to load, and only comparisons need it

    count, centred = len(differences), differences - differences.mean()
    overlap = min(overlap, count - 1)
    lags = sum((1 - lag / (overlap + 1)) * centred[lag:] @ centred[:-lag] for lag in range(1, overlap + 1))
    variance = (centred @ centred + 2 * max(lags, 0)) / count / (count - 1)
    return float(stdtrit(min(count - 1, 1.5 * count / (overlap + 1)), 0.975) * np.sqrt(variance))


def overlap_of(study: Study) -> int:
    return ((study.backtest.operating_days or study.planning.horizon_days) - 1) // study.backtest.step_days


def comparison(studies: Mapping[str, Study], kpis: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """`kpis` are by variant, BASE first, and all of the same scenarios."""
    rows, study = [], studies[BASE]
    for variant, frame in kpis.items():
        for (strategy,), own in (
            frame.sort("scenario", maintain_order=True).partition_by("strategy", as_dict=True).items()
        ):
            against = strategy if strategy in study.backtest.strategies else study.backtest.strategies[0]
            base = kpis[BASE].filter(strategy=against).sort("scenario")
            row: dict[str, object] = {"variant": variant, "strategy": strategy, "scenarios": own.height}
            row |= {name: own[name].mean() for name in COMPARED}
            differences = {
                name: (own[name] - base[name]).cast(pl.Float64).to_numpy() for name in (*COMPARED, *EXPLAINING)
            }
            row |= {column: differences[name].mean() for name, column in EXPLAINING.items()}
            for name, (middle, low, high) in COMPARED.items():
                row[middle] = mean = differences[name].mean()
                if own.height > 1:
                    margin = half_width(differences[name], overlap_of(study))
                    row |= {low: mean - margin, high: mean + margin}
            verdict = _verdict(study, row) + f" That is against the base's {against}." * (against != strategy)
            verdict += " It meets other weather or failures." * (_luck(studies[variant]) != _luck(study))
            rows.append(row | {"verdict": verdict, "synthetic": own["synthetic"].any()})
    return COMPARISON.from_rows(rows).with_columns(pl.col(pl.Float64).round(6) + 0)


def _luck(study: Study) -> tuple[object, ...]:
    return study.weather.model_dump(include={"source", "file", "seed", "start", "buoy", "station"}), study.backtest.seed


def _verdict(study: Study, row: dict[str, object]) -> str:
    difference, low, high = (row.get(name) for name in COMPARED["total_cost_usd"])
    undone = f" It leaves {row['tasks_not_placed']:.3g} task(s) undone, whose cost is missing." * bool(
        row["tasks_not_placed"]
    )
    if row["variant"] == BASE:
        return f"The study as it is.{undone}"
    assert isinstance(difference, float)
    if difference == 0 and not high:
        return f"It costs exactly the same.{undone}"
    told = f"It costs {study.money(abs(difference))} {'less' if difference < 0 else 'more'}"
    if not isinstance(low, float) or not isinstance(high, float):
        return f"{told}, but one scenario gives no interval. Raise scenarios in [backtest].{undone}"
    return f"{told}{', but the interval spans zero: it may be chance' * bool(low <= 0 <= high)}.{undone}"
