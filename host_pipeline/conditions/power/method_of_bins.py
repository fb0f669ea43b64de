"""The method of bins of IEC 61400-12-1: a power curve from ten-minute SCADA records."""

import polars as pl

BIN_MPS = 0.5
MIN_BIN_RECORDS = 3  # 30 minutes
MIN_RECORDS = 1080  # 180 hours
REFERENCE_DENSITY_KG_M3 = 1.225
IDLE_FRACTION = 0.005


def normal_operation(records: pl.DataFrame, cut_out_mps: float) -> pl.DataFrame:
    """The records at reference air density, each with its `bin` and whether it is `normal`.

    Stops and curtailment only ever lower power, so a record is judged against its bin's upper half.
    """
    speed = pl.col("wind_speed_mps")
    power = pl.col("power_fraction")
    density = pl.col("air_density_kg_m3")
    ratio = pl.when(density.is_between(0.7, 1.6)).then(density / REFERENCE_DENSITY_KG_M3)
    records = (
        records.filter(speed.is_between(0, cut_out_mps, closed="left"), power <= 1.5)
        .with_columns(speed * ratio.fill_null(ratio.mean()).fill_null(1).cbrt())
        .with_columns(bin=(speed / BIN_MPS + 0.5).floor().cast(pl.Int64))
    )
    levels = {"median": 0.5, "upper": 0.75, "top": 0.9}
    enough = pl.len() >= MIN_BIN_RECORDS
    bins = records.group_by("bin").agg(
        **{name: pl.when(enough).then(power.quantile(at)) for name, at in levels.items()}
    )
    # Power does not fall as the wind rises, so a bin that is mostly stopped is judged by the bins below.
    bins = bins.sort("bin").with_columns(pl.col(levels).cum_max().forward_fill().fill_null(0))
    upper = pl.col("upper")
    # Normal scatter is widest where the curve is steep, and shows in the bin's own top quarter.
    scatter = pl.max_horizontal(0.08 + upper - upper.shift(4, fill_value=0), 6 * (pl.col("top") - upper))
    bins = bins.select("bin", "median", floor=upper - scatter)
    stopped = (power <= IDLE_FRACTION) & (pl.col("median") > 0.05)  # near cut-in, idling is normal
    records = records.join(bins, on="bin", maintain_order="left")
    return records.with_columns(normal=~stopped & (power >= pl.col("floor")) & ~_on_plateau(records))


def _on_plateau(records: pl.DataFrame) -> pl.Expr:
    """Whether a record is held at a set point.

    A set point is a level below rated power that has many times more records than its neighbours.
    """
    level = (pl.col("power_fraction") * 100).round().cast(pl.Int64)
    counts = pl.DataFrame({"level": range(101)}).join(
        records.group_by(level=level).agg(records=pl.len(), bins=pl.col("bin").n_unique()),
        on="level",
        how="left",
        maintain_order="left",
    )
    usual = pl.col("records").fill_null(0).rolling_median(11, center=True)
    crowded = (pl.col("records") > 4 * usual + 20) & (pl.col("bins") > 3) & pl.col("level").is_between(8, 92)
    return level.is_in(counts.filter(crowded)["level"].to_list())


def fit_bins(records: pl.DataFrame) -> pl.DataFrame:
    """The mean wind and power of each bin with enough normal records. The other bins are left to interpolation."""
    bins = records.filter("normal").sort("wind_speed_mps", "power_fraction").group_by("bin", maintain_order=True)
    means = bins.agg(pl.col("wind_speed_mps", "power_fraction").mean().round(9), records=pl.len())
    return means.filter(pl.col("records") >= MIN_BIN_RECORDS).drop("bin")
