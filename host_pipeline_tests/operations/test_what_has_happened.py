"""What has happened stays so, whatever becomes of the log, the export, the study or the lake."""

import shutil
from datetime import timedelta
from pathlib import Path

import pytest
from fsspec.implementations.local import LocalFileSystem

from host_pipeline import InputError, PipelineError
from host_pipeline_tests.operations.test_replans import LONG_JOBS, files
from host_pipeline_tests.planning.test_campaigns import advice, heavy, heavy_farm
from host_pipeline_tests.support.coordinator import DAY, TYPES, Coordinator, at, fleet, stopped

pytestmark = pytest.mark.usefixtures("short_search")
NOON = at("12:00", -1)
SHORT_JOBS = [stopped("A", 1, 2), stopped("B", 2, 2)]


def edit(farm, old, new):
    text = farm.path.read_text()
    assert old in text
    farm.path.write_text(text.replace(old, new))


def has_note(plan, words):
    return any(words in note for note in plan.notes)


# The log.


@pytest.mark.thorough
@pytest.mark.parametrize(
    "line",
    [None, {"event": ""}, {"event": "hold", "order": "B"}, {"event": "hold", "order": "A", "to": DAY - timedelta(1)}],
    ids=["lost", "cut", "another order", "shortened"],
)
def test_only_clear_ends_a_hold_that_a_plan_has_seen(tmp_path, line):
    farm = Coordinator(tmp_path, SHORT_JOBS)
    farm.enter(NOON, "hold", "A")
    farm.plan()
    farm.entries = [{"entered": NOON} | line] if line else []
    for day in (0, 20):
        plan = farm.plan(at("18:00", day - 1), day=day)
        assert plan.waiting["A"]["why_not_today"] == "on_hold" and has_note(plan, "They still apply: A (hold).")
    farm.enter(at("19:00", 19), "clear", "A")
    plan = farm.plan(at("19:00", 19), day=20)
    assert "A" in plan.by_order and not has_note(plan, "A (hold)")


def test_a_note_that_is_edited_does_not_bring_back_a_hold_that_was_cleared(tmp_path):
    farm = Coordinator(tmp_path, SHORT_JOBS)
    for event in ("hold", "clear", "hold", "clear"):
        farm.enter(NOON, event, "A")
    farm.plan()
    farm.entries[0] |= {"note": "Permit", "to": DAY + timedelta(3)}
    assert farm.plan(at("18:00", -1)).number == 1


def test_an_absence_that_is_corrected_in_place_begins_when_that_is_seen(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:2])
    sails = farm.plan().route[0]["vessel"]
    farm.enter(at("04:00"), "out", vessel={"Petrel": "Tern", "Tern": "Petrel"}[sails])
    morning = farm.plan(at("04:00")).route[:3]
    farm.entries[0]["vessel"] = sails
    plan = farm.plan(at("10:00"), is_checked=False)
    assert plan.route == morning and len(plan.alerts) == 2 and has_note(plan, "(out)")


def test_a_record_that_is_corrected_in_place_is_replaced_and_one_that_is_lost_stays(tmp_path):
    farm = Coordinator(tmp_path, SHORT_JOBS)
    farm.enter(NOON, "done", "A")
    farm.enter(NOON, "new", "N", turbine="WT3", hours=1, failed=NOON)
    assert set(farm.plan().by_order) == {"B", "N"}
    farm.entries[0]["order"] = "B"
    assert set(farm.plan().by_order) == {"A", "N"}
    farm.entries.clear()
    assert set((plan := farm.plan()).by_order) == {"A", "N"} and has_note(plan, "apply: B (done), N (new).")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("event", "cut"), [("clear", {"order": "A"}), ("done", {"order": "A"}), ("left", {"hours": 1})]
)
def test_what_is_left_of_a_line_that_was_cut_never_replaces_it(tmp_path, event, cut):
    farm = Coordinator(tmp_path, [stopped("A", 1, 2), stopped("A2", 2, 2)])
    farm.enter(
        NOON, "hold", "A" if event == "clear" else "A2", to=DAY if event == "clear" else NOON + timedelta(hours=1)
    )
    farm.enter(NOON, event, "A2", hours=1.5 if event == "left" else None)
    visits = farm.plan().visits
    farm.entries[-1] |= cut
    assert farm.plan().visits == visits != []


@pytest.mark.thorough
@pytest.mark.parametrize("edit", ["corrected", "lost"])
def test_an_old_put_back_does_not_move_to_now(tmp_path, edit):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], vessels=fleet(1, 2))
    farm.enter(at("04:00"), "out", vessel="Petrel")
    farm.enter(at("04:03"), "clear", vessel="Petrel")
    morning = farm.plan(at("04:03")).route[:3]
    if edit == "corrected":
        farm.entries[1]["entered"] = at("04:02")
    else:  # and two new entries take their lines
        farm.entries = [
            entry | {"entered": at(clock)} for entry, clock in zip(farm.entries, ("10:00", "10:03"), strict=True)
        ]
    assert farm.plan(at("11:00")).route[:3] == morning


