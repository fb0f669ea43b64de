"""What was released keeps working: stored lakes open, and the documented interface is the real one."""

import json
import re
import shutil
from pathlib import Path

import pytest
from pydantic import BaseModel

from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake, read_table
from host_pipeline.sources.study_file import load_study
from host_pipeline.study import limits, settings
from host_pipeline.study.sections import contract, data_sources, farm, farm_rules, run_settings, shifts, vessel_entries
from host_pipeline.study.tables import backtests, daily_plans, site_conditions, what_if
from host_pipeline.study.tables.schema import Schema
from host_pipeline_tests.support.farms import command

DOCS = Path(__file__).parent.parent / "docs"
SCHEMAS = {
    each.name: each
    for module in (site_conditions, backtests, daily_plans, what_if)
    for each in vars(module).values()
    if isinstance(each, Schema)
}


@pytest.fixture(params=sorted((Path(__file__).parent / "stored").glob("*.zip")), ids=lambda path: path.stem)
def stored(request, tmp_path):
    """A synthetic study with its lake, less the HTML pages. Never remake one: add one for each new format."""
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path / "study.toml", tmp_path / "lake"


def test_every_stored_table_opens_and_its_columns_still_exist(stored):
    seen = set()
    for file in stored[1].rglob("*.parquet"):
        name, frame = file.stem if file.stem in SCHEMAS else file.parent.name, read_table(file)
        assert frame.schema.items() <= SCHEMAS[name].types.items(), file
        seen.add(name)
    assert seen >= {"kpis", "summary", "timetable", "schedule", "routes", "turbine_states", "daily_books", "bounds"}


@pytest.mark.thorough
def test_work_goes_on_in_a_stored_lake(stored, capsys):
    study, lake = stored
    plans = lake / "studies" / "stored" / "plans"
    before = {file: file.read_bytes() for file in lake.rglob("*.*")}
    issued = {
        order
        for name in ("timetable", "outlook")
        for order in read_table(plans / "2026-07-07" / f"{name}.parquet")["order"]
    }

    assert command(capsys, "run", study, "--lake", lake)[0] == 0
    assert command(capsys, "plan", study, "--date", "2026-07-08", "--lake", lake)[0] == 0
    assert read_table(plans / "2026-07-08" / "plan_summary.parquet")["has_previous"][0]
    assert all(file.read_bytes() == data for file, data in before.items())

    again = json.loads(
        command(capsys, "plan", study, "--date", "2026-07-07", "--lake", lake, "--as-issued", "--json")[1]
    )
    assert {row["order"] for row in again["timetable"] + again["outlook"]} == issued != set()


def test_the_docs_list_exactly_the_assets_that_exist(tmp_path):
    specs = all_definitions(Setup(open_lake(str(tmp_path), load_study()))).resolve_all_asset_specs()
    rows = re.findall(
        r"^\| `(?:backtest|compare|choose|budget|statement|plan)` \|.*\|(.*)\|$",
        (DOCS / "reference" / "interface.md").read_text(encoding="utf-8"),
        re.M,
    )
    assert set(re.findall("`(.*?)`", "".join(rows))) == {spec.key.to_user_string() for spec in specs}


def test_the_docs_list_exactly_the_study_keys_that_exist():
    sections = [
        each
        for module in (contract, data_sources, farm, farm_rules, limits, run_settings, settings, shifts, vessel_entries)
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, BaseModel) and each is not settings.Study
    ]
    text = (DOCS / "reference" / "study-file.md").read_text(encoding="utf-8").split("## `[farm]`")[1]
    listed = re.findall(r"`(?:\w+\.)?(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", text, re.M)))
    assert set(listed) == {key for section in sections for key in section.model_fields} - {"day", "vessel"}


def test_every_link_in_the_docs_leads_somewhere():
    for page in (DOCS.parent / "README.md", *DOCS.rglob("*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (page, anchor)
