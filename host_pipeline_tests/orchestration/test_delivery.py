"""Plans and alerts reach people once, whatever fails, and the plan's files stay whole."""

import base64
import logging
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import pytest
import vobject
from upath import UPath

from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Request
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_daily_plan import ORDERS, PLAN_DAY, farm, plan, snapshot, stored
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import command, hourly_csv, steady
from host_pipeline_tests.support.servers import KEY, mailbox, provider

OUTAGE = 503, b"Down for maintenance", {"Retry-After": "9999"}
SECOND = "Z,WT3,Also stopped,2021-03-30,,2,2021-03-30,"


@pytest.fixture
def server(monkeypatch):
    with provider() as running:
        address = running.url.replace("http", "json")
        monkeypatch.setenv("HOST_NOTIFY", f"{address}/s3cret-one {address}/s3cret-two")
        monkeypatch.setenv("HOST_ALERT", f"{address}/s3cret-alerts")
        monkeypatch.setenv("HOST_OPEN_METEO_URL", running.url + "/{service}")
        yield running


def notify(capsys, path, day=PLAN_DAY):
    return command(capsys, "plan", path, "--date", day, "--lake", path.parent / "lake", "--notify")


def got(server):
    posts, server.posts = server.posts, []
    return {post["path"].removeprefix("/s3cret-"): post for post in posts}


@pytest.mark.thorough
def test_a_plan_is_sent_once_and_a_replan_says_what_changed(tmp_path, capsys, server):
    plan(capsys, path := farm(tmp_path))
    assert not server.posts and notify(capsys, path)[0] == 0
    first = got(server)
    assert set(first) == {"one", "two"} and first["one"]["title"] == "test: plan for Wed 2021-03-31, vessel to sail"
    files = {each["filename"]: base64.b64decode(each["base64"]) for each in first["one"]["attachments"]}
    assert files == {name: stored(path, name).read_bytes() for name in ("briefing.html", "timetable.ics")}
    assert (
        notify(capsys, farm(tmp_path, [ORDERS[0].replace("Stopped", "Reworded"), *ORDERS[1:]]))[0] == 0
        and not server.posts
    )
    notify(capsys, farm(tmp_path, [SECOND, *ORDERS[1:]]))
    changed = got(server)["two"]
    assert "changed plan" in changed["title"] and "A: dropped, was 05:00-08:00" in changed["message"]
    assert "Z: added, 05:00-07:00 on WT3" in changed["message"]


@pytest.mark.thorough
def test_recipients_are_told_apart_by_address_and_failures_by_cause(tmp_path, capsys, server, monkeypatch):
    notify(capsys, path := farm(tmp_path))
    got(server)
    monkeypatch.setenv("HOST_NOTIFY", f"{server.url.replace('http', 'json')}/s3cret-new {os.environ['HOST_NOTIFY']}")
    assert (
        command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake", "--notify", "--variant=base")[0]
        == 0
    )
    assert set(got(server)) == {"new"}
    for turbine in ("WT77", "WT78"):
        notify(capsys, farm(tmp_path, [SECOND.replace("WT3", turbine)]))
        assert turbine in got(server)["alerts"]["message"]


@pytest.mark.thorough
def test_a_failed_delivery_keeps_the_plan_alerts_once_and_leaks_no_url(tmp_path, capsys, caplog, server):
    server.down["s3cret-two"], path = OUTAGE, farm(tmp_path)
    with caplog.at_level(logging.DEBUG):
        status, out, err = notify(capsys, path)
    assert status == 1 and "not delivered to URL 2 of HOST_NOTIFY" in err and stored(path, "timetable.parquet").height
    assert set(sent := got(server)) == {"one", "alerts"} and "--notify" in sent["alerts"]["message"]
    assert "s3cret" not in out + err + caplog.text
    assert not any(b"s3cret" in file.read_bytes() for file in (tmp_path / "lake").rglob("*.*"))
    assert notify(capsys, path)[0] == 1 and not server.posts
    server.down.clear()
    assert notify(capsys, path)[0] == 0 and set(got(server)) == {"two"}


@pytest.mark.thorough
def test_a_failed_plan_alerts_once_with_its_cause(tmp_path, capsys, server, monkeypatch):
    monkeypatch.delenv("HOST_ALERT")
    path = farm(tmp_path, forecast=steady(30))
    assert [notify(capsys, path)[0] for _ in range(2)] == [2, 2] and len(server.posts) == 2
    assert (
        "planning failed for Wed 2021-03-31" in server.posts[0]["title"]
        and "missing or stale" in server.posts[0]["message"]
    )
    monkeypatch.setenv("HOST_NOTIFY", "s3cret://nowhere")
    status, out, err = command(capsys, "check", farm(tmp_path), "--lake", tmp_path / "lake")
    assert status == 2 and "URL 1 of HOST_NOTIFY: not an Apprise URL" in err and "s3cret" not in out + err


