"""Every form in Chromium, with a double click, Back and a second tab."""

from datetime import timedelta

import pytest
import time_machine

from host_pipeline_tests.desk.farm import TWO_SPACES, farm_with_a_jack_up
from host_pipeline_tests.desk.test_desk import log_rows
from host_pipeline_tests.support.coordinator import DAY, at
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.processes import browser_page

pytestmark = pytest.mark.slow

# By event: the link to its form, what is typed there by label, and its button.
FORMS = {
    "new": ("Report a failure", {"Turbine": "WT5", "Hours of repair": "2"}, "See what changes"),
    "out": ("Take a vessel or crew out", {"Crew": "2", "Reason": "Sick"}, "See what changes"),
    "hold": ("WO 7", {"Through": "9999-12-31"}, "See what the hold changes"),
    "lock": ("WO 7", {"Vessel": "Tern"}, "See what the lock changes"),
    "left": ("G", {"Hours left now": "20"}, "See what the progress changes"),
    "call": ("Record a call of Atlas", {"Paid through": str(DAY + timedelta(90))}, "See what changes"),
}
UNDONE_BY = {"new": "Withdraw", "out": "Put back", "hold": "Lift", "lock": "Lift", "call": "Release"}


@pytest.fixture
def clock():
    with time_machine.travel(at("04:00"), tick=False) as standing:
        yield standing


@pytest.fixture
def farm(tmp_path, clock):
    made = farm_with_a_jack_up(tmp_path)
    made.plan()
    return made


@pytest.fixture
def tabs(farm):
    with desk_of(farm.path, farm.lake) as desk, browser_page() as (first, _):
        second = first.context.browser.new_page()
        for tab in (first, second):
            tab.goto(f"{desk.url}/day?date={DAY}")
        yield first, second


def follow(tab, words):
    with tab.expect_navigation():
        tab.get_by_role("link", name=words, exact=True).first.click()


def double_click(tab, words):
    """The second click comes while the desk is still working on the first."""
    with tab.expect_navigation():
        button = tab.get_by_role("button", name=words, exact=True).first
        button.evaluate("element => { element.click(); setTimeout(() => element.click(), 5); }")


def fill(tab, typed):
    for label, value in typed.items():
        field = tab.get_by_label(label).first
        is_a_list = field.evaluate("element => element.tagName") == "SELECT"
        (field.select_option if is_a_list else field.fill)(value)


def events(farm):
    return [row["event"] for row in log_rows(farm)]


@pytest.mark.parametrize("event", FORMS)
def test_a_form_enters_its_change_once(farm, tabs, event):
    (first, second), (link, typed, button) = tabs, FORMS[event]
    for tab in tabs:
        follow(tab, link)
        fill(tab, typed)
        double_click(tab, button)
    double_click(first, "Change it")
    assert all(first.get_by_label(label).first.input_value() == value for label, value in typed.items())
    double_click(first, button)
    double_click(first, "Issue")
    assert "Done." in first.content() and events(farm) == [event]

    first.go_back()
    double_click(first, "Issue")
    assert "already issued as revision" in first.content()
    for _ in range(2):  # to the form
        first.go_back()
    double_click(first, button)
    assert "already issued as revision" in first.content()

    double_click(second, "Issue")
    assert "Not issued." in second.content() and events(farm) == [event]
    assert ("open failure already" in second.content()) == (event == "new")

    if event in UNDONE_BY:
        double_click(first, UNDONE_BY[event])
        double_click(first, "Issue")
        first.go_back()
        double_click(first, "Issue")
        assert "already issued" in first.content() and len(events(farm)) == 2


def test_a_day_is_closed_once_and_a_second_tab_keeps_its_exceptions(farm, tabs, clock):
    first, second = tabs
    clock.move_to(at("20:00"))
    for tab in tabs:
        tab.reload()
        follow(tab, "Close today")
    double_click(first, "Close the day")
    first.go_back()
    double_click(first, "Close the day")
    assert "already written to the log" in first.content() and events(farm) == ["done"] * 3

    fill(second, {"What became of A": "off", "Hours left of B": "40", "Hours left of WO 7": "one"})
    double_click(second, "Close the day")
    assert "number of hours" in second.get_by_role("alert").inner_text()
    fill(second, {"Hours left of WO 7": "1"})
    double_click(second, "See what changes")
    assert "Is 40 h right for B?" in second.content()
    double_click(second, "Change it")
    fill(second, {"Hours left of B": "4"})
    double_click(second, "See what changes")
    double_click(second, "Write it to the log")
    corrected = {row["order"]: float(row["hours"]) for row in log_rows(farm)[3:]}
    assert corrected == {"A": 3, "B": 4, TWO_SPACES: 1}

    follow(first, "Correct its records")
    assert "On record: 4 h left" in first.content()
