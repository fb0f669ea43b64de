"""Gives each row of a table the moment, in UTC, at which its period begins."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline import account
from host_pipeline.sources.tabular.clocks.dates import parse_dates
from host_pipeline.sources.tabular.clocks.time_columns import ENDING
from host_pipeline.sources.tabular.clocks.zones import LOCAL, SUMMER_TIME_ZONES, Zone, is_a_name_for
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.numbers import is_missing
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.study.sections.data_sources import SeriesOptions

HOUR = timedelta(hours=1)
_COUNTER = r"^[a-zA-Z]?[0-9]{1,6}$"
_HOUR_NUMBER = r"(?i)^(?:he? ?)?([0-9]{1,2})(?:\.0)? ?([x*ab]?)$"  # a letter marks the hour that is repeated


def row_times(
    cells: Cells,
    columns: list[int],
    options: SeriesOptions,
    farm_zone: ZoneInfo,
    values: Sequence[int] = (),
    lenient: bool = False,
) -> pl.Series:
    """The start of each row's period in UTC, from the time `columns`.

    Rows without dates count from 1970, until `redated` moves them. `values` are the columns of readings: a row that has
    none may bear a time that the clocks skipped.
    """
    if cells.frame.is_empty():
        return pl.Series(dtype=pl.Datetime("us", "UTC"))
    if options.start is not None and 0 < len(columns) <= 2:
        only_counts_rows = cells[columns[0]].str.contains(r"^\D?\d{1,4}$").all()
        if only_counts_rows:
            columns = []
    if not columns:
        account.fact(f"{cells.table.name}: the rows have no dates, and are taken as hours from {options.start}.")
        return (_row_numbers(cells) * 3_600_000_000).cast(pl.Datetime("us", "UTC"))
    table = cells.table
    header = header_of(" ".join(cells.table.header[column][:200] for column in columns))
    parsed, step = _clocks(cells, columns, lenient)
    zone = _zone(table, header.zone, options, farm_zone, parsed)
    if step is None and header.says(ENDING) and not header.says("start|from|von"):
        step = HOUR if header.says("hour|hr|he") else usual_step(parsed["clock"])
    times = to_utc(parsed, zone) if step is None else _starts(parsed, zone, step)
    skipped = times.is_null() & parsed["clock"].is_not_null()
    if values:  # some exports keep an empty row for the hour that does not exist
        missing = pl.DataFrame([is_missing(cells[column]) for column in values])
        skipped &= ~missing.select(pl.all_horizontal(pl.all())).to_series()
    if skipped.any():
        at = skipped.arg_true()[0]
        problem = f"{parsed['clock'][at]:%Y-%m-%d %H:%M} does not exist in {zone}, where the clocks went forward."
        raise table.fault(cells.lines[at], problem, "Correct the time, or set the file's real timezone")
    clock = "with their own offsets" if not parsed["offset_min"].has_nulls() else f"in {zone}"
    names = ", ".join(f'"{table.header[column]}"' for column in columns)
    ends = ", stamped at their end" if step else ""
    if times.count():
        every = f"every {usual_step(times) / timedelta(minutes=1):g} min"
        span = f"from {times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} UTC"  # type: ignore[str-bytes-safe]
        account.fact(f"{table.name}: times from {names}, {clock}, {every}{ends}, {span}.")
    return times


def redated(rows: pl.DataFrame, options: SeriesOptions, farm_zone: ZoneInfo) -> pl.DataFrame:
    """The rows moved together in time, so that the first falls at the study's `start`, if it has one."""
    if options.start is None:
        return rows
    start = options.start if options.start.tzinfo else options.start.replace(tzinfo=farm_zone)
    return rows.with_columns(pl.col("time") - pl.col("time").min() + pl.lit(start.astimezone(UTC)))


def usual_step(times: pl.Series) -> timedelta:
    """The commonest interval between the times, or an hour if there are fewer than two."""
    steps = times.drop_nulls().unique().sort().diff().drop_nulls()
    step: timedelta = steps.mode().sort()[0] if len(steps) else HOUR
    return step


def _row_numbers(cells: Cells) -> pl.Series:
    """The hour's number for each row without a date.

    Rows are consecutive hours, unless labels such as t1, t2, ... give their order and gaps.
    """
    labelled = re.fullmatch(r"|t|time|hour|step|index|row|unnamed 0", " ".join(header_of(cells.table.header[0]).plain))
    if labelled and "0" in cells.frame.columns and cells[0].str.contains(_COUNTER).all():
        return cells[0].str.extract(r"(\d+)").cast(pl.Int64)
    return pl.int_range(len(cells.lines), eager=True)


