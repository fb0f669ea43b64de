"""Alerts leave whatever has failed, and each message fits its service."""

import json
import os
import runpy
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from unittest import mock

import dagster as dg
import pyarrow
import pyarrow.parquet
import pytest
import time_machine
from numba.core.caching import IndexDataCacheFile

from host_pipeline.errors import StorageError
from host_pipeline.orchestration import automation
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import Lake, read_entries, read_table, root_at
from host_pipeline.orchestration.messages import heartbeat
from host_pipeline.orchestration.messages.alerts import DeliveryError
from host_pipeline.orchestration.messages.recipients import Recipient
from host_pipeline.sources.providers.http import Client, FetchError, Request
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_daily_plan import farm, plan, stored
from host_pipeline_tests.orchestration.test_delivery import got, live_farm, notify
from host_pipeline_tests.support.farms import command
from host_pipeline_tests.support.servers import free_port, provider

QUIET = {"telemetry": {"enabled": False}}


@pytest.fixture
def server(monkeypatch):
    with provider() as running:
        address = running.url.replace("http", "json")
        monkeypatch.setenv("HOST_NOTIFY", f"{address}/s3cret-one {address}/s3cret-two")
        monkeypatch.setenv("HOST_OPEN_METEO_URL", running.url + "/{service}")
        yield running


@pytest.fixture
def instance():
    with dg.instance_for_test(QUIET) as made:
        yield made


def definitions(path, lake):
    return all_definitions(Setup(Lake(root_at(str(lake)), load_study(path))))


def fail_and_alert(defs, instance, day):
    """A scheduled run, and then the sensor that watches it."""
    job, tags = defs.resolve_job_def("plan"), {"host/notify": "schedule"}
    result = job.execute_in_process(instance=instance, partition_key=str(day), tags=tags, raise_on_error=False)
    context = dg.build_run_status_sensor_context(
        "plan_failed", result.get_run_failure_event(), instance, instance.get_run_by_id(result.run_id)
    )
    defs.resolve_sensor_def("plan_failed")(context.for_run_failure())


def overdue(defs, instance):
    context = dg.build_sensor_context(instance, "yesterday", repository_def=defs.get_repository_def())
    return defs.resolve_sensor_def("plan_overdue").evaluate_tick(context).cursor


@pytest.mark.thorough
def test_a_lake_that_cannot_be_written_alerts_everyone_once(tmp_path, server, instance):
    (tmp_path / "lake").mkdir()
    (tmp_path / "lake" / "studies").write_text("A file where the folder should be.")
    path, day = live_farm(tmp_path)
    defs = definitions(path, tmp_path / "lake")
    assert overdue(defs, instance) == overdue(defs, instance) != "yesterday"
    assert [post["path"] for post in server.posts] == ["/s3cret-one", "/s3cret-two"]
    got(server)
    for _ in range(2):
        fail_and_alert(defs, instance, day - timedelta(1) if str(day) == overdue(defs, instance) else day)
    assert len(server.posts) == 2 and "planning failed" in server.posts[1]["title"]


@pytest.mark.thorough
def test_an_alert_that_is_refused_is_sent_later_to_whoever_lacks_it(tmp_path, server, instance):
    def tick():
        """With no plan overdue, as after a replan."""
        due = str(automation.day_due(load_study(path), datetime.now(UTC)))
        context = dg.build_sensor_context(instance, due, repository_def=defs.get_repository_def())
        defs.resolve_sensor_def("plan_overdue").evaluate_tick(context)

    path, day = live_farm(tmp_path, weather=None)
    defs, server.down = definitions(path, tmp_path / "lake"), {"/v1/": (400, b"No such model", {}), "s3cret-two": True}
    with pytest.raises(DeliveryError):
        fail_and_alert(defs, instance, day)
    tick()
    assert set(got(server)) == {"one"}
    server.down.clear()
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=25)):
        tick()
    assert not server.posts
    tick()
    tick()
    (late,) = server.posts
    assert late["path"] == "/s3cret-two" and "No such model" in late["message"] and "planning failed" in late["title"]


