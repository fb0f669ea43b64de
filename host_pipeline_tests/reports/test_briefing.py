"""The briefing in a real browser: on a phone, on a desktop and on paper."""

import io
import re

import pytest
from pypdf import PdfReader

from benchmarks.season import FIRST_DAY, write_season
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm
from host_pipeline_tests.support.farms import command, hourly_csv, steady
from host_pipeline_tests.support.processes import browser_page

pytestmark = pytest.mark.slow

HOSTILE = "</text></svg><img src=x onerror=alert(1)>"
QUESTIONS = [
    "Do we sail?",
    "Which turbines are stopped?",
    "Who is where, and when?",
    "What waits, and why?",
    "Will the work be done in time?",
    "What changed?",
]
# Every run of visible text that leaves the page or its drawing, or that covers another.
FAULTS = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), boxes = [], faults = [];
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange(), text = node.textContent.trim();
    if (!text || node.parentElement.closest("script, title")) continue;
    range.selectNodeContents(node);
    const holder = node.parentElement.closest("svg, i.work, .track, td, .card") ?? document.body;
    const frame = holder.getBoundingClientRect();
    for (const box of range.getClientRects()) {
      if (!box.width) continue;
      if (box.left < frame.left - 1.5 || box.right > frame.right + 1.5) faults.push(`cut off: ${text}`);
      boxes.push({ text, left: box.left + 1, right: box.right - 1, top: box.top + 2, bottom: box.bottom - 2 });
    }
  }
  boxes.sort((one, other) => one.top - other.top);
  boxes.forEach((one, at) => {
    for (const other of boxes.slice(at + 1, at + 60))
      if (other.top < one.bottom && other.left < one.right && one.left < other.right)
        faults.push(`${one.text} / ${other.text}`);
  });
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is too wide");
  return faults;
}"""


def briefing(capsys, path, day):
    status, out, err = command(capsys, "plan", path, "--date", day, "--lake", path.parent / "lake")
    assert status == 0, err
    return "file://" + re.search("Briefing: (.*)", out)[1]


def faults_at_every_size(page):
    faults = []
    for media, width in (("screen", 340), ("screen", 700), ("screen", 1300), ("print", 703)):  # A4 within its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        faults += [f"{media} at {width}: {fault}" for fault in page.evaluate(FAULTS)]
    return faults


def printed(page, paper):
    return [each.extract_text() for each in PdfReader(io.BytesIO(page.pdf(format=paper))).pages]


@pytest.mark.parametrize(("turbines", "orders"), [(6, 12), (200, 300)])
@pytest.mark.parametrize("wave_m", [0.6, 3.2], ids=["calm", "storm"])
def test_nothing_is_cut_off_or_overprinted(tmp_path, capsys, turbines, orders, wave_m):
    path, (wind, wave) = write_season(tmp_path, orders, turbines), steady(90, wind=5.0)
    wave[71 * 24 : 72 * 24 + 4] = wave_m
    (tmp_path / "forecast.csv").write_text(hourly_csv(wind=wind, waves=wave))
    path.write_text(path.read_text().replace('{ source = "simulated" }', '{ file = "forecast.csv" }'))
    with browser_page() as (page, errors):
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(briefing(capsys, path, FIRST_DAY))
        assert [each for each in page.locator("h2").all_inner_texts() if each != "Vessel sheets"] == QUESTIONS
        sailing = page.locator(".card.go").count()
        assert bool(sailing) == (wave_m < 1) and page.locator(".sheet").count() == sailing
        assert page.locator("#where .map").count() == max(sailing, 1) and "Gurobi" not in page.inner_text("#sail")
        assert faults_at_every_size(page) == []
        for paper in ("A4", "Letter"):
            pages = printed(page, paper)
            sheets = [text for text in pages if "Leave port" in text]
            assert len(sheets) == sailing and len(set(re.findall(r"WO-\d+", "".join(pages)))) == orders + 3
            assert all("Back in port" in text and "Synthetic" in text and "What waits" not in text for text in sheets)
        assert errors == [] and len(requested) == 1


@pytest.mark.parametrize("positions", [True, False])
def test_users_text_stays_text_in_the_drawings_and_a_sheet_prints_alone(tmp_path, capsys, positions):
    names = [HOSTILE, "<b>&", "A_very_long_name_" * 5]
    site = {"turbines": names} | (
        {"positions": {name: [40, at / 99] for at, name in enumerate(names)}} if positions else {}
    )
    orders = [f"{name},{name},{name},,,3,2021-03-30," for name in names]
    vessels = [{"name": name, "crew_seats": 1} for name in names[::2]]
    with browser_page() as (page, errors):
        page.goto(briefing(capsys, farm(tmp_path, orders, farm=site, vessels=vessels), PLAN_DAY))
        assert page.locator("img, b").count() == 0 and HOSTILE in page.text_content(".timeline")
        assert not positions or "<b>&: " in "".join(page.locator("#where svg text").all_text_contents())
        page.evaluate("window.print = () => {}; 0")
        page.locator(".sheet button").last.click()
        page.emulate_media(media="print")
        (sheet,) = printed(page, "A4")
        assert "Leave port" in sheet and "Do we sail?" not in sheet
        page.reload()
        assert faults_at_every_size(page) == [] and errors == []


def test_the_check_for_overprinting_can_fail():
    with browser_page() as (page, _):
        page.set_content("<p>one</p><p style='margin-top: -2em'>other</p><p style='margin-left: -3em'>third</p>")
        assert page.evaluate(FAULTS) == ["cut off: third", "one / other"]
