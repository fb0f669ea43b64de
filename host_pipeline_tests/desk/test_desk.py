"""The desk over HTTP: what it writes and when, whom it refuses, and two people at once."""

import csv
import http.client
import io
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine

from host_pipeline.desk import replanning
from host_pipeline.orchestration import day_in_lake
from host_pipeline_tests.backtest.test_what_if import definitions
from host_pipeline_tests.sources.test_layouts import workbook
from host_pipeline_tests.support.coordinator import DAY, Coordinator, Revision, at, stopped
from host_pipeline_tests.support.desk import Visitor, desk_of
from host_pipeline_tests.support.processes import eventually, running
from host_pipeline_tests.support.servers import free_port, provider

LONG = {"order": "L", "turbine": "WT3", "type": "repair", "repair_hours": 16, "failed": DAY - timedelta(1)}
FAR_OFF = {"order": "F", "turbine": "WT4", "type": "grease", "due": DAY + timedelta(200)}


@pytest.fixture
def clock():
    with time_machine.travel(at("04:00"), tick=True) as moving:
        yield moving


@pytest.fixture
def farm(tmp_path, clock):
    made = Coordinator(tmp_path, [stopped("A", 1, 3), stopped("B", 2, 4), LONG, FAR_OFF])
    made.plan()
    return made


@pytest.fixture
def desk(farm):
    with desk_of(farm.path, farm.lake) as visitor:
        yield visitor


def log_rows(farm, separator=","):
    text = (farm.folder / "log.csv").read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=separator))


def everything(farm):
    return {file: file.read_bytes() for file in farm.folder.rglob("*") if file.is_file()}


def test_a_preview_writes_nothing_and_issuing_writes_it_all(farm, desk, monkeypatch):
    before, crew = everything(farm), Revision(farm.plans()).by_order["A"]["crew"]
    preview = desk.preview("out", date=DAY, crew=crew, note="Sick")
    assert everything(farm) == before and f"Crew {crew}:" in preview.text and "Expected cost" in preview.text
    with provider() as server:
        monkeypatch.setenv("HOST_NOTIFY", server.url.replace("http", "json"))
        monkeypatch.setenv("HOST_DESK_URL", "https://me:s3cret@desk.example.org/north/")
        assert "1 message(s) sent" in desk.issue(preview).text
    assert (
        f"Briefing: https://desk.example.org/north/lake/studies/test/plans/{DAY}/briefing.html"
        in server.posts[0]["message"]
    )
    plan = Revision(farm.plans())
    assert plan.number == 2 and not any(crew in visit["crews"] for visit in plan.visits)
    assert [(row["event"], row["crew"], row["note"]) for row in log_rows(farm)] == [("out", str(crew), "Sick")]
    assert {
        file for file, data in everything(farm).items() if before.get(file) != data and farm.lake not in file.parents
    } == {farm.folder / "log.csv"}


def lift(desk):
    form = re.search(r'aria-label="In force">.*?<form.*?>(.*?)</form>', desk.get(f"day?date={DAY}").text, re.S)[1]
    page = desk.make(**dict(re.findall(r'name="(.*?)" value="(.*?)"', form)))
    assert "In force" not in page.text


@pytest.mark.slow
def test_each_change_can_be_lifted(farm, desk):
    def today():
        return Revision(farm.plans()).by_order

    desk.make("hold", date=DAY, order="A")
    assert "A" not in today()
    lift(desk)
    desk.make("lock", date=DAY, order="F", day=DAY, time="09:00", vessel="Tern")
    assert (today()["F"]["start"], today()["F"]["vessel"]) == (at("09:00"), "Tern") and "A" in today()
    lift(desk)
    desk.make("failure", date=DAY, turbine="WT5", type="reset", order="N")
    assert today()["N"]["work_minutes"] == 120
    lift(desk)
    desk.make("out", date=DAY, vessel="Petrel", day=DAY + timedelta(1), until=DAY + timedelta(2))
    assert Revision(farm.plans()).table("windows").filter(available=False)["vessel"].to_list() == ["Petrel"] * 2
    lift(desk)
    assert "N" not in today() and Revision(farm.plans()).table("windows")["available"].all()


