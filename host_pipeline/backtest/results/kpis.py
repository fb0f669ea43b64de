"""KPIs for each scenario, and their summary."""

import numpy as np
import polars as pl

from host_pipeline.backtest.results.comparison import half_width, overlap_of
from host_pipeline.farm.books.availability import LOSSES, availabilities
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import AVAILABILITY, KPIS, MEASURES, SUMMARY


def scenario_kpis(study: Study, daily_books: pl.DataFrame, bounds: pl.DataFrame) -> pl.DataFrame:
    """The KPIS table, with a row for each scenario and strategy. Availability counts only the horizon's days."""
    in_horizon = (pl.col("day") - pl.col("scenario")).dt.total_days() < pl.col("days")
    books = daily_books.join(bounds, on="scenario", maintain_order="left")
    by_run = books.group_by("scenario", "strategy", maintain_order=True)
    of_the_horizon = by_run.agg(
        pl.col(LOSSES).filter(in_horizon).sum(),
        pl.col("saleable_mwh").first(),
        turbine_minutes=60 * pl.col("turbine_hours").first(),
    )
    totals = by_run.agg(pl.col(MEASURES).sum(), pl.col("hindsight_cost_usd").first())
    totals = totals.with_columns(of_the_horizon.select(**availabilities(study.terms_of_contract)))
    totals = totals.with_columns(pl.col(pl.Float64).round(6), synthetic=study.synthetic_conditions)
    return KPIS.conform(totals.sort("scenario", maintain_order=True))


def summarize(study: Study, kpis: pl.DataFrame) -> pl.DataFrame:
    """The SUMMARY table, with a row for each strategy over all its scenarios."""
    cost = pl.col("total_cost_usd")
    bound = pl.col("hindsight_cost_usd")
    means = kpis.group_by("strategy", maintain_order=True).agg(
        pl.col(MEASURES | AVAILABILITY).mean(),
        *(cost.quantile(level / 100, "linear").alias(f"total_cost_p{level}_usd") for level in (10, 50, 90)),
        scenarios=pl.len(),
        scenarios_missing=study.backtest.scenarios - pl.len(),
        vessel_utilization_pct=100 * pl.col("vessel_dispatches").sum() / pl.col("vessel_rentals").sum(),
        above_hindsight_usd=(cost - bound).mean(),
        above_hindsight_pct=100 * (cost - bound).mean() / bound.mean(),
        synthetic=pl.col("synthetic").any(),
    )
    is_host = pl.col("strategy") == "host"
    improvement = pl.when(~is_host).then(100 * (1 - cost.filter(is_host).first() / cost))
    missing = sorted(set(study.backtest.scenario_days) - set(kpis["scenario"]))
    means = means.with_columns(host_improvement_pct=improvement, missing=pl.lit(missing, pl.List(pl.Date)))
    means = means.join(_below_dispatcher(study, kpis), on="strategy", how="left", maintain_order="left")
    return SUMMARY.conform(
        means.with_columns(pl.when(pl.col(pl.Float64).is_finite()).then(pl.col(pl.Float64).round(6)))
    )


def _below_dispatcher(study: Study, kpis: pl.DataFrame) -> pl.DataFrame:
    """The percentage by which each other strategy costs less than the dispatcher, with its interval.

    The interval is that of a ratio of means, from each scenario's distance to that ratio.
    """
    by_strategy = kpis.sort("scenario").partition_by("strategy", as_dict=True)
    costs_usd = {name: own["total_cost_usd"].to_numpy() for (name,), own in by_strategy.items()}
    yardstick_usd = costs_usd.pop("dispatcher", np.zeros(1))
    rows = []
    if yardstick_usd.sum():
        for strategy, own_usd in costs_usd.items():
            ratio = own_usd.sum() / yardstick_usd.sum()
            margin = np.nan
            if len(own_usd) > 1:
                margin = half_width(own_usd - ratio * yardstick_usd, overlap_of(study)) / yardstick_usd.mean()
            rows.append((strategy, *(100 * (1 - ratio + offset) for offset in (0, -margin, margin))))
    columns = {name: kind for name, kind in SUMMARY.types.items() if name.startswith(("strategy", "below_dispatcher"))}
    return pl.DataFrame(rows, columns, orient="row")


def caveats(not_placed: pl.DataFrame, solves: pl.DataFrame) -> list[str]:
    """What a reader must know before trusting the KPIs."""
    found = []
    if not_placed.height:
        first = not_placed.row(0, named=True)
        found.append(
            f"{not_placed.height} task(s) were not placed, and their repairs are missing from the costs. The first is "
            f"{first['order']} ({first['strategy']}, scenario {first['scenario']}): {first['reason']}."
        )
    early = solves.filter(pl.col("status") != "optimal")
    if early.height:
        found.append(f"{early.height} solve(s) stopped at the time limit, with a gap of up to {max(early['gap']):.1%}.")
    return found
