"""NOAA's National Data Buoy Center: the last 45 days, and one file for each past year."""

import contextlib
from collections.abc import Callable
from datetime import timedelta

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.providers.downloads import Downloads, Parsed
from host_pipeline.sources.providers.http import NotFoundError, Request
from host_pipeline.sources.tabular.table import Table

USUAL_ANEMOMETER_HEIGHT_M = 4.1
REALTIME_DAYS = 45


def dialect(table: Table) -> Dialect | None:
    """NDBC's dialect, for a table with its column names. They also head the CSV files of those who pass its data on."""
    names = {header.split(" ")[0].upper() for header in table.header}
    if not {"WSPD", "WVHT"} <= names:
        return None
    return Dialect(
        "NDBC", {"timezone": "UTC"} if "DD" in names else {}, None, USUAL_ANEMOMETER_HEIGHT_M, guesses_height=True
    )


def fetch(
    station: str, period: Period, parse: Callable[[File], Parsed], downloads: Downloads, section: str
) -> list[Parsed]:
    """A station's parsed files for the period: each past year's, then that of the last 45 days if it is needed."""
    base = downloads.endpoints.ndbc
    now = downloads.now
    remedy = f"Check station in [{section}]."

    def if_found(file: File) -> Parsed:
        if b"unable to access data file" in file.data[:300].lower():  # with status 200
            raise NotFoundError(f"{file.name}: no such file.")
        return parse(file)

    parsed = []
    for year in range(period.start.year, min(period.end.year, now.year - 1) + 1):
        parameters = {"filename": f"{station.lower()}h{year}.txt.gz", "dir": "data/historical/stdmet/"}
        # Buoys miss whole years, which is no outage. The coverage check names them.
        with downloads.dispensable(), contextlib.suppress(NotFoundError):
            parsed.append(downloads.fetch(Request(f"{base}/view_text_file.php", parameters, remedy=remedy), if_found))
    if period.end > now - timedelta(days=REALTIME_DAYS):
        with downloads.dispensable(), contextlib.suppress(NotFoundError):
            request = Request(f"{base}/data/realtime2/{station.upper()}.txt", remedy=remedy)
            parsed.append(downloads.fetch(request, if_found, downloads.this_hour))
    if not parsed and not downloads.outages:
        raise InputError(
            f"NDBC has no file for station {station} from {period.start:%Y-%m-%d} to {period.end:%Y-%m-%d}. "
            f"It serves past years and the last {REALTIME_DAYS} days. {remedy}"
        )
    return parsed
