"""CSV that Excel opens properly."""

import polars as pl

from host_pipeline.sources.tabular.spreadsheet_text import NOT_KEPT_AS_TEXT


def excel_csv(frame: pl.DataFrame) -> bytes:
    """The table as CSV, in UTF-8 with a byte-order mark.

    Times are local; text that Excel would change gets a leading apostrophe.
    """
    text = pl.col(pl.String)
    lists = [name for name, kind in frame.schema.items() if isinstance(kind, pl.List)]
    frame = frame.with_columns(pl.col(lists).cast(pl.List(pl.String)).list.join(" + "))
    if "start" in frame.columns:
        frame = frame.with_columns(timezone=pl.lit(getattr(frame.schema["start"], "time_zone", None)))
    frame = frame.with_columns(
        pl.when(text.str.contains(NOT_KEPT_AS_TEXT)).then("'" + text).otherwise(text).name.keep()
    )
    return frame.write_csv(line_terminator="\r\n", datetime_format="%Y-%m-%d %H:%M", float_scientific=False).encode(
        "utf-8-sig"
    )
