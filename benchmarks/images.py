"""Redraws the README's pictures: `make images`. Needs Chromium."""

import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from benchmarks.season import FIRST_DAY, write_season
from host_pipeline.study.load import load_study
from host_pipeline_tests.support.processes import ROOT, browser_page, dagster_server

IMAGES = ROOT / "docs" / "images"


def gantt(folder):
    text = load_study("sample").path.read_text() + 'strategies = ["host", "host-plus", "cms"]\n'
    (study := folder / "sample.toml").write_text(text)
    subprocess.run([sys.executable, "-m", "host_pipeline", "run", study, "--lake", folder / "lake"], check=True)
    with browser_page(viewport={"width": 1120, "height": 900}) as (page, _):
        page.goto(next(folder.rglob("report.html")).as_uri())
        page.wait_for_selector("#gantt[data-scenario]")
        page.locator("#schedules").screenshot(path=IMAGES / "gantt.png")


def briefing(folder):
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


def asset_graph(folder):
    with browser_page(viewport={"width": 2520, "height": 2350}) as (page, _), dagster_server(folder, "case1") as url:
        page.add_init_script("localStorage.setItem('communityNux', '1')")
        page.goto(f"{url}/asset-groups")
        page.get_by_text("results").last.wait_for()
        page.wait_for_timeout(3000)
        page.keyboard.press("Alt+e")  # opens the groups
        page.wait_for_timeout(3000)
        page.reload()  # fits the graph to the window
        page.wait_for_timeout(10_000)
        boxes = [
            page.get_by_text(name, exact=True).last.bounding_box()
            for name in ("conditions", "sources", "solve", "report", "power_curves", "bounds")
        ]
        (left, right), (top, bottom) = (
            (min(box[axis] for box in boxes), max(box[axis] for box in boxes)) for axis in "xy"
        )
        clip = {"x": left - 30, "y": top - 30, "width": right - left + 240, "height": bottom - top + 140}
        page.screenshot(path=IMAGES / "assets.png", clip=clip)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    for draw in (briefing, gantt, asset_graph):
        with tempfile.TemporaryDirectory() as folder:
            draw(Path(folder))
