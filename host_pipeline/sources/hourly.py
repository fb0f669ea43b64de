"""From timed rows to one value for every hour: repeats, averaging and gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.table import Cells
from host_pipeline.study.sections.data_sources import SeriesOptions

LONGEST_STEP_HOURS = 6


@dataclass(frozen=True)
class Period:
    """The hours that a run needs, for sources that must be asked for a range. `end` is not included."""

    start: datetime
    end: datetime

    def hours(self) -> pl.DataFrame:
        """A frame with a `time` for each hour of the period."""
        return pl.select(time=pl.datetime_range(self.start, self.end, "1h", closed="left", time_unit="us"))


@dataclass(frozen=True, eq=False)
class Loaded:
    """A source's hourly table, with counts of the lines and the values that were passed over in reading it."""

    frame: pl.DataFrame
    skipped_lines: int = 0
    impossible_values: int = 0


def readings(cells: Cells, times: pl.Series, values: pl.Series, quantity: str, header: str = "") -> pl.DataFrame:
    """The readings of one quantity in one file, each with its time and the file, line and header it came from."""
    return pl.DataFrame({"time": times, "value": values, "line": cells.lines}).with_columns(
        quantity=pl.lit(quantity, dtype=pl.Categorical),
        file=pl.lit(cells.table.name, dtype=pl.Categorical),
        header=pl.lit(header, dtype=pl.Categorical),
    )


def hourly(
    rows: pl.DataFrame,
    name: str,
    options: SeriesOptions,
    section: str,
    keys: Sequence[str] = (),
    safest: float | None = None,
) -> pl.DataFrame:
    """The mean of each hour's readings of one quantity or, given its `safest` value, the one furthest from that."""
    rows = rows.filter(pl.col("quantity") == name).drop_nulls("time")
    value = pl.col("value")
    refuse_conflicts(rows, name, options, section, keys)
    keep = {"first": value.drop_nulls().first(), "last": value.drop_nulls().last()}.get(options.duplicates)
    worst = value.max() if safest is None else the_worse(value.min(), value.max(), safest)
    moments = rows.group_by(*keys, "time").agg(worst if keep is None else keep).sort("time")
    if moments.height < rows.height:
        account.fact(f"[{section}] {rows.height - moments.height} repeated reading(s) of {name} are dropped.")
    # Rounding keeps a reading that is exactly on a limit there, whatever unit it came in.
    hours = moments.group_by(*keys, pl.col("time").dt.truncate("1h"), maintain_order=True)
    return hours.agg((value.mean() if safest is None else worst).round(9).alias(name))


def the_worse(one: pl.Expr, other: pl.Expr, safest: float) -> pl.Expr:
    """Whichever of two values is further from `safest`."""
    return pl.when((one - safest).abs() > (other - safest).abs()).then(one).otherwise(other)


def refuse_conflicts(
    rows: pl.DataFrame, name: str, options: SeriesOptions, section: str, keys: Sequence[str] = ()
) -> None:
    """Raises an error if one moment has two different values, unless the study says which to keep."""
    if options.duplicates != "error":
        return
    rows = rows.drop_nulls(["time", "value"])
    moment = [*keys, "time"]
    repeated = rows.filter(pl.struct(moment).is_duplicated())
    repeated = repeated.with_columns(
        pl.col("value", "line", "file", "header").first().over(moment).name.prefix("first_")
    )
    conflicts = repeated.filter((pl.col("value") - pl.col("first_value")).abs() > 1e-9)
    if conflicts.is_empty():
        return
    row = conflicts.row(0, named=True)
    elsewhere = "" if row["first_file"] == row["file"] else f"{row['first_file']}, "
    if row["header"] != row["first_header"]:
        setting = "wave_column" if name.startswith("wave") else "wind_column"
        raise InputError(
            f'{row["file"]}: {name} is under "{row["header"]}" here, and under "{row["first_header"]}" in '
            f"{row['first_file']}, and the two differ. Choose one with {setting} in [{section}], or set duplicates = "
            '"first", "last" or "highest".'
        )
    raise InputError(
        f"{row['file']}, line {row['line']}: {name} at {row['time']:%Y-%m-%d %H:%M} UTC is {row['value']:g} here "
        f"and {row['first_value']:g} on {elsewhere}line {row['first_line']}. Delete one, or in [{section}] "
        'set duplicates = "first", "last" or "highest" (or timezone, if the clocks went back; '
        f"or {'node' if section == 'prices' else 'station'}, if the rows are of several series)."
    )


def every_hour(frame: pl.DataFrame) -> pl.DataFrame:
    """A row for each hour from the first to the last, with nulls where the frame has none."""
    hours = frame.select(pl.datetime_range(pl.col("time").min(), pl.col("time").max(), "1h"))
    return hours.join(frame, on="time", how="left", maintain_order="left")


def in_short_gap(name: str, max_gap_hours: int) -> pl.Expr:
    """True in a run of at most `max_gap_hours` missing values with a known value on both sides."""
    value = pl.col(name)
    position = pl.when(value.is_not_null()).then(pl.int_range(pl.len()))
    gap_hours = position.backward_fill() - position.forward_fill() - 1
    return (value.is_null() & (gap_hours <= max_gap_hours)).fill_null(False)


def in_regular_step(name: str) -> pl.Expr:
    """True between two values that are 2 to 6 hours apart, if the step before is as long or the next is no shorter."""
    position = pl.when(pl.col(name).is_not_null()).then(pl.int_range(pl.len()))
    step = position.backward_fill() - position.forward_fill()
    before = (position - position.shift(1).forward_fill()).forward_fill()
    after = (position.shift(-1).backward_fill() - position).backward_fill()
    is_regular = (step == before) | after.is_between(step, LONGEST_STEP_HOURS)
    return (step.is_between(2, LONGEST_STEP_HOURS) & is_regular).fill_null(False)


def spans(frame: pl.DataFrame, where: pl.Expr) -> list[tuple[datetime, datetime]]:
    """The first and last hour of each run of rows in which `where` holds."""
    runs = frame.select("time", hit=where, run=where.rle_id()).filter("hit").group_by("run", maintain_order=True)
    return runs.agg(first=pl.col("time").min(), last=pl.col("time").max()).select("first", "last").rows()


def span_text(first: datetime, last: datetime) -> str:
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
