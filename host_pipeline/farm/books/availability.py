"""The three availabilities, as columns of any table that has the sums of the books."""

import polars as pl

from host_pipeline.study.sections.contract import Contract

LOSSES = ("downtime_minutes", "excused_minutes", "production_loss_mwh", "excused_loss_mwh")


def availabilities(contract: Contract) -> dict[str, pl.Expr]:
    """The three availabilities as expressions, by the name of their column.

    They need the LOSSES of some days, with the `turbine_minutes` and the `saleable_mwh` of those days.
    """

    def available_pct(lost: pl.Expr, possible: str) -> pl.Expr:
        return (100 * (1 - lost / pl.col(possible))).fill_nan(100)

    minutes = pl.col("downtime_minutes")
    mwh = pl.col("production_loss_mwh")
    not_excused = {
        "time": available_pct(minutes - pl.col("excused_minutes"), "turbine_minutes"),
        "production": available_pct(mwh - pl.col("excused_loss_mwh"), "saleable_mwh"),
    }
    return {
        "time_availability_pct": available_pct(minutes, "turbine_minutes"),
        "production_availability_pct": available_pct(mwh, "saleable_mwh"),
        "contract_availability_pct": not_excused[contract.basis],
    }