def test_an_entry_that_has_only_its_day_does_not_reach_back(tmp_path):
    farm = Coordinator(tmp_path, LONG_JOBS[:2], vessels=fleet(1, 2))
    morning = farm.plan().route[:3]
    farm.enter(DAY, "out", vessel="Petrel")
    plan = farm.plan(at("10:00"), is_checked=False)
    assert plan.route == morning and len(plan.alerts) == 2


def test_a_hold_that_is_cleared_from_a_later_day_lasts_until_then(tmp_path):
    farm = Coordinator(tmp_path, SHORT_JOBS[:1])
    farm.enter(NOON, "hold", "A")
    farm.enter(NOON, "clear", "A", **{"from": DAY + timedelta(3)})
    assert farm.plan().waiting["A"]["day"] == DAY + timedelta(3)


def test_what_was_called_off_or_put_off_stays_so_when_its_lines_grow_old(tmp_path):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2)), stopped("A", 2, 2)])
    farm.enter(at("08:00", -22), "out", vessel="Petrel", to=DAY - timedelta(18))
    farm.enter(at("08:00", -21), "clear", vessel="Petrel")
    farm.enter(at("09:00", -21), "out", vessel="Petrel", to=DAY + timedelta(8), **{"from": DAY - timedelta(2)})
    farm.enter(at("08:00", -19), "clear", vessel="Petrel")
    farm.enter(at("08:00", -30), "call", vessel="Heron")
    for entered, days in ((-25, -20), (-24, 15)):
        farm.enter(at("08:00", entered), "release", vessel="Heron", **{"from": DAY + timedelta(days)})
    plan = farm.plan(is_checked=False)
    assert "A" in plan.by_order and advice(plan)["status"] == "on site"


@pytest.mark.thorough
def test_a_held_order_that_leaves_the_export_is_named_and_is_held_when_it_returns(tmp_path):
    farm = Coordinator(tmp_path, [*SHORT_JOBS, stopped("S", 3, 2, status="on hold")])
    farm.enter(NOON, "hold", "A")
    farm.plan()
    farm.orders, farm.entries = SHORT_JOBS[1:], []
    assert has_note(farm.plan(day=1), "were on hold, and are no longer open in the work orders: A, S.")
    farm.plan(day=30)
    farm.orders = SHORT_JOBS
    assert farm.plan(day=31).waiting["A"]["why_not_today"] == "on_hold"


@pytest.mark.thorough
def test_old_lines_change_nothing_but_those_that_still_bear(tmp_path):
    farm = Coordinator(tmp_path, [*SHORT_JOBS, stopped("C", 3, 8)])
    farm.enter(at("08:00", -90), "hold", "A")
    farm.enter(at("08:00", -90), "out", vessel="Petrel", to=DAY, **{"from": DAY})
    farm.enter(at("08:00", -80), "out", vessel="Petrel")
    farm.enter(at("09:00", -80), "clear", vessel="Petrel")
    for day in range(-70, -20):
        farm.enter(at("08:00", day), "hold", "B", to=DAY + timedelta(day))
        farm.enter(at("08:00", day), "out", vessel="Tern")
        farm.enter(at("09:00", day), "left", "C", hours=-day / 7)
        farm.enter(at("10:00", day), "new", f"N{day}", turbine="WT4", hours=1, failed=at("10:00", day))
        farm.enter(at("11:00", day), "done", f"N{day}")
    plan = farm.plan(is_checked=False)
    assert {order: (visit["work_minutes"], visit["vessel"]) for order, visit in plan.by_order.items()} == {
        "B": (120, "Tern"),
        "C": (180, "Tern"),
    }
    assert (farm.plans() / "record.json").stat().st_size < 20_000 and not has_note(
        farm.plan(is_checked=False), "log.csv"
    )


# Orders and their records.


@pytest.mark.thorough
def test_a_failure_that_the_export_has_closed_never_comes_back(tmp_path):
    farm = Coordinator(tmp_path, [])
    farm.enter(NOON, "new", "N", turbine="WT3", hours=1, failed=NOON)
    assert "N" in farm.plan().by_order
    farm.orders = [stopped("N", 3, 1, status="closed")]
    farm.plan(day=1)
    farm.orders = []
    assert not any(farm.plan(day=day).visits for day in (17, 40))