@pytest.mark.thorough
def test_a_change_that_the_lake_keeps_from_being_planned_alerts_once_and_is_planned_later(tmp_path, server, instance):
    def tick():
        context = dg.build_sensor_context(instance, "other files", repository_def=defs.get_repository_def())
        return defs.resolve_sensor_def("work_orders_changed").evaluate_tick(context)

    defs = definitions(live_farm(tmp_path, weather=None)[0], tmp_path / "lake")
    (marker := tmp_path / "lake" / "lake.json").mkdir(parents=True)
    for _ in range(2):
        with pytest.raises(StorageError):
            tick()
    assert len(server.posts) == 2 and "the plan cannot follow" in server.posts[0]["message"]
    marker.rmdir()
    assert tick().run_requests


def test_the_command_alerts_everyone_though_the_lake_cannot_be_written(tmp_path, capsys, server):
    (tmp_path / "lake").mkdir()
    (tmp_path / "lake" / "studies").write_text("A file where the folder should be.")
    assert notify(capsys, farm(tmp_path))[0] == 1 and set(got(server)) == {"one", "two"}


@pytest.mark.thorough
def test_a_lake_that_never_answers_is_named(tmp_path, server, instance, monkeypatch):
    monkeypatch.setattr(automation, "LAKE_WAIT_S", 0.1)
    monkeypatch.setattr(automation, "checked_root", lambda _: server.ended.wait())
    overdue(definitions(farm(tmp_path), tmp_path / "lake"), instance)
    assert "The lake cannot be used" in got(server)["two"]["message"]


@pytest.mark.extras
def test_without_its_s3_lake_a_deployment_loads_and_alerts(tmp_path, server, instance, monkeypatch):
    keys = {"AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": "b", "AWS_MAX_ATTEMPTS": "1"}
    for name, value in (keys | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}"}).items():
        monkeypatch.setenv(name, value)
    path, day = live_farm(tmp_path)
    env = os.environ | {"HOST_STUDY": str(path), "HOST_LAKE": "s3://farm/unreachable"}
    subprocess.run([sys.executable, "-c", "import host_pipeline.definitions"], env=env, check=True)
    fail_and_alert(definitions(path, "s3://farm/unreachable"), instance, day)
    assert all("cannot be opened as a lake" in post["message"] for post in server.posts) and len(server.posts) == 2


@pytest.mark.thorough
def test_a_provider_that_hangs_is_named_within_the_runs_time(tmp_path, server, instance):
    path, day = live_farm(tmp_path, weather=None)
    study = load_study(path)
    study = study.model_copy(update={"operations": study.operations.model_copy(update={"max_run_minutes": 0.2})})
    server.down, began = {"/v1/": "hangs"}, time.monotonic()
    fail_and_alert(all_definitions(Setup(Lake(root_at(str(tmp_path / "lake")), study))), instance, day)
    assert "/api/v1/forecast: no answer in time" in got(server)["one"]["message"]
    assert time.monotonic() - began < 30, "one try alone took minutes"


def test_patience_is_shared_by_a_steps_requests_and_spent_only_on_failures(server):
    server.files["/a"], server.down, client = b"a", {"/b": "hangs"}, Client(patience_s=0.3)
    assert client.get(Request(f"{server.url}/a")) == b"a" and client.patience_s == 0.3
    for path, reason in (("/b", "no answer in time"), ("/a", "not asked")):
        with pytest.raises(FetchError, match=reason):
            client.get(Request(server.url + path))


@pytest.mark.slow
def test_the_heartbeat_follows_a_scheduled_plan_and_no_other(tmp_path, capsys, caplog, server, monkeypatch):
    def beats():
        return [path for path, _, _ in server.seen].count("/s3cret-ping")

    monkeypatch.setenv("HOST_HEARTBEAT_URL", f"{server.url}/s3cret-ping")
    server.files["/s3cret-ping"] = b"OK"
    path, day = live_farm(tmp_path, weather=None)
    defs = definitions(path, tmp_path / "lake")
    context = dg.build_schedule_context(
        scheduled_execution_time=datetime.now(UTC), repository_def=defs.get_repository_def()
    )
    (scheduled,) = defs.resolve_schedule_def("plan_tomorrow").evaluate_tick(context).run_requests
    for tags, count in (({}, 0), ({"host/notify": "files changed"}, 0), (scheduled.tags, 1)):
        assert defs.resolve_job_def("plan").execute_in_process(partition_key=str(day), tags=tags).success
        assert beats() == count
    assert notify(capsys, path, day)[0] == 0 and beats() == 2
    assert notify(capsys, path, day - timedelta(400))[0] == 2 and beats() == 2

    monkeypatch.setattr(heartbeat, "TRIES", 1)
    del server.files["/s3cret-ping"]
    status, out, err = notify(capsys, path, day)
    assert status == 0 and "heartbeat was not delivered" in err and "s3cret" not in out + err + caplog.text
    monkeypatch.setenv("HOST_HEARTBEAT_URL", "s3cret")
    assert "HOST_HEARTBEAT_URL: not a URL" in command(capsys, "check", path, "--lake", tmp_path / "lake")[2]