@pytest.mark.thorough
def test_a_change_today_also_revises_the_later_days_that_are_issued(farm, desk, clock):
    clock.move_to(at("12:00"))
    for days in (1, 2):
        desk.make("replan", date=DAY + timedelta(days))
    assert "L" in Revision(farm.plans(1)).by_order
    desk.make("hold", date=DAY, order="L")
    assert Revision(farm.plans(2)).waiting["L"]["why_not_today"] == "on_hold"
    assert "L" not in Revision(farm.plans(1)).by_order and Revision(farm.plans()).by_order["L"]["end"] <= at("12:05")


def test_closing_a_day(farm, desk, clock):
    clock.move_to(at("08:00", 1))
    planned_h = 16 - Revision(farm.plans()).by_order["L"]["work_minutes"] / 60
    assert "Close yesterday" in desk.get("").text
    fields = {"outcome A": "off", "outcome B": "planned", "hours B": "1,5", "outcome L": "planned"}
    desk.make("close", date=DAY, **fields)
    rows = {row["order"]: (row["event"], float(row["hours"]), row["entered"]) for row in log_rows(farm)}
    end = f"{DAY} 23:59"
    assert rows == {
        "A": ("left", 3, end),
        "B": ("left", 1.5, end),
        "L": ("left", pytest.approx(planned_h, abs=0.01), end),
    }
    assert "Close yesterday" not in desk.get("").text and desk.preview("close", date=DAY, **fields).status_code == 400


@pytest.mark.thorough
def test_an_ordinary_day_closes_in_one_post(farm, desk, clock):
    clock.move_to(at("20:00"))
    desk.make("replan", date=DAY + timedelta(1))
    done = desk.preview("close", date=DAY, **{f"outcome {order}": "planned" for order in "ABL"})
    assert "3 entries added" in done.text and sorted(row["event"] for row in log_rows(farm)) == ["done", "done", "left"]
    assert Revision(farm.plans(1)).number == 1


FAULTY_CHANGES = [
    ("out", {}, "neither a vessel nor a crew"),
    ("out", {"vessel": "Gull"}, "no vessel"),
    ("out", {"crew": 1, "time": "10:00", "until_time": "09:00"}, "back before"),
    ("lock", {"order": "F", "day": DAY - timedelta(1)}, "is over"),
    ("lock", {"order": "F", "time": "25:00", "day": DAY}, "not a time"),
    ("hold", {"order": "Z"}, "no order"),
    ("failure", {"turbine": "WT1", "hours": "nan"}, "number of hours"),
    ("failure", {"turbine": "WT1", "hours": 2, "order": "a"}, "already"),
    ("hold", {"order": "A", "date": DAY - timedelta(1)}, "no order"),
    ("replan", {"date": DAY - timedelta(1)}, "is over"),
    ("replan", {"date": "soon"}, "soon"),
]


@pytest.mark.thorough
def test_a_faulty_change_says_why_and_writes_nothing(farm, desk):
    before = everything(farm)
    for change, fields, words in FAULTY_CHANGES:
        answer = desk.preview(change, **{"date": DAY} | fields)
        assert answer.status_code == 400 and words in answer.text, (change, fields)
    assert everything(farm) == before


@pytest.mark.thorough
def test_users_text_stays_text_on_the_page_and_in_the_log(farm, desk):
    order, note = '=1+1 <img src=x>&"', '@SUM(A1), "so"\n<script>x</script>'
    page = desk.make("failure", date=DAY, turbine="WT5", hours=2, order=order, note=note)
    desk.make("hold", date=DAY, order=order)
    assert [(row["order"], row["note"][:2]) for row in log_rows(farm)] == [(f"'{order}", "'@"), (f"'{order}", "")]
    assert Revision(farm.plans()).waiting[order]["why_not_today"] == "on_hold"
    assert "<img src=x>" not in page.text and "<script>x" not in page.text and "&lt;img src=x&gt;" in page.text


