"""Every client, over real HTTP."""

import gzip
import hashlib
import io
import json
import logging
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from upath import UPath

from host_pipeline import InputError
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers import authors
from host_pipeline.sources.providers.downloads import Downloads, Endpoints, prune
from host_pipeline.sources.providers.http import Client, FetchError
from host_pipeline.sources.weather.forecast import load_forecast
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.sections.data_sources import Forecast, Prices, Weather
from host_pipeline.study.sections.farm import Farm
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import command, hourly_csv, write_study
from host_pipeline_tests.support.servers import KEY, price_at, provider

NOW = datetime(2026, 1, 10, 15, 30, tzinfo=UTC)
FARM = Farm(latitude=39.5, longitude=-73.4)
TABLE = hourly_csv(wind=[5, 6], waves=[1, 1]).encode()


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("PJM_API_KEY", KEY)
    with provider() as running:
        running.now, running.files["/w.csv"], running.waits = NOW, TABLE, []
        yield running


@pytest.fixture
def downloads(server, tmp_path):
    endpoints = Endpoints(server.url, server.url + "/{service}", server.url, server.url)
    return Downloads(UPath(tmp_path / "raw"), Client(timeout_s=5, retries=2, sleep=server.waits.append), endpoints, NOW)


def period(first, last):
    return Period(*(datetime.fromisoformat(each).replace(tzinfo=UTC) for each in (first, last)))


def pjm(downloads, first="2025-06-03", last="2025-06-09", **options):
    return load_prices(Prices(source="pjm", **options), FARM.zone, period(first, last), downloads).frame


def from_url(server, downloads, path="/w.csv"):
    return load_weather(Weather(file=[server.url + path]), FARM, None, downloads).frame


def meteo(downloads):
    return load_weather(Weather(source="open-meteo"), FARM, period("2023-12-20", "2024-01-05"), downloads).frame


def ndbc_text(rows):
    head = "#YY  MM DD hh mm WDIR WSPD GST  WVHT\n#yr  mo dy hr mn degT m/s  m/s     m\n"
    return (head + "\n".join(rows)).encode()


def ndbc(server, downloads):
    server.files["44025h2025.txt.gz"] = ndbc_text(
        ["2025 12 31 23 00  99  5.0 99.0 99.00", "2025 12 31 23 10 999 99.0 99.0  1.20"]
    )
    server.files["/data/realtime2/44025.txt"] = ndbc_text(
        ["2026 01 01 00 10 MM 4.0 MM 0.9", "2025 12 31 23 00 MM 5.1 MM MM"]
    )
    options = Weather(source="ndbc", station="44025", wind_height_m=5.0)
    return load_weather(options, FARM, period("2024-12-01", "2026-01-05"), downloads).frame