def test_email_keeps_users_text_as_text(tmp_path, capsys, monkeypatch):
    with mailbox() as (url, messages):
        monkeypatch.setenv("HOST_NOTIFY", url)
        assert notify(capsys, farm(tmp_path, ["<b>A</b>,WT1,,2021-03-30,,3,2021-03-30,"]))[0] == 0
    (message,) = messages
    assert [part.get_filename() for part in message.iter_attachments()] == ["briefing.html", "timetable.ics"]
    assert [part.get_content_type() for part in message.iter_attachments()] == ["text/html", "text/calendar"]
    assert "<b>A</b>: 05:00" in message.get_body(["plain"]).get_content() and message.get_body(["html"]) is None
    assert "plan for Wed" in message["Subject"]


def test_a_missing_or_stale_plan_alerts_once(tmp_path, capsys, server, monkeypatch):
    sections = {"weather": {"source": "synthetic", "file": []}, "source": {"source": "simulated", "file": []}}
    lake = open_lake(str(tmp_path / "lake"), load_study(path := farm(tmp_path, **sections)))
    defs, day = all_definitions(Setup(lake)), datetime.now(UTC).date() + timedelta(30)
    monkeypatch.setattr("host_pipeline.orchestration.automation.day_due", lambda *_: day)

    def tick(cursor):
        context = dg.build_sensor_context(cursor=cursor, repository_def=defs.get_repository_def())
        return defs.resolve_sensor_def("plan_overdue").evaluate_tick(context).cursor

    assert tick(tick(None)) == str(day) and not server.posts
    assert tick("yesterday") == tick("yesterday") and [post["message"][:16] for post in server.posts] == [
        "There is no plan"
    ]
    plan(capsys, path, day := day + timedelta(1))  # long before its evening
    assert tick("yesterday") and "is stale" in server.posts[1]["message"]


def events(path):
    calendar = vobject.readOne(stored(path, "timetable.ics").read_bytes().decode(), validate=True)
    assert list(calendar.components())
    own = calendar.contents.get("vevent", [])
    assert all(abs(each.dtstamp.value - datetime.now(UTC)) < timedelta(minutes=10) for each in own)
    return {
        each.summary.value.removeprefix("CANCELLED: ")[0]: (each.uid.value, int(each.sequence.value), each.status.value)
        for each in own
    }


@pytest.mark.thorough
def test_the_calendar_follows_its_standard_across_replans(tmp_path, capsys):
    plan(capsys, path := farm(tmp_path, []))
    assert events(path) == {}
    seen = []
    for orders in ([ORDERS[0]], [ORDERS[0].replace(",3,", ",5,")], [SECOND], [SECOND], [ORDERS[0]]):
        plan(capsys, farm(tmp_path, orders))
        seen.append(events(path)["A"])
    assert len({uid for uid, _, _ in seen}) == 1
    assert [each[1:] for each in seen] == [
        (0, "CONFIRMED"),
        (1, "CONFIRMED"),
        (2, "CANCELLED"),
        (2, "CANCELLED"),
        (3, "CONFIRMED"),
    ]


