"""The guides work as written: their files and commands are read from the pages, and run in order.

A guide asks for a file with "Save this as `PATH`:" or "Add this [line] to `PATH`:" before a fenced block. A `text`
block after an `sh` block is those commands' output, and "..." marks what is cut. The titles and table headers of that
output must be printed. The rows and figures may move when a planner improves, so they are not checked.
"""

import contextlib
import io
import re
import shlex
import shutil
import textwrap
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pytest
import time_machine

from host_pipeline.cli import main
from host_pipeline_tests.support.desk import desk_of, words_of
from host_pipeline_tests.support.servers import mailbox

pytestmark = pytest.mark.slow

GUIDES = Path(__file__).parent.parent / "docs" / "guides"
TUTORIAL = GUIDES / "first-plan.md"
FOR_DEVELOPERS = GUIDES / "change-the-code.md"  # its commands need the code that its reader writes
OTHER_GUIDES = sorted(set(GUIDES.glob("*.md")) - {TUTORIAL, FOR_DEVELOPERS})

# Each key is a command as the guide gives it, after `host-pipeline`.
NOT_RUN = {
    "desk my-farm/study.toml": "serves until it is stopped; a test below opens the same desk in a thread",
    "run case1": "needs the authors' files",
    "run case2": "needs the authors' files",
    "run study.toml --workers tcp://scheduler:8786": "needs a Dask scheduler",
}

# Each key is the start of a command that would take long, and each value the arguments that are added to it.
MADE_SMALL = {
    "budget my-farm/manager.toml": "--years 1",
    "choose my-farm/manager.toml": "--set backtest.operating_days=5 --set backtest.scenarios=2",
    "compare my-farm/study.toml": "--set backtest.operating_days=5 --set backtest.scenarios=2",
    "compare offshore": "--set backtest.operating_days=2 --set backtest.scenarios=1",
    "compare whole-case": "--set backtest.operating_days=2",
    "compare year": "--set backtest.operating_days=2 --set backtest.scenarios=1",
    "run year": "--set backtest.operating_days=2",
}

PLACEHOLDERS = {"STUDY": "my-farm/study.toml", "$HOST_STUDY": "my-farm/study.toml"}


@dataclass(frozen=True)
class Block:
    """A fenced block of a page. A command within a sentence counts as a block in the language `inline`."""

    language: str
    text: str
    words_before: str


def blocks_of(page):
    pieces = re.split(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    while pieces:
        words_before = " ".join(pieces[0].split())
        for command in re.findall(r"`(host-pipeline [^`]+)`", words_before):
            yield Block("inline", command, "")
        if len(pieces) > 1:
            yield Block(pieces[1], textwrap.dedent(pieces[2]), words_before)
        pieces = pieces[3:]


def commands_of(block):
    """Each `host-pipeline` command of a block, without the program's name and any comment."""
    if block.language in ("text", "toml", "csv"):
        return []
    lines = block.text.replace("\\\n", " ")
    found = re.findall(r"(?:^|\s|bin/)host-pipeline +([a-z][^#\n]*)", lines, flags=re.M)
    return [" ".join(command.split()) for command in found]


def added_to(command):
    return next((added for start, added in MADE_SMALL.items() if command.startswith(start)), "")


def output_of(command):
    arguments = [PLACEHOLDERS.get(word, word) for word in shlex.split(f"{command} {added_to(command)}")]
    output = io.StringIO()
    errors = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = main(arguments)
    assert status == 0, f"host-pipeline {command}\n{output.getvalue()}{errors.getvalue()}"
    return output.getvalue()


def write_if_asked(block):
    if asked := re.search(r"(Save this as|[Aa]dd this(?: line)? to) `([^`]+)`:$", block.words_before):
        mode = "w" if asked[1] == "Save this as" else "a"
        with Path(asked[2]).open(mode, encoding="utf-8") as file:
            file.write(block.text)


def stable_part(text):
    """The text without its figures and spacing, since a figure's width moves a table's columns."""
    return re.sub(r"[\d,.\s]", "", text)


def assert_titles_are_printed(shown, printed, is_made_small):
    # A smaller run names its added settings and may have another verdict, so only its first paragraph is checked.
    paragraphs = shown.split("\n\n")[:1] if is_made_small else shown.split("\n\n")
    for paragraph in paragraphs:
        lines = [line.split("...")[0] for line in paragraph.splitlines()]
        headers = [line for line in lines[:2] if not re.search(r"\d", line)]
        titles = headers if is_made_small else [lines[0], *headers]
        for title in titles:
            assert stable_part(title) in stable_part(printed), f"{title!r} is not in:\n{printed}"


def follow(page):
    """Does what the page says, in the current folder."""
    commands = []
    printed = ""
    for block in blocks_of(page):
        write_if_asked(block)
        if block.language == "text" and commands:
            assert_titles_are_printed(block.text, printed, any(map(added_to, commands)))
        commands = [command for command in commands_of(block) if command not in NOT_RUN]
        printed = "".join(map(output_of, commands))


@pytest.fixture(scope="module")
def finished_tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    with contextlib.chdir(folder):
        follow(TUTORIAL)
    return folder


@pytest.fixture
def after_the_tutorial(finished_tutorial, tmp_path, monkeypatch):
    """Works in a copy of the tutorial's folder, where every other guide begins."""
    shutil.copytree(finished_tutorial, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_ends_in_the_briefing_that_it_describes(finished_tutorial):
    path = re.search(r"data_lake/\S+\.html", TUTORIAL.read_text(encoding="utf-8"))[0]
    briefing = (finished_tutorial / path).read_text(encoding="utf-8")
    for words in ("Revision 2", "WO-5", "Who is where, and when?", "Vessel sheets"):
        assert words in briefing


@pytest.mark.parametrize("today", ["2025-02-28", "2027-05-27", "2032-02-29"])
def test_the_tutorial_gives_the_same_plan_on_any_date(today, finished_tutorial, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with time_machine.travel(datetime.fromisoformat(f"{today} 15:00Z")):
        follow(TUTORIAL)
    timetable = "data_lake/studies/my-farm/plans/2027-05-27/timetable.csv"
    assert (tmp_path / timetable).read_bytes() == (finished_tutorial / timetable).read_bytes()


@pytest.mark.parametrize("page", OTHER_GUIDES, ids=lambda page: page.stem)
def test_a_guide_can_be_followed(page, after_the_tutorial, monkeypatch):
    # The clock is fixed, so that a plan for "tomorrow" never falls on the day of the examples.
    with mailbox() as (url, messages), time_machine.travel(datetime(2026, 12, 31, 15, tzinfo=UTC)):
        monkeypatch.setenv("HOST_NOTIFY", url)
        follow(page)
    assert bool(messages) == (page.stem == "run-unattended")


def test_the_desk_shows_the_preview_in_its_guide(after_the_tutorial):
    (shown,) = [block.text for block in blocks_of(GUIDES / "run-the-day.md") if block.language == "text"]
    evening = datetime(2027, 5, 26, 23, tzinfo=UTC)
    with time_machine.travel(evening), desk_of("my-farm/study.toml", "data_lake") as desk:
        preview = desk.preview("out", date="2027-05-27", day="2027-05-27", crew="2")
    assert_titles_are_printed(shown, words_of(preview), is_made_small=False)


def test_the_lists_above_name_only_commands_of_the_guides():
    blocks = [block for page in OTHER_GUIDES for block in blocks_of(page)]
    commands = {command for block in blocks for command in commands_of(block)}
    assert commands >= NOT_RUN.keys()
    for start in MADE_SMALL:
        assert any(command.startswith(start) for command in commands), start
