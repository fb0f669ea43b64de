"""CSV that Excel opens properly."""

import polars as pl

# What Excel would run as a formula, or turn into a number, a date or a truth value.
_NOT_KEPT_AS_TEXT = (
    r"(?i)^\s*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}]|^[\t\r\n]|^0\d+$|^\d{12,}$|^\d+e[-+]?\d+$|^\d+([-/:.,]\d+)+$|^(true|false)$"
    r"|^(\d+[-/ ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[-/ ]?\d*$"
)


def excel_csv(frame: pl.DataFrame) -> bytes:
    """UTF-8 with a byte-order mark. Times are local; text that Excel would change gets a leading apostrophe."""
    text, lists = pl.col(pl.String), [name for name, kind in frame.schema.items() if isinstance(kind, pl.List)]
    frame = frame.with_columns(pl.col(lists).cast(pl.List(pl.String)).list.join(" + "))
    if "start" in frame.columns:
        frame = frame.with_columns(timezone=pl.lit(getattr(frame.schema["start"], "time_zone", None)))
    frame = frame.with_columns(
        pl.when(text.str.contains(_NOT_KEPT_AS_TEXT)).then("'" + text).otherwise(text).name.keep()
    )
    return frame.write_csv(line_terminator="\r\n", datetime_format="%Y-%m-%d %H:%M", float_scientific=False).encode(
        "utf-8-sig"
    )
