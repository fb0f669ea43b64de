"""A coordinator's day in Chromium, on the built-in farm. DESK_PICTURES may name a folder for a picture of each page."""

import os
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
import time_machine

from host_pipeline.desk.app import Desk
from host_pipeline.desk.server import warm_up
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.processes import browser_page

pytestmark = pytest.mark.slow

TODAY = date(2027, 5, 25)  # calm, as is the day before
TEN_IN_THE_MORNING = datetime(2027, 5, 25, 14, tzinfo=UTC)


def test_a_day(tmp_path):
    def table(name):
        return pl.read_parquet(tmp_path / f"studies/demo/plans/{TODAY}/{name}.parquet")

    def look(name):
        for width in (390, 1200):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, name
            if folder := os.environ.get("DESK_PICTURES"):
                page.screenshot(path=Path(folder, f"{name}-{width}.png"))

    def press(words, role="button"):
        """By keyboard."""
        with page.expect_navigation():
            page.get_by_role(role, name=words).first.press("Enter")

    study = load_study("demo").path
    # The clock stands, since the desk rightly refuses a preview that calls off a step whose time has come meanwhile.
    clock = time_machine.travel(TEN_IN_THE_MORNING, tick=False)
    with clock, desk_of(study, tmp_path) as desk, browser_page() as (page, errors):
        warm_up(Desk(study, open_root(str(tmp_path)), 0))
        assert 120 < table("plan_summary")["open_orders"][0] < 180
        page.goto(desk.url)
        look("today")

        press("Close yesterday", "link")
        look("close")
        press("Close the day")
        if page.url.endswith("/preview"):  # the morning's news moves a crew
            press("Issue")
        assert "entries added to the log" in page.content() and "Close yesterday" not in page.content()

        press("Report a failure", "link")
        page.get_by_label("Turbine").select_option("C05")
        page.get_by_label("What is wrong").fill("Pitch fault <b>")
        press("See what changes")
        assert "number of hours" in page.get_by_role("alert").inner_text()
        look("failure")
        page.get_by_label("Hours of repair").fill("2")
        shown = []
        page.expose_function("seen", shown.append)
        page.evaluate("addEventListener('submit', () => seen(document.getElementById('working').innerText))")
        press("See what changes")
        assert shown == ["Planning\u2026"]
        press("Issue")
        assert "C05" in table("stopped")["turbine"]

        broken = table("sailings").filter("sails")["vessel"][0]
        steps = table("route").filter(vessel=broken)
        landed = {
            crew
            for row in steps.to_dicts()
            if row["action"] == "drop off" and row["time"] < TEN_IN_THE_MORNING
            for crew in row["crews"]
        }
        press(f"Take {broken} out", "link")
        page.get_by_label("Reason").fill("Engine")
        look("out")
        press("See what changes")
        look("preview")
        press("Issue")
        fetched = table("route").filter(pl.col("vessel") != broken, action="pick up").explode("crews")["crews"]
        assert landed & set(fetched) and not table("plan_summary")["alerts"][0].len()

        order = page.locator("#orders a").last.inner_text()
        press(order, "link")
        page.get_by_label("Day", exact=True).fill(str(TODAY + timedelta(3)))
        look("order")
        press("See what the lock changes")
        press("Issue")
        assert f"{order} is locked to Fri 28 May" in page.get_by_label("In force").inner_text()
        look("revised")

        press("Revision 1", "link")
        assert "earlier revision" in page.content() and not page.get_by_role("link", name="Report a failure").count()
        look("revision")
        press("Tomorrow", "link")
        look("no-plan")
        press("Plans and reports", "link")
        look("index")
        press(f"plan {TODAY - timedelta(1)}", "link")
        assert "This day is over" in page.content()
    assert all("400" in error for error in errors) and len(errors) == 1, "only the form that was refused"
