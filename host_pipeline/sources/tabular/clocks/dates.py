"""Dates and times as people and spreadsheets write them."""

import polars as pl

from host_pipeline.sources.tabular.clocks.zones import OFFSET, OFFSETS_H
from host_pipeline.sources.tabular.table import Table

_MONTHS = {
    name: number
    for number, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
_SPELLING = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ,]+)"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ,]+(?P<c>\d{1,4})\.?"
    r"(?:(?:[t_]|,? (?:at )?)(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:\.\d+)?))?)?"
    rf" ?(?P<half>[ap]\.?m\.?)?)? ?\(?(?:(?P<zone>{'|'.join(OFFSETS_H)})|{OFFSET})?\)?$"
)
_PLAIN = r"^(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}( [0-9]{2}:[0-9]{2})?$"
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[t ]?([0-2]\d(?:\d\d){0,2})(\D.*)?)?$"
_EXCEL_DAYS_TO_1970 = 25569


def parse_dates(table: Table, text: pl.Series, lines: pl.Series, lenient: bool = False) -> pl.DataFrame:
    """The parsed cells as columns `clock`, the time as written, and `offset_min`, its offset from UTC or null.

    Empty cells give null. So do unreadable ones if `lenient`; otherwise they are an error.
    """
    # Most cells are empty or in ISO's plainest form, and the general way takes twenty times as long.
    clock = pl.repeat(None, len(text), dtype=pl.Datetime("us"), eager=True).alias("clock")
    parsed = pl.DataFrame([clock, clock.cast(pl.Int64).alias("offset_min")])
    is_plain = text.str.contains(_PLAIN).fill_null(False)
    if is_plain.any():
        in_full = (text.filter(is_plain) + " 00:00").str.head(16)
        clock.scatter(is_plain.arg_true(), in_full.str.to_datetime("%Y-%m-%d %H:%M", strict=False, time_unit="us"))
    is_other = clock.is_null() & (text != "").fill_null(False)
    if is_other.any():
        others = _parse_any(table, text.filter(is_other), lines.filter(is_other), lenient)
        clock.scatter(is_other.arg_true(), others["clock"])
        parsed = parsed.with_columns(parsed["offset_min"].scatter(is_other.arg_true(), others["offset_min"]))
    return parsed.with_columns(clock)


def _parse_any(table: Table, text: pl.Series, lines: pl.Series, lenient: bool) -> pl.DataFrame:
    """The columns of `parse_dates` for any spelling. A date's three parts are `a`, `b` and `c`, as they are written."""
    parts = _tidy(text).str.extract_groups(f"(?-u){_SPELLING}").struct.unnest().with_columns(text=text, line=lines)
    a, b, c = (pl.col(name).cast(pl.Int32, strict=False) for name in "abc")
    a_month, b_month = (pl.col(name).str.head(3).replace_strict(_MONTHS, default=None) for name in "ab")
    year_first = pl.col("a").str.contains(r"^\d{4}$")
    open_order = ~year_first & a.is_not_null() & b.is_not_null()
    day_first = b_month.is_not_null() | (open_order & _is_day_first(table, parts.filter(open_order), lenient))
    short_year = pl.col("c").str.len_chars() == 2
    year = pl.when(year_first).then(a).when(short_year).then((c + 30) % 100 + 1970).otherwise(c)
    month = pl.when(year_first | day_first).then(b_month.fill_null(b)).otherwise(a_month.fill_null(a))
    day = pl.when(year_first).then(c).when(day_first).then(a).otherwise(b)

    hour, minute, second = (
        pl.col(name).cast(pl.Float64, strict=False).fill_null(0) for name in ("hour", "minute", "second")
    )
    half_day = pl.col("half").str.starts_with("p").cast(pl.Int32) * 12
    seconds = ((hour % 12 + half_day).fill_null(hour) * 3600 + minute * 60 + second).round()
    valid = year.is_between(1900, 2200) & (seconds <= 86400) & (minute < 60) & (second < 61)
    midnight = pl.format("{}-{}-{}", year, month, day).str.to_datetime("%Y-%m-%d", strict=False, time_unit="us")
    offset_h = pl.col("offset_h").cast(pl.Int64, strict=False)
    offset = offset_h * 60 + pl.col("offset_min").cast(pl.Int64, strict=False).fill_null(0)
    named_offset = pl.col("zone").replace_strict(OFFSETS_H, default=None, return_dtype=pl.Int64) * 60
    parsed = parts.select(
        clock=pl.when(valid).then(midnight + pl.duration(seconds=seconds.cast(pl.Int64))),
        offset_min=pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset).fill_null(named_offset),
    )
    unreadable = parsed["clock"].is_null() & (text != "")
    if unreadable.any() and not lenient:
        at = unreadable.arg_true()[0]
        problem = not_a_date(text[at])
        if others := lines.filter(unreadable)[1:].to_list():
            problem += f" Nor are {len(others)} more, on line(s) {', '.join(map(str, others[:10]))}."
        raise table.fault(lines[at], problem)
    return parsed


def not_a_date(text: str) -> str:
    """The message for a cell that cannot be read as a date."""
    return f'"{text[:40]}" is not a date or time. Write it as 2019-09-04 or 2019-09-04 13:00.'


def _tidy(text: pl.Series) -> pl.Series:
    """The cells in lower case, with compact dates, Excel's day numbers and Unix times spelled out."""
    text = text.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars("'=\"").str.replace("\u2212", "-")
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)-(\d\d)[.:](\d\d)[.:](\d\d)", "$1 $2:$3:$4")  # as Db2 and IFS write it
    text = text.str.replace(_COMPACT, "$1-$2-$3 $4$5").str.strip_chars()
    number = pl.lit(text.str.replace(",", ".").cast(pl.Float64, strict=False))
    seconds = (
        pl.when(number.is_between(20_000, 80_000))
        .then((number - _EXCEL_DAYS_TO_1970) * 86400)
        .when(number.is_between(1e8, 5e9))
        .then(number)
        .when(number.is_between(1e11, 5e12))
        .then(number / 1000)
    )
    spelled = pl.from_epoch(seconds.round().cast(pl.Int64)).dt.strftime("%Y-%m-%d %H:%M:%S")
    zone = pl.when(number > 80_000).then(pl.lit("z")).otherwise(pl.lit(""))
    return pl.select((spelled + zone).fill_null(text)).to_series()


def _is_day_first(table: Table, parts: pl.DataFrame, lenient: bool) -> bool:
    """Whether dates such as 01/02/2024 have the day first: by the setting, else by dates that leave no doubt."""
    if table.options.date_order is not None:
        return table.options.date_order == "day-first"
    a, b = (pl.col(name).cast(pl.Int32, strict=False) for name in "ab")
    day_first = parts.filter(a > 12)
    month_first = parts.filter(b > 12)
    unsure = parts.filter(a != b)
    remedy = 'Set date_order = "day-first" or "month-first"'
    if day_first.height and month_first.height and not lenient:
        odd, usual = sorted([day_first, month_first], key=len)
        problem = f'"{odd["text"][0]}" and "{usual["text"][0]}" on line {usual["line"][0]} differ in order.'
        raise table.fault(odd["line"][0], f"{problem} Write day and month in one order throughout.")
    if day_first.height or month_first.height:
        return day_first.height > month_first.height
    if unsure.is_empty() or unsure["mark"].str.starts_with(".").all():  # nobody writes 12.31.2024
        return True
    raise table.fault(unsure["line"][0], f'"{unsure["text"][0]}" could be day first or month first.', remedy)
