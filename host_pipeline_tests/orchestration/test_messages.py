"""What arrives at a mail server and at a chat, what a watcher counts, and what the log is never told."""

import json
import logging
import threading
from datetime import UTC, datetime
from unittest import mock

import pytest
import vobject

from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.orchestration.messages import heartbeat
from host_pipeline.orchestration.messages.alerts import Alert, DeliveryError, Memory, send_alert
from host_pipeline.orchestration.messages.delivery import deliver
from host_pipeline.orchestration.messages.recipients import Recipient
from host_pipeline.reports.daily.calendar_file import calendar_file
from host_pipeline.sources.providers.http import Client, Request
from host_pipeline.sources.study_file import load_study
from host_pipeline.unlogged import unlogged
from host_pipeline_tests.support.coordinator import DAY, Coordinator, at, fleet, stopped
from host_pipeline_tests.support.processes import eventually
from host_pipeline_tests.support.servers import mailbox, provider

LINK = "https://desk.north-sea.example.org/lake/studies/my_farm/plans/2021-03-31/briefing.html"


@pytest.fixture
def server():
    with provider() as running:
        yield running


@pytest.fixture
def farm(tmp_path):
    orders = [stopped("A", 1, 8), stopped("B", 2, 1)]
    made = Coordinator(tmp_path, orders, positions=False, vessels=fleet(1, 2), crews={"count": 1})
    made.plan()
    return made


def lake_of(farm):
    return open_lake(str(farm.lake), load_study(farm.path, daily=True))


def strand_the_crew(farm):
    farm.enter(at("10:00"), "out", vessel="Petrel")
    assert farm.plan(at("10:00")).alerts


def calendar_in(message):
    (part,) = (each for each in message.iter_attachments() if each.get_filename() == "timetable.ics")
    return vobject.readOne(part.get_content(), validate=True)


def test_a_rescue_alert_and_a_revision_arrive_at_a_mail_server(farm, monkeypatch):
    with mailbox() as (url, messages), mailbox() as (alert_url, alerts):
        monkeypatch.setenv("HOST_NOTIFY", url)
        monkeypatch.setenv("HOST_ALERT", alert_url)
        assert deliver(lake_of(farm), DAY) == 1 and not alerts
        strand_the_crew(farm)
        assert [deliver(lake_of(farm), DAY) for _ in range(2)] == [1, 0]
    (first, revision), (alert,) = messages, alerts
    assert alert["Subject"] == f"test: crews at risk for Wed {DAY}"
    assert "Nobody can fetch crew 1 from WT1" in alert.get_body(["plain"]).get_content()
    assert revision["Subject"].startswith("ALERT, crews at risk") and "(revision 2, 10:00)" in revision["Subject"]
    assert "Changed since the last message" in revision.get_body(["plain"]).get_content()
    before, after = ({each.uid.value: each for each in calendar_in(one).vevent_list} for one in (first, revision))
    assert before.keys() == after.keys() and any(each.sequence.value == "1" for each in after.values())


def test_a_rescue_alert_that_is_refused_goes_with_the_failure(farm, server, monkeypatch):
    monkeypatch.setenv("HOST_NOTIFY", f"{server.url.replace('http', 'json')}/down")
    server.down["down"] = True
    strand_the_crew(farm)
    with pytest.raises(DeliveryError, match=r"^Nobody can fetch crew 1"):
        deliver(lake_of(farm), DAY)


def test_a_calendar_is_published_by_one_organizer_and_a_cancelled_visit_says_so(farm):
    def after(previous, timetable):
        return calendar_file(study, DAY, timetable, previous, datetime.now(UTC))

    study, timetable = lake_of(farm).study, farm.issued[0].table("timetable").head(1)
    files = [after(None, timetable)]
    for each in (timetable.clear(), timetable.clear(), timetable):
        files.append(after(files[-1], each))
    calendars = [vobject.readOne(each.decode(), validate=True) for each in files]
    assert len({(each.method.value, each.vevent.organizer.value) for each in calendars}) == 1
    assert calendars[0].method.value == "PUBLISH" and files[1] == files[2] and after(files[0], timetable) == files[0]
    title = calendars[0].vevent.summary.value
    assert [each.vevent.summary.value for each in calendars[2:]] == [f"CANCELLED: {title}", title]
    assert b"METHOD" not in after(None, timetable.clear()), "PUBLISH needs an event"

    lines = files[0].splitlines(keepends=True)
    released = b"".join(line for line in lines if not line.startswith((b"METHOD", b"ORGANIZER")))
    assert all(b"ORGANIZER" in after(released, each) for each in (timetable, timetable.clear()))


