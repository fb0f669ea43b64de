"""Redraws the README's pictures: `make images`. Needs Chromium."""

import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import time_machine

from host_pipeline.desk.app import Desk
from host_pipeline.desk.server import warm_up
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.processes import ROOT, browser_page

IMAGES = ROOT / "docs" / "images"


def gantt(folder: Path) -> None:
    strategies = 'backtest.strategies=["host", "host-plus", "cms"]'
    subprocess.run([sys.executable, "-m", "host_pipeline", "run", "--set", strategies, "--lake", folder], check=True)
    with browser_page(viewport={"width": 1120, "height": 900}) as (page, _):
        page.goto(next(folder.rglob("report.html")).as_uri())
        page.wait_for_selector("#gantt[data-scenario]")
        page.locator("#schedules").screenshot(path=IMAGES / "gantt.png")


def desk(folder: Path) -> None:
    """What `make desk` shows on a calm morning."""
    study = load_study("demo").path
    with (
        time_machine.travel(datetime(2027, 5, 25, 12, tzinfo=UTC)),
        desk_of(study, folder) as visitor,
        browser_page(viewport={"width": 1120, "height": 900}) as (page, _),
    ):
        warm_up(Desk(study, open_root(str(folder)), 0))
        page.goto(visitor.url)
        timeline = page.locator(".timeline").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1120, "height": timeline["y"] + timeline["height"] + 5}
        page.screenshot(path=IMAGES / "desk.png", clip=clip, full_page=True)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    for draw in (desk, gantt):
        with tempfile.TemporaryDirectory() as folder:
            draw(Path(folder))
