"""What changed between one day's plan and the next."""

from datetime import date

import polars as pl

from host_pipeline.study.plan_tables import CHANGES


def changes_since(
    previous: dict[str, pl.DataFrame] | None, current: dict[str, pl.DataFrame], day: date
) -> pl.DataFrame:
    if previous is None:
        return CHANGES.from_rows([])
    both = _next_days(previous).join(_next_days(current), on="order", how="full", coalesce=True, suffix="_now")
    before, after = pl.col("day"), pl.col("day_now")
    change = (
        pl.when(pl.col("kind").is_null())
        .then(pl.lit("new"))
        .when(pl.col("kind_now").is_null())
        .then(pl.lit("closed"))
        .when(before < day)  # it was to be finished, and the file does not say that it was
        .then(pl.lit("still open"))
        .when((pl.col("kind") == "preventive") & (pl.col("kind_now") == "corrective"))
        .then(pl.lit("now corrective"))
        # Days beyond the forecast slide with it, which is no news.
        .when(before.ne_missing(after) & ~(pl.col("provisional") & pl.col("provisional_now")))
        .then(pl.lit("moved"))
    )
    rows = both.with_columns(
        pl.coalesce("turbine_now", "turbine").alias("turbine"), change=change, before=before, after=after
    )
    return CHANGES.conform(rows.drop_nulls("change").sort("change", "order"))


def _next_days(plan: dict[str, pl.DataFrame]) -> pl.DataFrame:
    columns = ["order", "turbine", "kind", "day", "provisional"]
    today = plan["timetable"].with_columns(day=pl.col("start").dt.date(), provisional=False)
    rows = [today.filter("finishes"), plan["outlook"], today]
    return pl.concat([each.select(columns) for each in rows]).unique("order", keep="first")