@pytest.mark.parametrize(
    "url",
    [
        "workflows://teams.invalid:443/workflow/signature",
        f"discord://{'1' * 24}/{'a' * 64}",
        f"discord://{'1' * 24}/{'a' * 64}?format=markdown",
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ",
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ?format=markdown",
        "gchat://workspace/key/token",
        "mmost://chat.invalid/3ccdd113474722377935511fc85d3dd4",
        f"wxteams://{'a' * 80}",
    ],
)
def test_our_link_arrives_whole_and_a_users_does_not(url):
    """Apprise gives most of these no address but their own, so nothing leaves the process."""
    body = f"Briefing: {LINK}\n\nBriefing: [x](http://example.org)"
    with mock.patch("requests.Session.request") as post:
        post.return_value = mock.Mock(status_code=200, content=b"ok", text="ok", headers={})
        assert Recipient("HOST_NOTIFY", 1, url).send("Plan", body, links=[LINK])
    sent = json.dumps(json.loads(post.call_args.kwargs["data"]))
    assert LINK in sent and "<http://example.org" not in sent
    assert "[x](" not in sent or url.startswith(("slack", "gchat")), "which have no such links"
    assert f"]({LINK})" in sent or not url.startswith("workflows")


def test_an_outage_is_one_cause_whatever_its_server_says(farm, server, monkeypatch):
    monkeypatch.setenv("HOST_NOTIFY", server.url.replace("http", "json"))
    told = {}
    for path, said in (("/a", b"Request 71f"), ("/a", b"Request 9c2"), ("/b", b"Request 9c2")):
        server.faults = [(503, said, {})]
        with pytest.raises(PipelineError) as failed:
            Client(retries=0).get(Request(server.url + path))
        alert = Alert(DAY, "planning failed", str(failed.value), failed.value.cause)
        send_alert(lake_of(farm).study, Memory(lambda day: told.get(day, {}), told.__setitem__), alert)
    assert ["/a" in post["message"] for post in server.posts] == [True, False]


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (b"OK", None),
        (b'{"ok":true}', None),
        (b"OK (not found)", "no such check"),
        (b"OK (rate limited)", "too many pings"),
        (b"\n<!DOCTYPE html><title>Log in</title>", "a web page"),
        (None, "status 404"),
    ],
)
def test_a_heartbeat_counts_only_if_the_watcher_counts_it(server, monkeypatch, caplog, answer, fault):
    monkeypatch.setenv("HOST_HEARTBEAT_URL", f"{server.url}/s3cret")
    monkeypatch.setattr(heartbeat, "TRIES", 1)
    server.files["/s3cret"] = answer
    with caplog.at_level(logging.DEBUG):
        assert heartbeat.send_heartbeat() == (fault is None)
    assert (fault or "") in caplog.text and "s3cret" not in caplog.text


def test_a_ping_that_is_given_up_on_does_not_log_its_path_later(server, monkeypatch, caplog):
    monkeypatch.setenv("HOST_HEARTBEAT_URL", f"{server.url}/s3cret")
    monkeypatch.setattr(heartbeat, "TRIES", 1)
    monkeypatch.setattr(heartbeat, "within", lambda _, work, within=heartbeat.within: within(0.05, work))
    server.faults = ["slow"]
    with caplog.at_level(logging.DEBUG):
        assert not heartbeat.send_heartbeat()
        eventually(lambda: sum(each.name.startswith("urllib3") for each in caplog.records) == 2, 10, 0.02)
    assert "s3cret" not in caplog.text


def test_calls_that_overlap_hide_their_own_records_and_no_others(caplog):
    def second():
        with unlogged():
            has_begun.set()
            first_has_ended.wait()
            log.warning("s3cret")

    log, has_begun, first_has_ended = logging.getLogger("any.library"), threading.Event(), threading.Event()
    with unlogged():
        (thread := threading.Thread(target=second)).start()
        has_begun.wait()
    log.warning("meanwhile")
    first_has_ended.set()
    thread.join()
    log.warning("afterwards")
    assert "s3cret" not in caplog.text and "meanwhile" in caplog.text and "afterwards" in caplog.text


@pytest.mark.parametrize("patience_s", [None, 10])
def test_a_files_token_reaches_neither_the_log_nor_an_error(server, caplog, patience_s):
    server.files["/b.csv"], request = b"a,b", Request(f"{server.url}/a.csv?token=s3cret%2B1")
    server.faults = [(302, b"", {"Location": "/b.csv?sig=s3cret"}), None, (403, b"No access with s3cret+1", {})]
    with caplog.at_level(logging.DEBUG):
        assert Client(patience_s=patience_s).get(request) == b"a,b"
        with pytest.raises(PipelineError, match="No access with REDACTED"):
            Client(patience_s=patience_s).get(request)
    assert "s3cret" not in caplog.text
