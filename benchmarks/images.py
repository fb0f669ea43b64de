"""Redraws the README's pictures from the built-in sample: `make images`. Needs Chromium."""

import subprocess
import sys
import tempfile
from pathlib import Path

from host_pipeline.study.load import load_study
from host_pipeline_tests.processes import ROOT, browser_page, dagster_server

IMAGES = ROOT / "docs" / "images"


def gantt(folder):
    text = load_study("sample").path.read_text() + 'strategies = ["host", "host-plus", "cms"]\n'
    (study := folder / "sample.toml").write_text(text)
    subprocess.run([sys.executable, "-m", "host_pipeline", "run", study, "--lake", folder / "lake"], check=True)
    with browser_page(viewport={"width": 1120, "height": 900}) as (page, _):
        page.goto(next(folder.rglob("report.html")).as_uri())
        page.wait_for_selector("#gantt[data-scenario]")
        page.locator("#schedules").screenshot(path=IMAGES / "gantt.png")


def asset_graph(folder):
    with browser_page(viewport={"width": 1900, "height": 1150}) as (page, _), dagster_server(folder, "sample") as url:
        page.goto(f"{url}/locations/host_pipeline.definitions/jobs/backtest")
        page.get_by_text("sensitivity_summary").first.wait_for()
        page.wait_for_timeout(5000)
        page.screenshot(path=IMAGES / "assets.png")


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    for draw in (gantt, asset_graph):
        with tempfile.TemporaryDirectory() as folder:
            draw(Path(folder))