def test_an_order_whose_day_was_never_closed_is_still_open_and_not_new(tmp_path):
    farm = Coordinator(tmp_path, SHORT_JOBS)
    farm.plan()
    assert not farm.plan(day=1).visits
    plan = farm.plan(day=2)
    assert set(plan.table("changes")["change"]) == {"still open"}
    assert has_note(plan, f"These visits of {DAY} have no record, and count as not done: A, B.")


@pytest.mark.thorough
@pytest.mark.parametrize("source", ["log", "export"])
def test_a_figure_from_before_a_visit_or_one_that_its_plan_knew_is_not_its_record(tmp_path, source):
    def report(moment, hours_left):
        if source == "log":
            return farm.enter(moment, "left", "A", hours=hours_left)
        farm.orders = [farm.orders[0] | {"hours_done": 15 - hours_left}]
        return None

    farm = Coordinator(tmp_path, [stopped("A", 1, 15, type="repair")])
    farm.plan()
    wednesday = farm.plan(day=1).by_order["A"]
    report(at("19:00"), wednesday["work_minutes"] / 60)
    assert wednesday["finishes"] and not farm.plan(at("08:00", 1), day=2).visits
    report(wednesday["end"] - timedelta(hours=1), 1)
    farm.plan(wednesday["end"] - timedelta(hours=1), day=1)
    assert not farm.plan(at("17:30", 1), day=2).visits


@pytest.mark.thorough
@pytest.mark.parametrize("hours", [4, 9])
def test_a_new_estimate_stops_no_turbine_but_a_report_of_work_does(tmp_path, hours):
    order = {"order": "U", "turbine": "WT1", "type": "upgrade", "due": DAY + timedelta(100)}
    farm = Coordinator(tmp_path, [order], task_types={"upgrade": TYPES["upgrade"] | {"runs_between_visits": False}})
    farm.enter(NOON, "left", "U", hours=hours)
    assert (plan := farm.plan()).table("stopped").is_empty() and not plan.visits
    farm.enter(NOON, "lock", "U", **{"from": DAY})
    assert "U" in farm.plan().by_order
    farm.enter(at("18:00"), "left", "U", hours=hours)  # it was called off
    assert farm.plan(at("18:00"), day=1).table("stopped").is_empty()
    farm.enter(at("19:00"), "left", "U", hours=2)
    assert farm.plan(at("19:00"), day=1).table("stopped")["order"].to_list() == ["U"]


@pytest.mark.thorough
@pytest.mark.parametrize("becomes_of_it", ["nothing", "done", "its line is lost"])
def test_an_order_that_is_only_in_the_log_takes_a_spare(tmp_path, becomes_of_it):
    types, parts = {"reset": {"repair_hours": 2, "part": "fuse"}}, {"fuse": {"stock": 1, "lead_days": 6}}
    farm = Coordinator(tmp_path, [], task_types=types, parts=parts)
    farm.enter(NOON, "new", "N", turbine="WT3", type="reset", failed=NOON)
    assert "N" in farm.plan().by_order
    if becomes_of_it == "done":
        farm.enter(at("12:00"), "done", "N")
    farm.entries = [] if becomes_of_it == "its line is lost" else farm.entries
    farm.orders = [stopped("A", 1, 2, type="reset", raised=DAY - timedelta(1))]
    waiting = farm.plan(day=1).waiting["A"]
    assert (waiting["why_not_today"], waiting["day"]) == ("parts", DAY + timedelta(5))


# The study.


def test_what_a_vessel_has_done_stays_done_when_it_is_renamed(tmp_path):
    farm = Coordinator(tmp_path, SHORT_JOBS, vessels=fleet(1, 2))
    farm.plan()
    farm.enter(at("12:00"), "done", "A", vessel="Petrel", crew=4)
    edit(farm, "Petrel", "Fulmar")
    edit(farm, '"count" = 4', '"count" = 1')
    plan = farm.plan(day=1, is_checked=False)
    assert not plan.visits and has_note(plan, "count as done as planned: B.")


@pytest.mark.thorough
@pytest.mark.parametrize("remedy", ["rename", "end"])
@pytest.mark.parametrize(("event", "name", "end"), [("call", "Heron", "release"), ("out", "Petrel", "clear")])
def test_a_call_or_an_absence_does_not_end_because_its_vessel_is_renamed(tmp_path, event, name, end, remedy):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2)), stopped("A", 2, 2)])
    farm.enter(NOON, event, vessel=name, to=DAY + timedelta(40))
    farm.plan()
    edit(farm, name, "Skua")
    with pytest.raises(InputError, match=rf'line 2: there is no vessel "{name}".* enter {end} for the old one'):
        farm.issue(at("17:00", 19), 20)
    if remedy == "rename":
        farm.entries[0]["vessel"] = "Skua"
    else:
        farm.enter(at("12:00", 19), end, vessel=name)
    plan = farm.plan(day=20, is_checked=False)
    is_in_force = advice(plan)["status"] == "on site" if event == "call" else not plan.visits
    assert is_in_force == (remedy == "rename") and not has_note(plan, "still apply")


