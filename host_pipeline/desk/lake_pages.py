"""The pages that lie in the lake: briefings as they were issued, reports and comparisons."""

import re
from datetime import date
from pathlib import Path

from upath import UPath

from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.storage import bytes_if_any, is_on_disk

_NAME = r"[\w-]+"
_FILE = re.compile(
    rf"studies/{_NAME}/(((plans/{_NAME}(/revisions/\d+)?|trials/{_NAME}/{_NAME})/briefing"
    rf"|backtest/{_NAME}/report|comparisons/{_NAME}/comparison)\.html"
    rf"|(budgets/{_NAME}/budget|statements/{_NAME}/statement)\.(html|xlsx))",
    re.ASCII,
)
WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def stored_file(root: UPath, place: str) -> bytes | None:
    """The bytes of one of the lake's own pages or workbooks.

    None for any other place, also for a link that leads out of the lake.
    """
    if not _FILE.fullmatch(place):
        return None
    path = root / place
    if is_on_disk(root) and Path(path.path).resolve() != Path(path.path):
        return None
    return bytes_if_any(path)


def stored_page(root: UPath, place: str) -> str | None:
    data = stored_file(root, place)
    return None if data is None else data.decode(errors="replace")


def place_of(lake: Lake, day: date, revision: int | None = None) -> str:
    """The path within the lake of a day's briefing: the newest, or that of one revision."""
    folder = f"studies/{lake.folder.name}/plans/{day}"
    return f"{folder}/revisions/{revision}/briefing.html" if revision else f"{folder}/briefing.html"