TEXT = "Work:\n- <!channel> @everyone [x](http://example.org) *y*\n- second\n\n" + "- WO: 05:00 to 08:00\n" * 150


def posted(url, is_alert=False):
    """What Apprise would post. Nothing leaves the process."""
    with mock.patch("requests.Session.request") as post:
        post.return_value = mock.Mock(status_code=200, content=b"ok", text="ok", headers={})
        assert Recipient("HOST_NOTIFY", 1, url).send("Farm [a](b) @here", TEXT, is_alert=is_alert)
    return [json.loads(call.kwargs["data"]) for call in post.call_args_list]


def test_discord_gets_all_of_it_within_its_limit():
    parts = [each["content"] for each in posted(f"discord://{'1' * 24}/{'a' * 64}")]
    assert max(map(len, parts)) <= 2000 and "".join(parts).count("05:00 to 08:00") == 150
    assert not any(live in part for part in parts for live in ("@everyone", "@here", "[x](", " *y*"))


def test_teams_gets_one_card_that_keeps_its_lines():
    (card,) = posted("workflows://teams.invalid:443/workflow/signature")
    title, body = (each["text"] for each in card["attachments"][0]["content"]["body"][1:])
    assert "\n\n\\- second\n\n" in body and "[x](" not in body and "[a](" not in title


def test_slack_gets_no_mention():
    (message,) = posted("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ")
    assert (
        "&lt;!channel&gt;" in message["attachments"][0]["text"] and "@everyone" not in message["attachments"][0]["text"]
    )


def test_arrow_is_never_handed_a_python_file(tmp_path, capsys):
    """Its threads may release one as Python exits. `benchmarks.clean_exits` counts the aborts that this gives."""
    plan(capsys, path := farm(tmp_path))
    file = stored(path, "") / "timetable.parquet"
    opens = pyarrow.parquet.ParquetFile.__init__
    with mock.patch.object(pyarrow.parquet.ParquetFile, "__init__", autospec=True, side_effect=opens) as opened:
        assert read_table(file).height and read_entries(file) == []
    assert [type(call.args[1]) for call in opened.call_args_list] == [pyarrow.BufferReader] * 2


SCRIPT = """
from host_pipeline.planning.compiled import entry_point
@entry_point
def twice(number):
    return 2 * number
print(twice(21))
"""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.thorough
def test_a_truncated_cache_of_compiled_code_is_rebuilt(tmp_path, suffix):
    def run():
        return subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)

    (tmp_path / "script.py").write_text(SCRIPT)
    assert run().stdout == "42\n"
    (file,) = tmp_path.rglob(f"*.{suffix}")
    whole = file.stat().st_size
    file.write_bytes(file.read_bytes()[: whole // 2 if suffix == "nbc" else 0])
    assert run().stdout == "42\n" and file.stat().st_size > whole // 2


@pytest.mark.parametrize("failing", ["_save_data", "_load_index"])
def test_a_cache_of_compiled_code_that_fails_stops_no_plan(tmp_path, monkeypatch, caplog, failing):
    monkeypatch.setattr(IndexDataCacheFile, failing, mock.Mock(side_effect=OSError(28, "No space left on device")))
    (script := tmp_path / "script.py").write_text(SCRIPT)
    twice = runpy.run_path(str(script))["twice"]
    assert (twice(2), twice(0.25)) == (4, 0.5) and "cannot be kept (No space left on device)" in caplog.text


@pytest.mark.slow
def test_processes_that_start_together_compile_once(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    env = os.environ | {"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    processes = [subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True, env=env) for _ in "abc"]
    outputs = [process.communicate(timeout=300)[0] for process in processes]
    assert all(output.endswith("42\n") for output in outputs)
    assert sum("data saved" in output for output in outputs) == 1