def _clocks(cells: Cells, columns: list[int], lenient: bool) -> tuple[pl.DataFrame, timedelta | None]:
    """The times as written and, for periods numbered from 1, the length of a period.

    Numbered periods also get the columns `day` and `label`: twice the number, plus 1 for a repeated hour.
    """
    table = cells.table
    text = _interval_starts(cells[columns[0]])
    if not lenient and (text == "").any():
        raise table.fault(cells.lines.filter(text == "")[0], "the row has no time. Add it, or delete the row.")
    if len(columns) == 1:
        return parse_dates(table, text, cells.lines, lenient), None
    clock = columns[1] if len(columns) == 2 else columns[3]
    header = header_of(table.header[clock])
    hours = _interval_starts(cells[clock].str.replace(r"^(\d\d?(:\d\d)?) ?[-\x{2013}] ?\d\d?(:\d\d)?$", "$1"))
    if len(columns) > 2:
        year = text.cast(pl.Int64, strict=False)
        text = (year.zip_with(year >= 100, (year + 30) % 100 + 1970)).cast(pl.String).fill_null(text)
        text = text + "-" + cells[columns[1]] + "-" + cells[columns[2]]
    text = text.str.replace(r"[ T]00:00:00(\.0+)?$", "")
    labels = hours.str.extract_groups(_HOUR_NUMBER).struct.unnest()
    number = labels["1"].cast(pl.Int64)
    is_number = len(columns) < 5 and not number.has_nulls() and not header.says("hhmm")
    if is_number and not (number == 0).any() and (header.says(f"{ENDING}|period") or (number >= 24).any()):
        step = HOUR / 2 if header.says("period") and (number > 25).any() else HOUR
        beyond = number * step > 25 * HOUR
        if beyond.any():
            raise table.fault(
                cells.lines.filter(beyond)[0], f"a day has no hour {number.filter(beyond)[0]}. Correct it."
            )
        days = parse_dates(table, text, cells.lines, lenient)
        label = 2 * number + labels["2"].str.contains("(?i)[x*b]")
        return days.with_columns(day="clock", clock=pl.col("clock") + number * step, label=label), step
    hours = hours.str.zfill(4) if header.says("hhmm") else hours
    minutes = ":" + cells[columns[4]].str.zfill(2) if len(columns) == 5 else ""
    return parse_dates(table, text + " " + hours + minutes, cells.lines, lenient), None


def _interval_starts(text: pl.Series) -> pl.Series:
    """The cells with each interval cut to its start: "13:00 - 14:00" becomes "13:00".

    Without spaces, an end looks like an offset from UTC, so it counts as an end only if it keeps changing.
    """
    if not text.head(50).str.contains(r"\d:\d\d.*(-|/|\x{2013}|to|bis).*\d:\d\d").any():
        return text
    if text.str.extract(r":\d\d-(\d\d:\d\d)$").n_unique() > 3:
        return text.str.replace(r"(:\d\d)-\d\d:\d\d$", "$1")
    return text.str.replace_all(r"\s+", " ").str.replace(
        r"^(.*?\d:\d\d\S*(?: \(?[A-Za-z]{2,4}\)?)?)(?: (?:-|to|bis) | ?\x{2013} ?|/\d{4}-).*$", "$1"
    )


