"""The pages that lie in the lake: briefings as they were issued, reports and comparisons."""

import re
from datetime import date
from pathlib import Path

from upath import UPath

from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.storage import bytes_if_any, is_on_disk

_NAME = r"[\w-]+"
_PAGE = re.compile(
    rf"studies/{_NAME}/((plans/{_NAME}(/revisions/\d+)?|trials/{_NAME}/{_NAME})/briefing"
    rf"|backtest/{_NAME}/report|comparisons/{_NAME}/comparison)\.html",
    re.ASCII,
)


def stored_page(root: UPath, place: str) -> str | None:
    """None for anything but one of the lake's own pages, also for a link that leads out of it."""
    if not _PAGE.fullmatch(place):
        return None
    path = root / place
    if is_on_disk(root) and Path(path.path).resolve() != Path(path.path):
        return None
    return None if (data := bytes_if_any(path)) is None else data.decode(errors="replace")


def place_of(lake: Lake, day: date, revision: int | None = None) -> str:
    return f"studies/{lake.folder.name}/plans/{day}/{f'revisions/{revision}/' if revision else ''}briefing.html"
