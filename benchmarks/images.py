"""Redraws the README's pictures: `make images`. Needs Chromium."""

import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from benchmarks.season import FIRST_DAY, write_season
from host_pipeline_tests.support.processes import ROOT, browser_page

IMAGES = ROOT / "docs" / "images"


def gantt(folder: Path) -> None:
    strategies = 'backtest.strategies=["host", "host-plus", "cms"]'
    subprocess.run([sys.executable, "-m", "host_pipeline", "run", "--set", strategies, "--lake", folder], check=True)
    with browser_page(viewport={"width": 1120, "height": 900}) as (page, _):
        page.goto(next(folder.rglob("report.html")).as_uri())
        page.wait_for_selector("#gantt[data-scenario]")
        page.locator("#schedules").screenshot(path=IMAGES / "gantt.png")


def briefing(folder: Path) -> None:
    study, day = write_season(folder), FIRST_DAY + timedelta(6)
    subprocess.run(
        [sys.executable, "-m", "host_pipeline", "plan", study, "--date", str(day), "--lake", folder / "lake"],
        check=True,
    )
    with browser_page(viewport={"width": 1120, "height": 900}) as (page, _):
        page.goto(next(folder.rglob("briefing.html")).as_uri())
        timeline = page.locator(".timeline").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1120, "height": timeline["y"] + timeline["height"] + 5}
        page.screenshot(path=IMAGES / "briefing.png", clip=clip, full_page=True)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    for draw in (briefing, gantt):
        with tempfile.TemporaryDirectory() as folder:
            draw(Path(folder))