@pytest.mark.thorough
def test_a_log_keeps_its_own_columns_and_gains_those_it_lacks(farm, desk):
    text = f"Event;Entered;Order;Note\r\nhold;{DAY} 03:00;B;Fähre; no permit\r\n"
    (farm.folder / "log.csv").write_bytes(text.encode("cp1252"))
    desk.make("failure", date=DAY, turbine="WT5", hours=2.125, order="N")
    old, new = log_rows(farm, ";")
    assert old["Note"] == "Fähre; no permit" and (new["Event"], new["turbine"]) == ("new", "WT5")
    plan = Revision(farm.plans())
    assert plan.by_order["N"]["work_minutes"] == 128 and plan.waiting["B"]["why_not_today"] == "on_hold"
    (farm.folder / "log.csv").write_bytes(workbook([["entered", "event", "order"], [f"{DAY} 03:00", "hold", "B"]]))
    assert "only to a log in CSV" in desk.preview("hold", date=DAY, order="A").text


@pytest.mark.thorough
def test_a_change_against_an_older_revision_is_shown_again(farm, desk, clock):
    previews = [desk.preview("hold", date=DAY, order=order) for order in "AB"]
    with ThreadPoolExecutor() as pool:
        first, second = sorted(pool.map(desk.issue, previews), key=lambda answer: answer.status_code)
    assert (first.status_code, second.status_code) == (200, 409) and "Not issued" in second.text
    assert len(log_rows(farm)) == 1 and desk.issue(second).ok
    assert desk.issue(second).status_code == 409, "a second click on Issue enters nothing"
    assert sorted(row["order"] for row in log_rows(farm)) == ["A", "B"]
    assert sorted(each.name for each in (farm.plans() / "revisions").iterdir()) == ["1", "2", "3"]
    late = desk.preview("lift", date=DAY, order="A")
    clock.move_to(at("10:00"))
    assert desk.issue(late).status_code == 409


@pytest.mark.thorough
def test_the_schedule_does_not_undo_what_the_desk_issued_meanwhile(farm, desk, monkeypatch):
    def after_a_hold(lake):
        desk.make("hold", date=DAY, order="A")
        return sole_writer(lake)

    sole_writer = day_in_lake.sole_writer
    monkeypatch.setattr(day_in_lake, "sole_writer", after_a_hold)
    monkeypatch.setenv("HOST_DESK_URL", "https://desk.example.org")
    result = definitions(farm.folder, farm.path).resolve_job_def("plan").execute_in_process(partition_key=str(DAY))
    assert Revision(farm.plans()).waiting["A"]["why_not_today"] == "on_hold"
    link = result.asset_materializations_for_node("daily_plan")[-1].metadata["desk"].value
    assert desk.get(link.removeprefix("https://desk.example.org/")).url == f"{desk.url}/day?date={DAY}"


