"""The report and the Dagster UI in a real browser."""

import re

import pytest

from host_pipeline_tests.support.farms import command, failure, rough, task, write_study
from host_pipeline_tests.support.processes import browser_page, dagster_server, eventually, graphql

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=x onerror=alert(1)><a href='x'>y</a>"


def runs(url):
    return graphql(url, "{ runsOrError { ... on Runs { results { status jobName tags { key value } } } } }")["results"]


def fits_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("turbines", [3, 200])
def test_the_report(tmp_path, capsys, turbines):
    names = [HOSTILE, *(f"WT{number}" for number in range(2, turbines + 1))]
    tasks = [task(0, 3 + number % 9, 3) | {"turbine": name, "name": name} for number, name in enumerate(names)]
    wind, wave = rough(0, 30)
    wave[30] = float("nan")
    sections = {"farm": {"turbines": names}, "crews": {"count": 14}, "planning": {"mip_gap": 0.02}, "name": HOSTILE}
    backtest = {
        "scenarios": 2,
        "strategies": ["host", "fcfs"],
        "tasks": tasks,
        "failures": [failure(2, 14, 3)],
        "lower_bound": turbines == 3,
    }
    out = command(
        capsys, "run", write_study(tmp_path, (wind, wave), backtest=backtest, **sections), "--lake", tmp_path / "lake"
    )[1]
    with browser_page() as (page, errors):
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto("file://" + re.search("Report: (.*)", out)[1])
        page.wait_for_selector('#gantt[data-scenario="2021-03-01"]')
        assert page.inner_text("h1").startswith(HOSTILE) and page.inner_text("#finding").startswith("host is cheapest")
        assert ("above hindsight" in page.inner_text("#finding")) == (turbines == 3)
        assert "1 hour(s) in short gaps are filled" in page.inner_text(".warning")
        assert page.locator(".plot .cartesianlayer").count() == page.locator(".plot").count() == 11
        first = page.inner_html("#gantt")
        page.select_option("#scenario", "2021-03-02")
        page.wait_for_selector('#gantt[data-scenario="2021-03-02"]')
        assert page.inner_html("#gantt") != first and page.locator("#gantt .bars .point").count() == 2 * (turbines + 1)
        page.select_option("#strategy", "fcfs")
        labels = set()
        for day in page.locator("#day option").all_inner_texts():
            page.select_option("#day", day)
            page.wait_for_selector(f'#timeline[data-day="{day}"] i.work')
            labels |= set(page.locator("#timeline i.work").all_text_contents())
        assert labels == set(names)
        assert page.locator("img, a").count() == 0 and fits_width(page)
        assert errors == [] and len(requested) == 1


def test_launching_a_backfill_from_the_ui(tmp_path):
    path = write_study(tmp_path, rough(0, 20), backtest={"scenarios": 3})
    with browser_page(viewport={"width": 1500, "height": 900}) as (page, errors), dagster_server(tmp_path, path) as url:
        page.add_init_script("localStorage.setItem('communityNux', '1')")
        page.goto(f"{url}/locations/host_pipeline.definitions/jobs/backtest")
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("button", name="All", exact=True).click()
        dialog.get_by_role("button", name="Launch backfill").click()
        eventually(lambda: [run for run in runs(url) if run["status"] in ("SUCCESS", "FAILURE")])
        assert [run["status"] for run in runs(url)] == ["SUCCESS"]
        assert len(list((tmp_path / "lake").rglob("kpis/*.parquet"))) == 3
        page.goto(f"{url}/assets/summary")
        page.get_by_text("host_cost_usd").first.wait_for()
        assert errors == []
