"""PJM Data Miner 2, feed `da_hrl_lmps`: the API, and the columns of its responses and exports."""

import json
import os
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.providers.downloads import Downloads, Parsed
from host_pipeline.sources.providers.http import FetchError, Request
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.study.sections.data_sources import Prices

KEY_VARIABLE = "PJM_API_KEY"
JCPL_ID = 51295
PAGE_ROWS = 50_000
REQUEST_INTERVAL_S = 10.1  # six a minute
ARCHIVE_DAYS = 731
COMPONENTS = {
    "total": "total_lmp_da",
    "energy": "system_energy_price_da",
    "congestion": "congestion_price_da",
    "loss": "marginal_loss_price_da",
}
_NODE = Column("node", alone="pnode id,pnode name")
CURRENT = Column("current flag", alone="row is current")
_HOUR = timedelta(hours=1)


def dialect(table: Table) -> Dialect | None:
    """PJM's dialect, for a table of prices that has a pnode column."""
    options = table.options
    if not (isinstance(options, Prices) and table.candidates(_NODE)):
        return None
    component = COMPONENTS[options.component]
    wanted = "component" in options.model_fields_set or table.candidates(Column("price", chosen=component))
    return Dialect("PJM", {"date_order": "month-first"} | ({"column": component} if wanted else {}))


def current_rows(cells: Cells) -> Cells:
    """The rows less those that are marked as not current. A correction leaves the older version in the feed."""
    for column in cells.table.candidates(CURRENT):
        cells = cells.filter(~cells[column].str.to_lowercase().is_in(["false", "0", "f", "no"]))
    return cells


def fetch(options: Prices, period: Period, parse: Callable[[File], Parsed], downloads: Downloads) -> list[Parsed]:
    """The parsed pages of day-ahead prices for the period, asked for month by month."""
    cut_off = (downloads.now - timedelta(days=ARCHIVE_DAYS)).replace(hour=0, minute=0, second=0, microsecond=0)
    parsed = []
    for month, next_month in _months(period.start, min(period.end, downloads.now + timedelta(days=2))):
        # The next day's prices are still to come, and recent ones may be corrected.
        version = downloads.this_hour if next_month > downloads.now - timedelta(days=2) else ""
        asked = [_filters(options, month, next_month, archived=False)]
        if month < cut_off and not downloads.has(_request(asked[0], 1, downloads)):
            asked = [_filters(options, month, min(next_month, cut_off), archived=True)]
            if next_month > cut_off:
                asked.append(_filters(options, cut_off, next_month, archived=False))
        for filters in asked:
            with downloads.dispensable():
                parsed += _pages(filters, version, parse, downloads)
    return parsed


def _months(start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime]]:
    """The start and end of each UTC month that the period touches.

    Such months never cross a year's end, and let studies of different periods share responses.
    """
    month = datetime(start.year, start.month, 1, tzinfo=UTC)
    while month < end:
        following = (month + timedelta(days=32)).replace(day=1)
        yield month, following
        month = following


def _filters(options: Prices, start: datetime, end: datetime, archived: bool) -> dict[str, str]:
    hours = f"{start:%Y-%m-%d %H:%M}to{end - _HOUR:%Y-%m-%d %H:%M}"  # both ends count
    node = str(JCPL_ID if str(options.node or "jcpl").lower() == "jcpl" else options.node)
    # The archive refuses a node, and no request can name one except by id: ask for all of its type.
    where = {"pnode_id": node} if node.isdecimal() and not archived else {"type": options.node_type}
    return {"datetime_beginning_utc": hours, "row_is_current": "TRUE", **where}


def _request(filters: dict[str, str], start_row: int, downloads: Downloads) -> Request:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    return Request(
        f"{downloads.endpoints.pjm}/api/v1/da_hrl_lmps",
        {**filters, "startRow": str(start_row), "rowCount": str(PAGE_ROWS)},
        key_headers={"Ocp-Apim-Subscription-Key": key} if key else {},
        interval_s=REQUEST_INTERVAL_S,
        remedy=f"Check {KEY_VARIABLE}, and node in [prices].",
    )


def _pages(
    filters: dict[str, str], version: str, parse: Callable[[File], Parsed], downloads: Downloads
) -> list[Parsed]:
    """The parsed pages of one query.

    Pages are asked for by row number, so the key never follows a link that the response supplies.
    """
    parsed = []
    row = 1
    total = 1
    while row <= total:
        request = _request(filters, row, downloads)
        if not request.keys and not downloads.has(request, version):
            remedy = f'Set {KEY_VARIABLE}, or export a CSV from Data Miner and give it as file = "..." in [prices].'
            raise InputError(f"PJM's API needs a key. {remedy}")
        count, total, page = downloads.fetch(request, partial(_page, parse, row), version, partial(_share, request))
        parsed += page
        row += count
    return parsed


def _share(request: Request, file: File) -> float:
    """A response's rows for each hour that was asked for, at most 1.

    Without a key it is 1: what is stored has to do.
    """
    first, last = map(datetime.fromisoformat, request.parameters["datetime_beginning_utc"].split("to"))
    if not request.keys:
        return 1
    hours = (last - first) / _HOUR + 1
    return min(int(json.loads(file.data)["totalRows"]) / hours, 1)


def _page(parse: Callable[[File], Parsed], start_row: int, file: File) -> tuple[int, int, list[Parsed]]:
    """A page's number of rows, the number in all pages, and the parsed page in a list, unless it is empty."""
    try:
        document = json.loads(file.data)
        total = int(document["totalRows"])
        count = len(document["items"]) if total else 0
    except (ValueError, KeyError, TypeError):
        said = file.data[:200].decode(errors="replace")
        raise FetchError(f"{file.name}: the answer holds no prices ({said}). Try again later.") from None
    if count == 0 and (total or start_row > 1):
        raise FetchError(f"{file.name}: an empty page at row {start_row} of {total}. Try again later.")
    return count, total, [parse(file)] if count else []