def _zone(table: Table, named: Zone | None, options: SeriesOptions, farm_zone: ZoneInfo, parsed: pl.DataFrame) -> Zone:
    """The zone in which to read a table's times.

    What the file states outranks the study, which speaks for times that state nothing.
    """
    stated = named or table.zone
    chosen = options.timezone
    lacks_offsets = parsed["offset_min"].has_nulls()
    if stated is None:
        if chosen is None and farm_zone.key != "UTC" and not options.start and lacks_offsets:
            account.assumption(
                f"[{table.section}] times without an offset are read as UTC. Set timezone to confirm or change that."
            )
        return Zone(chosen or "UTC")
    if stated.name == LOCAL:
        return Zone(chosen or farm_zone.key)
    if chosen is None and lacks_offsets and (summer := _with_summer_time(stated, parsed["clock"])):
        account.assumption(
            f"{table.name} says {str(stated.abbreviation).upper()}, but its rows change the clocks for summer time. "
            f"They are read in {summer}. Set timezone in [{table.section}] to confirm or change that."
        )
        return summer
    if chosen is None and lacks_offsets and stated.abbreviation in SUMMER_TIME_ZONES:
        account.caution(
            f"{table.name} says {str(stated.abbreviation).upper()}, which is read as {stated} all year. If it follows "
            f'summer time, set timezone = "{SUMMER_TIME_ZONES[str(stated.abbreviation)]}" in [{table.section}].'
        )
    if chosen is not None and lacks_offsets:
        if is_a_name_for(stated, chosen):
            return Zone(chosen)
        if (to_utc(parsed, stated) != to_utc(parsed, Zone(chosen))).any():
            account.assumption(
                f'[{table.section}] timezone is "{chosen}", but the file says {stated}. The file is followed.'
            )
    return stated


def _with_summer_time(stated: Zone, clocks: pl.Series) -> Zone | None:
    """The zone that an abbreviation stands for, if the rows skip or repeat just the hours that its clocks do."""
    name = SUMMER_TIME_ZONES.get(stated.abbreviation or "")
    if name is None or not clocks.count():
        return None
    rows = Counter(clocks.drop_nulls().dt.truncate("1h"))
    hours = pl.datetime_range(min(rows), max(rows), "1h", eager=True)
    skipped = hours.filter(hours.dt.replace_time_zone(name, ambiguous="earliest", non_existent="null").is_null())
    skipped_or_repeated = hours.filter(
        hours.dt.replace_time_zone(name, ambiguous="null", non_existent="null").is_null()
    )
    changes = [
        rows[hour] == (0 if hour in skipped else 2 * rows[hour - HOUR])
        for hour in skipped_or_repeated
        if rows[hour - HOUR] and rows[hour + HOUR]
    ]
    return Zone(name) if changes and all(changes) else None


def _starts(ends: pl.DataFrame, zone: Zone, step: timedelta) -> pl.Series:
    """The starts in UTC of periods that are stamped at their end.

    When the clocks change, some files write the true time of the end, and others the start's plus one step.
    """
    by_the_clock = to_utc(ends.with_columns(pl.col("clock") - step), zone)
    by_true_time = to_utc(ends, zone) - step
    if "day" not in ends.columns:
        return max(by_the_clock, by_true_time, key=lambda times: (-times.null_count(), times.n_unique()))
    # Numbered periods simply follow one another on such a day, whichever number is repeated or left out.
    midnight, next_midnight = (
        to_utc(ends.with_columns(clock=pl.col("day") + timedelta(days)), zone) for days in (0, 1)
    )
    periods = pl.lit((next_midnight - midnight).dt.total_minutes() // (step // timedelta(minutes=1)))
    label = pl.col("label")
    ordinary = timedelta(1) // step
    complete = pl.when(label.n_unique().over("day") == periods).then(label.rank("dense").over("day"))
    counted = complete.otherwise(pl.when((label // 2).max().over("day") > ordinary).then(label // 2))
    elapsed = pl.lit(midnight) + (counted.cast(pl.Int64) - 1) * step
    return ends.select(pl.when(periods != ordinary).then(elapsed).fill_null(by_the_clock)).to_series()


def to_utc(parsed: pl.DataFrame, zone: Zone) -> pl.Series:
    """The times from `parse_dates` in UTC, with null for a time that the clocks skipped.

    A time that they repeated is told apart by the file's order.
    """
    clock = pl.col("clock")
    if zone.name in (None, "UTC"):
        offset = pl.duration(minutes=pl.col("offset_min").fill_null(zone.offset_min))
        return parsed.select((clock - offset).dt.replace_time_zone("UTC")).to_series()
    newest_first = (clock.diff() < pl.duration(seconds=0)).mean() > 0.5
    first_in_time = pl.when(newest_first).then(clock.is_last_distinct()).otherwise(clock.is_first_distinct())
    which = pl.when(first_in_time).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    local = clock.dt.replace_time_zone(zone.name, ambiguous=which, non_existent="null").dt.convert_time_zone("UTC")
    stated = (clock - pl.duration(minutes="offset_min")).dt.replace_time_zone("UTC")
    return parsed.select(stated.fill_null(local)).to_series()