@pytest.mark.thorough
@pytest.mark.parametrize("renames", few_quick([8, 17, 18, 20, 28, 39, 47], quick=[20]))
def test_after_a_kill_the_next_command_finds_one_whole_version(tmp_path, capsys, monkeypatch, renames):
    def tables():
        """Less the files that name the revision."""
        return {
            file.name: data
            for file, data in snapshot(path).items()
            if file.parent.name == str(PLAN_DAY) and file.name not in numbered
        }

    def dying(self, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return rename(self, target)

    numbered = "timetable.ics", "briefing.html", "plan_summary.parquet", "revised.parquet", "plan.json"
    numbered += "issued.json", "record.json"
    plan(capsys, path := farm(tmp_path, [SECOND]))
    new, rename, left = tables(), Path.replace, iter(range(renames))
    plan(capsys, farm(tmp_path))
    old = tables()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        assert (
            command(capsys, "plan", farm(tmp_path, [SECOND]), "--date", PLAN_DAY, "--lake", tmp_path / "lake")[0] == 1
        )
    is_mixed = {name: data for name, data in tables().items() if name in old} not in (old, new)
    plan(capsys, path, PLAN_DAY + timedelta(1))
    assert {name: data for name, data in tables().items() if name in old} == (old if renames < 18 else new)
    assert is_mixed == (renames in (20, 28)) and not list((tmp_path / "lake").rglob("*.zip"))
    revision = stored(path, "plan_summary.parquet")["revision"][0]
    assert revision == (2 if renames < 18 else 3)
    assert (
        stored(path, f"revisions/{revision}/briefing.html").read_bytes() == stored(path, "briefing.html").read_bytes()
    )


def live_farm(folder, **more):
    today, meteo = datetime.now(UTC).date(), {"source": "open-meteo", "file": []}
    sections = {
        "farm": {"latitude": 39.5, "longitude": -73.4},
        "source": meteo,
        "weather": meteo | {"history_years": 0},
    }
    return farm(folder, [f"A,WT1,,{today},,3,{today},"], **sections | more), today + timedelta(1)


def notes(path, day):
    return " ".join(stored(path, "plan_summary.parquet", day)["notes"][0])


@pytest.mark.thorough
def test_history_and_prices_are_optional_and_the_forecast_is_not(tmp_path, capsys, server, monkeypatch):
    path, day = live_farm(tmp_path, prices={"file": f"{server.url}/prices.csv"})
    for price in (10, 20):
        server.files["/prices.csv"] = hourly_csv(
            datetime.combine(day, datetime.min.time(), UTC), price=[price] * 24
        ).encode()
        plan(capsys, path, day)
    assert 'href="https://open-meteo.com/"' in stored(path, "briefing.html", day).read_text(encoding="utf-8")
    server.down = {"prices": OUTAGE, "archive": OUTAGE}
    plan(capsys, path, day)
    assert "prices could not be fetched, so the plan uses what is stored" in notes(path, day)
    kept = tmp_path / "lake" / "studies" / "test" / "daily" / "prices" / f"{day}.parquet"
    assert set(stored(path, str(kept), day)["price_usd_per_mwh"]) == {20}

    monkeypatch.setenv("OPEN_METEO_API_KEY", KEY)
    server.down, server.seen[:] = {"archive": (403, {"error": True, "reason": "Not in your plan"}, {})}, []
    assert plan(capsys, path, day)["timetable"] and "Standard key" in notes(path, day)
    assert sum("archive" in route for route, _, _ in server.seen) == 1
    server.down = {"forecast": OUTAGE}
    status, _, err = command(capsys, "plan", path, "--date", day, "--lake", tmp_path / "empty")
    assert status == 1 and "Down for maintenance" in err


@pytest.mark.thorough
@pytest.mark.parametrize("status", [400, 404])
def test_a_rejected_history_does_not_stop_the_plan(tmp_path, capsys, server, status):
    (path, day), server.down = live_farm(tmp_path), {"archive": (status, b"No", {})}
    assert plan(capsys, path, day)["timetable"] and f"status {status}" in notes(path, day)


def test_an_emptied_answer_does_not_replace_what_is_stored(tmp_path, server):
    def fetch(version):
        downloads = Downloads(UPath(tmp_path), outages=outages)
        return downloads.fetch(
            Request(f"{server.url}/a"), lambda file: file.data, version, lambda file: len(file.data) / 9
        )

    outages, server.files["/a"] = {}, b"123456789"
    fetch("1")
    server.files["/a"] = b"1"
    assert fetch("2") == b"123456789" and "lacks most" in str(outages)


@pytest.mark.thorough
def test_check_passes_the_starter_on_open_meteo(tmp_path, capsys, server):
    command(capsys, "init", tmp_path)
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(
        text.replace('= "simulated"', '= "open-meteo"').replace('= "synthetic"', '= "open-meteo"')
    )
    status, out, err = command(capsys, "check", tmp_path / "study.toml", "--lake", tmp_path / "lake")
    assert status == 0 and "Only the backtest cannot run" in out, err


def test_run_config_cannot_move_a_provider(tmp_path, server):
    path, day = live_farm(tmp_path)
    job = all_definitions(Setup(open_lake(str(tmp_path / "lake"), load_study(path)))).resolve_job_def("plan")
    with pytest.raises(dg.DagsterInvalidConfigError, match="open_meteo"):
        job.execute_in_process(
            {"resources": {"providers": {"config": {"open_meteo": server.url}}}}, partition_key=str(day)
        )
    assert not server.seen
