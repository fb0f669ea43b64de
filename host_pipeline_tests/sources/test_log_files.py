"""The log is a table like any other: the same headers, empty cells and zones, and no column is dropped in silence."""

from datetime import UTC, datetime

import pytest

from host_pipeline import account
from host_pipeline.desk.log_writer import with_entries
from host_pipeline.files import File
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.coordinator import Coordinator

TIDY = """entered,event,order,vessel,crew,from,to,hours,note
2027-07-01 18:00,out,,Petrel,,2027-07-02 08:00,2027-07-10,,Gearbox
2027-07-01 18:05,left,7,,,,,2.5,
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    sections = {"farm": {"timezone": "America/New_York"}, "operations": {"columns": {"order": "Auftrag"}}}
    return load_study(Coordinator(tmp_path_factory.mktemp("farm"), [], **sections).path, daily=True)


def read(text, study):
    with account.kept() as said:
        log = read_log(File("log.csv", text if isinstance(text, bytes) else text.encode()), study, ["7"])
    return log.drop("line").to_dicts(), " ".join(each.text for each in said if each.kind != "fact")


def headed(header):
    return header + TIDY[TIDY.index("\n") :]


IN_UTC = TIDY.replace(" 18:0", " 22:0").replace("08:00", "12:00")
SPELLINGS = {
    "fillers": headed("Entered at,Event type,Work order no.,Vessel name,Crew ID,From date,To date,Hours left,Notes"),
    "other words": headed("Timestamp,Action,WO,Boat,Team,Start,Until,Remaining,Comment"),
    "the study's own name": TIDY.replace("order", "Auftrag"),
    "dashes": TIDY.replace(",,", ",-,").replace(",,", ",n/a,").replace(",,", ",NULL,"),
    "zones in the header": IN_UTC.replace("entered", "entered (UTC)").replace("from,to", "From UTC,To [UTC]"),
    "a zone above it": f"# Time zone: UTC\n{IN_UTC}",
    "the farm's zone by its winter name": TIDY.replace("entered", "entered (EST)"),
    "dates beside times": "Date,Time,event,order,vessel,From date,From time,To,To time,hours,note\n"
    "2027-07-01,18:00,out,,Petrel,2027-07-02,08:00,2027-07-10,,,Gearbox\n2027-07-01,18:05,left,7,,,,,,2:30,\n",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_the_same_entries_and_takes_the_desks(study, tmp_path, text):
    assert read(text, study) == read(TIDY, study)
    moment = datetime(2027, 7, 2, 15, tzinfo=UTC)
    entry = {"entered": moment, "event": "out", "crew": "2", "from": moment, "to": moment.date()}
    added = with_entries(File("log.csv", text.encode()), [entry], open_lake(str(tmp_path), study))
    *old, new = read(added.data, study)[0]
    assert old == read(TIDY, study)[0]
    assert (new["entered"], new["from"], new["to"], new["crew"]) == (moment, moment, moment.replace(day=3, hour=4), 2)


def test_a_day_is_the_farms_and_is_included(study):
    assert read(TIDY, study)[0][0]["to"] == datetime(2027, 7, 11, 4, tzinfo=UTC)


def test_a_column_that_is_not_read_is_named(study):
    rows, said = read(TIDY.replace(",to,", ",Back on,"), study)
    assert rows[0]["to"] is None and "these columns are not read: Back on." in said
    assert read(TIDY.replace("note\n", "note,Empty\n"), study)[1] == ""