CLIENTS = {
    "url": from_url,
    "pjm": lambda _, downloads: pjm(downloads),
    "open-meteo": lambda _, downloads: meteo(downloads),
    "ndbc": ndbc,
}
FAULTS = {
    "429": (429, b"", {"Retry-After": "7"}),
    "500": (500, b"oops", {}),
    "cut off": "cut",
    "empty": (200, b"", {}),
    "error page": (200, b"<!DOCTYPE html><html>Down for maintenance</html>", {}),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("client", few_quick(CLIENTS, quick=list(CLIENTS)[:1]))
def test_a_passing_fault_is_retried_and_a_lasting_one_is_not_kept(server, downloads, client, fault):
    server.faults = [FAULTS[fault]] * 9
    with pytest.raises(FetchError, match="try again later"):
        CLIENTS[client](server, downloads)
    assert len(server.seen) <= 4 and not downloads.folder.exists()
    assert fault != "429" or 7 in server.waits
    server.faults = [FAULTS[fault]]
    frame = CLIENTS[client](server, downloads)
    asked = len(server.seen)
    assert frame.drop_nulls().height and CLIENTS[client](server, downloads).equals(frame)
    assert len(server.seen) == asked + (client == "ndbc")  # only a year that NDBC lacks is asked for again


def test_retry_after_as_a_date_and_one_too_long_to_wait_for(server, downloads):
    soon = datetime.now(UTC) + timedelta(seconds=60)
    server.faults = [
        (503, b"", {"Retry-After": f"{soon:%a, %d %b %Y %H:%M:%S} GMT"}),
        (429, b"", {"Retry-After": "9999"}),
    ]
    with pytest.raises(FetchError, match="wait 9999 s"):
        from_url(server, downloads)
    assert server.waits == [pytest.approx(60, abs=5)]


def test_time_out_and_size_cap(server, downloads):
    server.faults, downloads.client.timeout_s = ["slow"] * 3, 0.1
    with pytest.raises(FetchError, match="no answer in time"):
        from_url(server, downloads)
    downloads.client.timeout_s, downloads.client.max_bytes = 5, 20
    for fault in (None, "unsized"):
        server.faults = [fault]
        with pytest.raises(InputError, match="larger than the limit"):
            from_url(server, downloads)


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("body", [b"Service unavailable", {"error": True, "reason": "Overloaded"}])
def test_an_error_with_status_200_is_not_kept(server, downloads, client, body):
    server.faults = [(200, body, {})]
    with pytest.raises((FetchError, InputError)):
        CLIENTS[client](server, downloads)
    assert not downloads.folder.exists()


def test_a_damaged_download_is_fetched_again(server, downloads):
    first = from_url(server, downloads)
    next(downloads.folder.glob("*.body")).write_bytes(TABLE.replace(b",5,", b",1,"))
    assert from_url(server, downloads).equals(first) and len(server.seen) == 2


def test_archives_by_url(server, downloads):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data/w.csv", TABLE)
        archive.writestr("README.txt", "Credits")
    server.files |= {"/w.zip": buffer.getvalue(), "/w.gz": gzip.compress(TABLE)}
    server.faults = [(302, b"", {"Location": "/w.zip"})]
    assert from_url(server, downloads, "/moved").equals(from_url(server, downloads, "/w.gz"))


def test_pjm_pages_across_a_years_end_and_the_archives_cut_off(server, downloads):
    server.page_rows = 1000
    prices = pjm(downloads, "2023-12-20", "2024-02-03")
    assert prices["price_usd_per_mwh"].to_list() == [price_at(hour, 51295) for hour in prices["time"]]
    assert prices.height == (31 + 31 + 29) * 24 and not prices["filled"].any()
    assert {"pnode_id" in query for _, query, _ in server.seen} == {True, False}
    assert len(server.waits) == len(server.seen) - 1 and min(server.waits) > 8  # six a minute


def test_pjm_node_and_component(downloads):
    assert pjm(downloads, node="bge")["price_usd_per_mwh"][0] == 92
    assert set(pjm(downloads, node=51291, component="energy")["price_usd_per_mwh"]) == {30}
    with pytest.raises(InputError, match="no prices"):
        pjm(downloads, node=1)


def test_pjm_empty_page_is_not_the_end(server, downloads):
    server.page_rows, server.faults = 500, [None, (200, {"items": [], "totalRows": 720}, {})]
    with pytest.raises(FetchError, match="empty page at row 501 of 720"):
        pjm(downloads)


def test_pjm_needs_a_key_only_for_what_is_not_kept(downloads, monkeypatch):
    first = pjm(downloads)
    monkeypatch.delenv("PJM_API_KEY")
    assert pjm(downloads).equals(first)
    with pytest.raises(InputError, match="Set PJM_API_KEY"):
        pjm(downloads, "2025-08-01", "2025-08-02")


def test_open_meteo_history_and_forecast(downloads):
    history = meteo(downloads)
    assert history.height == (365 + 366) * 24 and history.row(0)[1:] == (5.0, 0.8, False)
    forecast = load_forecast(Forecast(source="open-meteo"), FARM, downloads, live=True)
    assert set(forecast["issued"]) == {NOW.replace(minute=0)} and forecast.drop_nulls("wave_height_m").height == 6 * 24


def test_ndbc_joins_years_and_scales_to_the_hub(server, downloads):
    rows = ndbc(server, downloads).select("wind_speed_mps", "wave_height_m").rows()
    assert rows == [(pytest.approx(5 * 20**0.11), 1.2), (pytest.approx(4 * 20**0.11), 0.9)]


@pytest.mark.parametrize("client", ["pjm", "open-meteo"])
def test_a_key_never_follows_a_redirect_to_another_host(server, downloads, monkeypatch, client):
    monkeypatch.setenv("OPEN_METEO_API_KEY", KEY)
    with provider() as other:
        server.faults = [(307, b"", {"Location": f"{other.url}/w.csv"})]
        with pytest.raises(FetchError, match="another host"):
            CLIENTS[client](server, downloads)
        assert other.seen == []


@pytest.mark.parametrize("key", [KEY, "s3cret-but-wrong"])
@pytest.mark.thorough
def test_keys_reach_no_log_message_or_file(server, tmp_path, monkeypatch, capsys, caplog, key):
    server.now = datetime.now(UTC)
    settings = {
        "PJM_API_KEY": key,
        "OPEN_METEO_API_KEY": key,
        "HOST_PJM_URL": server.url,
        "HOST_OPEN_METEO_URL": server.url + "/{service}",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("host_pipeline.sources.providers.pjm.REQUEST_INTERVAL_S", 0)
    farm, weather = {"latitude": 39.5, "longitude": -73.4}, {"source": "open-meteo", "file": []}
    path = write_study(tmp_path, farm=farm, weather=weather, prices={"source": "pjm"})
    with caplog.at_level(logging.DEBUG):
        status, out, err = command(capsys, "run", path, "--lake", tmp_path / "lake")
    assert status == (0 if key == KEY else 2), err
    assert any(route.startswith("/customer-archive-api/") for route, _, _ in server.seen)
    stored = [each.read_bytes() for each in (tmp_path / "lake").rglob("*") if each.is_file()]
    assert "s3cret" not in out + err + caplog.text and not any(b"s3cret" in each for each in stored)
    if key == KEY:
        asked = len(server.seen)
        assert command(capsys, "run", path, "--lake", tmp_path / "lake")[0] == 0 and len(server.seen) == asked
        assert pl.read_parquet(next((tmp_path / "lake").rglob("prices.parquet")))["price_usd_per_mwh"][0] == 95


def test_the_authors_files_are_verified(server, downloads, monkeypatch, tmp_path):
    monkeypatch.setitem(authors.FILES, "w.csv", authors.Published("repo/commit", hashlib.sha256(TABLE).hexdigest()))
    server.faults = [(500, b"", {})] * 2
    with pytest.raises(InputError, match=r"Download http.*/repo/commit/w.csv, save it as w.csv .* set HOST_DATA"):
        authors.authors_file("w.csv", downloads)
    server.files["/repo/commit/w.csv"] = TABLE + b"\n"
    with pytest.raises(InputError, match="checksum"):
        authors.authors_file("w.csv", downloads)
    server.files["/repo/commit/w.csv"] = TABLE
    assert authors.authors_file("w.csv", downloads).data == TABLE
    (tmp_path / "renamed.csv").write_bytes(TABLE)
    monkeypatch.setenv("HOST_DATA", str(tmp_path))
    assert authors.authors_file("w.csv", Downloads()).name.endswith("renamed.csv")


def recent(downloads, days_later):
    later = replace(downloads, now=NOW + timedelta(days_later))
    return load_weather(Weather(source="open-meteo"), FARM, period("2025-11-01", "2026-03-01"), later).frame


def test_history_fetches_only_what_is_new_and_replaces_what_it_outdates(server, downloads):
    recent(downloads, 0)
    files, server.seen[:] = len(list(downloads.folder.iterdir())), []
    assert recent(downloads, 1)["time"][-1].day == 5 and len(list(downloads.folder.iterdir())) == files
    assert [(query["start_date"], query["end_date"]) for _, query, _ in server.seen] == [
        ("2026-01-01", "2026-01-05")
    ] * 2


def test_an_incomplete_reply_is_asked_for_again(server, downloads):
    hours = {"time": [f"2025-11-01T{hour:02}:00" for hour in range(24)], "wave_height": [None] * 24}
    server.faults = [None, (200, {"hourly": hours, "hourly_units": {"wave_height": "m"}}, {})]
    assert recent(downloads, 0)["wave_height_m"][0] is None and recent(downloads, 1)["wave_height_m"][0] == 0.8
    server.faults = [None, (200, {"hourly": hours, "hourly_units": {"wave_height": "m"}}, {})]
    with pytest.raises(FetchError, match="null or zero"):
        load_forecast(Forecast(source="open-meteo"), FARM, downloads)
    assert load_forecast(Forecast(source="open-meteo"), FARM, downloads)["wave_height_m"][0] == 0.8


def test_a_throttle_is_waited_out_and_its_reason_is_told(server, downloads):
    server.faults = [(429, {"error": True, "reason": "Minutely API request limit exceeded."}, {})]
    assert meteo(downloads).height and server.waits == [61]
    server.faults = [(429, {"error": True, "reason": "Daily API request limit exceeded."}, {})]
    with pytest.raises(FetchError, match="Daily API request limit"):
        recent(downloads, 0)
    assert server.waits == [61]


def test_ndbc_says_with_status_200_that_a_year_is_missing(server, downloads):
    server.files["44025h2024.txt.gz"] = b"Unable to access data file\n"
    assert ndbc(server, downloads).height == 2 and len(list(downloads.folder.glob("*.body"))) == 2


def test_pruning_spares_what_a_backtest_or_a_recent_plan_needs(server, downloads, tmp_path):
    (tmp_path / "result").mkdir()
    for name, needed_by, days in (("kept", "result", 0), ("orphan", "deleted", 0), ("old", None, 0), ("new", None, 10)):
        server.files[f"/{name}"] = TABLE
        from_url(server, replace(downloads, needed_by=needed_by, now=NOW + timedelta(days)), f"/{name}")
    prune(downloads.folder, NOW + timedelta(20))
    left = {json.loads(file.read_bytes())["url"].rpartition("/")[2] for file in downloads.folder.glob("*.json")}
    assert left == {"kept", "new"} and len(list(downloads.folder.iterdir())) == 4