def test_a_call_under_a_name_that_no_plan_has_known_is_named_for_as_long_as_it_stands(tmp_path):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2))])
    farm.enter(at("12:00", -25), "call", vessel="Herring")
    assert has_note(farm.plan(), 'line 2: there is no vessel "Herring" that is called.')


# Charters.


@pytest.mark.thorough
def test_a_release_acts_from_its_day(tmp_path):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2))])
    farm.enter(at("12:00", -20), "call", vessel="Heron")
    farm.enter(NOON, "release", vessel="Heron", **{"from": DAY + timedelta(15)})
    row = advice(farm.plan())
    assert (row["status"], row["orders"], row["last_day"]) == ("on site", ["G"], DAY + timedelta(14))
    assert advice(farm.plan(day=14))["orders"] == [] and advice(farm.plan(day=15))["status"] == "call now"


@pytest.mark.parametrize("cell", ["from", "to"])
def test_a_call_for_a_year_that_no_plan_looks_at_is_named(tmp_path, cell):
    farm = heavy_farm(tmp_path, [heavy("G", 1, failed=DAY - timedelta(2))])
    farm.enter(NOON, "call", vessel="Heron", **{cell: DAY.replace(year=2042)})
    assert advice(plan := farm.plan())["status"] == "call now" and has_note(plan, "further ahead than a plan looks")


# The lake.


def at_sea(folder):
    """In its second revision, with a hold whose line is lost."""
    farm = Coordinator(folder, LONG_JOBS[:2])
    farm.plan()
    farm.enter(at("03:00"), "hold", "B")
    farm.plan(at("03:00"))
    farm.entries.clear()
    return farm


def damage(folder, *patterns):
    for file in (file for pattern in patterns for file in folder.glob(pattern)):
        file.write_bytes(file.read_bytes()[:50])


@pytest.mark.thorough
@pytest.mark.parametrize(
    "patterns",
    [["**/route.parquet"], ["*.*"], ["**/issued.json", "route.parquet"], ["**/record.json"], ["inputs/*/*"]],
    ids=lambda patterns: patterns[0],
)
def test_a_plan_follows_what_is_left_of_damaged_files(tmp_path, patterns):
    farm = at_sea(tmp_path)
    route = farm.issued[0].route
    damage(farm.plans(), *patterns)
    shutil.copytree(farm.lake, tmp_path / "copy")
    assert (plan := farm.plan(at("10:05"))).route == route and plan.number == 2
    farm.lake = tmp_path / "copy"
    assert not farm.plan(day=1).visits


@pytest.mark.thorough
def test_no_plan_is_made_where_nobody_can_tell_where_the_crews_are(tmp_path):
    farm = at_sea(tmp_path)
    damage(farm.plans(), "issued.json", "route.parquet", "revisions/2/*")
    stored = files(farm.plans())
    for day in (0, 1):
        with pytest.raises(PipelineError, match="the route of revision 2 cannot be read"):
            farm.issue(at("10:05"), day)
    assert files(farm.plans()) == stored and not farm.plans(1).exists()
    assert has_note(farm.plan(day=5), f"The plan for {DAY} is damaged in the lake")


@pytest.mark.thorough
def test_a_read_that_fails_is_never_taken_for_a_plan_that_is_absent(tmp_path, monkeypatch):
    """Each read of the lake fails in turn, as when S3 answers 500."""
    farm, calls = at_sea(tmp_path), []
    farm.issue(at("10:00"))
    stored, failing = files(farm.plans()), [0]

    def flaky(read):
        def reader(*arguments, **options):
            if "/plans" in (path := str(next(each for each in arguments if isinstance(each, str | Path)))):
                calls.append(path)
                if len(calls) == failing[0]:
                    raise OSError(121, "We encountered an internal error")
            return read(*arguments, **options)

        return reader

    monkeypatch.setattr(Path, "read_bytes", flaky(Path.read_bytes))
    monkeypatch.setattr(LocalFileSystem, "ls", flaky(LocalFileSystem.ls))
    farm.issue(at("10:00"))
    for failing[0] in range(1, len(calls) + 1):
        calls.clear()
        with pytest.raises(PipelineError, match=r"cannot be read \(We encountered an internal error\)"):
            farm.issue(at("10:00"))
    assert failing[0] > 10 and files(farm.plans()).keys() == stored.keys() and farm.plan(at("10:00")).number == 2