@pytest.mark.thorough
def test_after_a_kill_between_the_log_and_the_plan_the_desk_offers_to_replan(farm, desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(replanning, "store_plan", lambda *_: 1 / 0)
        assert desk.issue(desk.preview("hold", date=DAY, order="A")).status_code == 500
    assert "1 entry that this plan does not heed" in desk.get("").text
    assert "does not heed" not in desk.make("replan", date=DAY).text and "A" not in Revision(farm.plans()).by_order


def test_other_hosts_other_origins_and_other_files_are_refused(farm, desk, monkeypatch):
    fields, before = {"change": "replan", "date": DAY}, everything(farm)
    assert desk.get("", Host="other.example.org").status_code == 403
    for headers in ({"Origin": "http://other.example.org"}, {"Origin": "null"}, {"Sec-Fetch-Site": "cross-site"}):
        assert {desk.post(path, fields, **headers).status_code for path in ("preview", "issue")} == {403}
    monkeypatch.setenv("HOST_DESK_URL", "https://Desk.example.org:443")
    assert desk.post("preview", fields, Host="desk.example.org", Origin="https://desk.example.org").ok
    assert desk.post("preview", fields, Host="desk.example.org", Origin="http://desk.example.org").status_code == 403
    assert everything(farm) == before

    (farm.lake / "studies/test/trials/a/b").mkdir(parents=True)
    (farm.lake / "studies/test/trials/a/b/briefing.html").symlink_to(farm.path)
    places = [
        "../study.toml",
        "%2e%2e/log.csv",
        "lake.json",
        f"studies/test/plans/{DAY}/plan.json",
        "studies/test/trials/a/b/briefing.html",
    ]
    for place, status in [
        *((each, 404) for each in places),
        (f"studies/test/plans/{DAY}/revisions/1/briefing.html", 200),
    ]:
        connection = http.client.HTTPConnection(desk.url.removeprefix("http://"))
        connection.request("GET", f"/lake/{place}")
        assert connection.getresponse().status == status, place


@pytest.mark.thorough
@pytest.mark.parametrize("paper", ["budgets/2028/budget", "statements/2021-03/statement"])
def test_the_managers_pages_and_workbooks_are_served(farm, desk, paper):
    (study_folder,) = (farm.lake / "studies").iterdir()
    file = study_folder / paper
    file.parent.mkdir(parents=True)
    file.with_suffix(".html").write_text("<html><body><main>The year's figures</main></body></html>")
    file.with_suffix(".xlsx").write_bytes(b"PK workbook")
    place = f"lake/studies/{study_folder.name}/{paper}"
    assert "The year's figures" in desk.get(f"{place}.html").text
    workbook = desk.get(f"{place}.xlsx")
    assert workbook.content == b"PK workbook" and "spreadsheet" in workbook.headers["content-type"]


def test_a_preview_is_not_issued_once_a_crew_that_it_keeps_aboard_has_landed(farm, desk, clock):
    start = Revision(farm.plans()).by_order["L"]["start"]
    landing = min(step["time"] for step in Revision(farm.plans()).route if step["turbine"] == "WT3")
    clock.move_to(landing - timedelta(minutes=2))
    preview = desk.preview("hold", date=DAY, order="L")
    clock.move_to(min(start, landing + timedelta(minutes=2)))
    assert (again := desk.issue(preview)).status_code == 409 and desk.issue(again).ok
    assert "pick up" in [step["action"] for step in Revision(farm.plans()).route if step["turbine"] == "WT3"]


@pytest.mark.thorough
def test_putting_back_one_absence_leaves_another(farm, desk):
    farm.enter(at("03:00"), "out", vessel="Tern", to=at("12:00", 1), **{"from": at("10:00", 1)})
    farm.enter(at("03:00"), "out", vessel="Tern", to=DAY + timedelta(3))
    farm.save()
    (farm.folder / "log.csv").chmod(0o666)
    form = re.search(r'aria-label="In force">.*?<form.*?>(.*?)</form>', desk.get("").text, re.S)[1]
    desk.make(**dict(re.findall(r'name="(.*?)" value="(.*?)"', form)))
    windows = Revision(farm.plans()).table("windows").filter(vessel="Tern")
    assert windows["available"][1:].to_list() == [False, False, False, True]
    assert (farm.folder / "log.csv").stat().st_mode & 0o777 == 0o666


def export(farm):
    """New work orders, with the log as the desk has left it."""
    log = (farm.folder / "log.csv").read_bytes()
    farm.save()
    (farm.folder / "log.csv").write_bytes(log)


@pytest.mark.slow
def test_orders_come_into_the_export_and_leave_it(farm, desk, clock):
    farm.orders.append({**FAR_OFF, "order": "Old", "status": "closed"})
    export(farm)
    assert "already" in desk.preview("failure", date=DAY, turbine="WT5", hours=2, order="old").text
    desk.make("failure", date=DAY, turbine="WT6", hours=2, order="N")
    desk.make("withdraw", date=DAY, order="N")
    desk.make("failure", date=DAY, turbine="WT5", hours=2, order="N")
    desk.make("hold", date=DAY, order="F")
    farm.orders = [{**LONG, "hours_done": 3}, stopped("B", 2, 4), stopped("N", 5, 9)]
    export(farm)
    clock.move_to(at("04:00", 1))
    page = desk.get(f"close?date={DAY}").text
    assert (
        "closed in the work orders" in page and "3 h done" in page and "outcome L" not in page and "outcome B" in page
    )
    desk.make("replan", date=DAY + timedelta(1))
    assert Revision(farm.plans(1)).by_order["N"]["work_minutes"] == 540
    del farm.orders[-1]
    export(farm)
    for days in (2, 3):
        clock.move_to(at("04:00", days))
        desk.make("replan", date=DAY + timedelta(days))
    last = Revision(farm.plans(3))
    assert not any("there is no order" in note for note in last.notes) and "N" not in {*last.by_order, *last.waiting}


@pytest.mark.thorough
def test_a_line_that_is_saved_by_hand_during_an_issue_is_kept(farm, desk, monkeypatch):
    def and_a_line_by_hand(*arguments):
        monkeypatch.undo()
        farm.enter(at("03:00"), "out", vessel="Tern")
        farm.save()
        return replanning.past_of(*arguments)

    preview = desk.preview("hold", date=DAY, order="A")
    monkeypatch.setattr(replanning, "past_of", and_a_line_by_hand)
    assert desk.issue(desk.issue(preview)).ok and [row["event"] for row in log_rows(farm)] == ["out", "hold"]


def test_a_breakdown_goes_in_the_log_though_no_plan_can_be_made(farm, desk):
    (farm.folder / "forecast.csv").unlink()
    preview = desk.preview("out", date=DAY, vessel="Petrel")
    assert "No plan can be made" in preview.text and "does not heed" in desk.issue(preview).text


KILLED_AT_A_RENAME = """
import os, pathlib, sys
from host_pipeline.cli import main
left, rename = iter(range(int(os.environ["RENAMES"]))), pathlib.Path.replace
pathlib.Path.replace = lambda path, target: os._exit(9) if next(left, None) is None else rename(path, target)
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.parametrize("renames", [0, 1, 20])
def test_a_desk_that_is_killed_in_mid_write_loses_nothing(tmp_path, renames):
    synthetic = {"weather": {"source": "synthetic", "file": []}, "forecast": {"source": "simulated", "file": []}}
    farm, port = Coordinator(tmp_path, [stopped("A", 1, 3), FAR_OFF], positions=False, **synthetic), free_port()
    farm.enter(at("10:00"), "hold", "F")
    farm.save()
    plan = [sys.executable, "-m", "host_pipeline", "plan", farm.path, "--lake", farm.lake]
    subprocess.run(plan, check=True, capture_output=True)
    (day,) = (farm.lake / "studies/test/plans").iterdir()
    (tmp_path / "killed.py").write_text(KILLED_AT_A_RENAME)
    arguments, env = (
        ("desk", farm.path, "--lake", farm.lake, "--port", port),
        {"RENAMES": str(renames), "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
    )
    desk = Visitor(f"http://127.0.0.1:{port}")
    with running("killed", *arguments, log=tmp_path / "desk.log", env=env) as process:
        preview = eventually(lambda: desk.preview("hold", date=day.name, order="A"))
        with pytest.raises(OSError):
            desk.issue(preview)
        assert process.wait() == 9
    with desk_of(farm.path, farm.lake) as again:
        page = again.get(f"day?date={day.name}").text
        assert [row["order"] for row in log_rows(farm)] == ["F", "A"][: 1 + bool(renames)]
        assert ("does not heed" in page, Revision(day).number) == (renames == 1, 2 if renames == 20 else 1)
        assert "Done." in again.make("replan", date=day.name).text, "the lock died with its process"


@pytest.mark.thorough
def test_back_and_a_second_issue_enter_a_failure_once(farm, desk):
    mark = re.search(r'name="once" value="(\w+)"', desk.get(f"failure?date={DAY}").text)[1]
    fields = {"date": DAY, "turbine": "WT5", "hours": 2, "once": mark}
    preview = desk.preview("failure", **fields)
    assert "open failure" not in preview.text and "Done." in desk.issue(preview).text
    for again in (desk.issue(preview), desk.preview("failure", **fields)):
        assert "already issued as revision 2" in again.text
    assert len(log_rows(farm)) == 1
    assert "open failure already, DESK-" in desk.preview("failure", **fields | {"once": "another"}).text
    assert "open failure already, A." in desk.preview("failure", **fields | {"turbine": "WT1"}).text


@pytest.mark.thorough
def test_issue_stores_the_previewed_plan_unless_an_input_has_changed(farm, desk, monkeypatch):
    def counted(*arguments):
        plans.append(make_day_plan(*arguments))
        return plans[-1]

    plans, make_day_plan = [], replanning.make_day_plan
    monkeypatch.setattr(replanning, "make_day_plan", counted)
    desk.make("hold", date=DAY, order="A")
    assert len(plans) == 1
    preview = desk.preview("hold", date=DAY, order="B")
    farm.close_the_sea(at("00:00"))
    export(farm)
    assert "Not issued" in desk.issue(preview).text and len(log_rows(farm)) == 1
