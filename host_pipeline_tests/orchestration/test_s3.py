"""A lake on S3 that fails is never taken for an empty one, and costs nobody their message."""

import logging
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from host_pipeline import storage
from host_pipeline.desk.lake_pages import stored_page
from host_pipeline.errors import StorageError
from host_pipeline.orchestration.lake.issued_plans import newest_plan
from host_pipeline.orchestration.lake.past_runs import past_runs
from host_pipeline.orchestration.lake.store import open_lake, open_root, read_json, root_at, try_read
from host_pipeline.orchestration.messages.delivery import deliver
from host_pipeline.sources.providers.downloads import Downloads, prune
from host_pipeline.sources.providers.http import Request
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.orchestration.test_alerts import server  # noqa: F401
from host_pipeline_tests.orchestration.test_delivery import got
from host_pipeline_tests.support.coordinator import DAY, Coordinator, at, stopped
from host_pipeline_tests.support.desk import desk_of
from host_pipeline_tests.support.farms import command
from host_pipeline_tests.support.s3 import s3_server

pytestmark = pytest.mark.extras


@pytest.fixture(scope="module")
def running_s3(tmp_path_factory):
    import s3fs

    with s3_server(tmp_path_factory.mktemp("s3")) as s3, pytest.MonkeyPatch.context() as patch:
        for name, value in s3.environment.items():
            patch.setenv(name, value)
        patch.setattr(s3fs.S3FileSystem, "retries", 1)
        s3fs.S3FileSystem.clear_instance_cache()  # each keeps the endpoint that it first had
        yield s3
        s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def s3(running_s3):
    running_s3.mend()
    return running_s3


@pytest.fixture
def root(s3):
    return root_at(f"s3://bucket/{uuid.uuid4().hex}")


@pytest.fixture
def farm(tmp_path, root):
    made = Coordinator(tmp_path, [stopped("A", 1, 3)], positions=False)
    made.lake = str(root)
    made.issue(at("17:00", -1))
    return made


def lake_of(farm):
    return open_lake(farm.lake, load_study(farm.path, daily=True))


@pytest.mark.parametrize("how", ["500", "hang up"])
def test_whatever_fails_is_an_error_of_ours(s3, root, how, caplog):
    file, page = root / "a" / "b.json", "studies/a/plans/b/briefing.html"
    with caplog.at_level(logging.DEBUG):
        storage.write_together({file: b"{}"})
    assert "s3cret" not in caplog.text
    s3.fail(how=how)
    for reach in (
        *(storage.bytes_if_any, storage.is_stored, storage.names_in, storage.remove, read_json, try_read, past_runs),
        lambda path: storage.write_together({path: b"new"}),
        lambda _: open_root(str(root)),
        lambda _: stored_page(root, page),
        lambda _: Downloads(root).has(Request("http://127.0.0.1/a")),
    ):
        with pytest.raises(StorageError, match="cannot be"):
            reach(file)
    s3.mend()
    assert storage.bytes_if_any(file) == b"{}" and storage.matching(root, "*/*.json") == [file]
    storage.remove(file)
    assert storage.bytes_if_any(file) is None and not storage.is_stored(file) and not storage.names_in(root)


def test_what_another_process_writes_is_seen_at_once(s3, root):
    storage.write_together({root / "a": b"short"})
    assert storage.names_in(root) == ["a"] and not storage.is_stored(root / "b")
    other = type(root.fs)(skip_instance_cache=True)
    for name in ("a", "b", ""):  # the last is a folder as S3's console makes one
        key = f"{root.name}/{name}"
        other.call_s3("put_object", Bucket="bucket", Key=key, Body=b"much longer" * bool(name))
    read = {name: storage.bytes_if_any(root / name) for name in "ab"}
    assert read == dict.fromkeys("ab", b"much longer") and storage.names_in(root) == ["a", "b"]


def test_a_download_is_not_pruned_because_its_backtest_cannot_be_listed(s3, root):
    record = b'{"used": "2020-01-01", "needed_by": ["backtest/a"]}'
    storage.write_together({root / "raw" / "a.json": record, root / "backtest/a/study.json": b"{}"})
    s3.fail(lambda request: "backtest" in request)
    with pytest.raises(StorageError):
        prune(root / "raw", datetime.now(UTC))
    assert storage.names_in(root / "raw") == ["a.json"]


def test_with_s3_answering_500_a_replan_never_issues_a_second_revision_1(s3, farm):
    folder = lake_of(farm).plan(DAY)
    first = storage.bytes_if_any(folder / "revisions" / "1" / "issued.json")
    farm.enter(at("18:00", -1), "hold", "A")
    listings = [f"prefix={folder.path.removeprefix('bucket/')}/{each}" for each in ("", "revisions/")]
    for part in ("/plans", "list-type", *listings, "issued.json", "plan.json", "record.json", "timetable.ics", "PUT"):
        s3.fail(lambda request, part=part: part in request)
        with pytest.raises(StorageError):
            farm.issue(at("18:00", -1))
        s3.mend()
        assert newest_plan(lake_of(farm), DAY).revision == 1, part

    s3.fail(lambda request: request.startswith("PUT") and "outlook.parquet" in request)  # half way into place
    with pytest.raises(StorageError):
        farm.issue(at("18:00", -1))
    s3.mend()
    farm.issue(at("18:00", -1) + timedelta(minutes=1))
    assert newest_plan(lake_of(farm), DAY).revision == 2 and storage.names_in(folder / "revisions") == ["1", "2"]
    assert storage.bytes_if_any(folder / "revisions" / "1" / "issued.json") == first


def test_an_outage_after_the_first_message_costs_nobody_theirs(s3, farm, server):  # noqa: F811
    lake = lake_of(farm)
    s3.fail(lambda _: bool(server.posts), "hang up")
    assert deliver(lake, DAY) == 2 and set(got(server)) == {"one", "two"}


@pytest.mark.parametrize(("begins_at", "headline"), [("/daily/", "planning failed"), ("/sent/", "plan not delivered")])
def test_an_outage_in_mid_run_alerts_everyone_without_a_traceback(s3, farm, server, capsys, begins_at, headline):  # noqa: F811
    s3.fail(lambda _: any(begins_at in each for each in s3.seen), "hang up")
    arguments = "--date", DAY, "--at", f"{at('18:00', -1):%Y-%m-%d %H:%M}", "--lake", farm.lake, "--notify"
    status, _, err = command(capsys, "plan", farm.path, *arguments)
    assert status == 1 and "Check the connection" in err and "Traceback" not in err and "unexpectedly" not in err
    assert [headline in post["title"] for post in server.posts] == [True, True]


def test_the_desk_says_that_the_lake_is_down_and_recovers(s3, farm):
    with desk_of(farm.path, farm.lake) as desk:
        for part in ("lake.json", "briefing.html"):
            s3.fail(lambda request, part=part: part in request)
            page = desk.get(f"day?date={DAY}")
            assert page.status_code == 503 and "cannot be" in page.text
        s3.mend()
        assert desk.get(f"day?date={DAY}").ok
