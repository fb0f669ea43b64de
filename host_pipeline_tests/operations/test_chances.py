"""Chances rest on errors that were learned, or the briefing says that they do not."""

import re
from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest
import time_machine

from host_pipeline import InputError, plan_day
from host_pipeline.backtest.site_data import load_inputs, scored_forecasts
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm, plan, stored
from host_pipeline_tests.orchestration.test_delivery import live_farm, notes
from host_pipeline_tests.support.farms import DAY, START, command, hourly_csv, rough, steady, task, write_study
from host_pipeline_tests.support.servers import KEY, provider

EVENINGS, LIMIT_M = 12, 1.5
NO_HISTORY = {"weather": None, "access": {"max_wave_m": LIMIT_M}}


@pytest.fixture
def server(monkeypatch):
    with provider() as running:
        monkeypatch.setenv("HOST_OPEN_METEO_URL", running.url + "/{service}")
        yield running


@pytest.mark.slow
def test_a_wave_radar_shows_that_the_forecast_is_too_low(tmp_path, capsys):
    path = farm(tmp_path, recent_weather={"file": "radar.csv"}, **NO_HISTORY)
    for number in range(EVENINGS):
        day = PLAN_DAY + timedelta(number)
        evening = datetime.combine(day, time(), UTC) - timedelta(hours=7)
        forecast = hourly_csv(evening, wind_speed_mps=[6] * 130, Hs=[1.08] * 130, issued=[evening.isoformat()] * 130)
        (tmp_path / "forecast.csv").write_text(forecast)
        # It drops some hours of every day, and its file already holds what comes after the plan.
        (tmp_path / "radar.csv").write_text(hourly_csv(Hs=([1.8] * 17 + [np.nan] * 3 + [1.8] * 4) * 60))
        plan(capsys, path, day)
        if number == 0:
            assert "assumed errors for the wind and waves" in notes(path, day) and "is off" not in notes(path, day)
            assert stored(path, "windows.parquet", day)["chance"][0] > 0.9
    first = stored(path, "forecast_scores.parquet", day).row(0, named=True)
    assert (first["days"], first["wave_bias_m"], first["wave_bias_pct"]) == (EVENINGS - 1, -0.72, -40)
    assert first["wind_bias_mps"] is None and first["held_share"] == 0 and first["promised_chance"] > 0.8
    assert stored(path, "windows.parquet", day)["chance"][0] == 0
    page = stored(path, "briefing.html", day).read_text(encoding="utf-8")
    assert all(words in page for words in ("waves were 40% too low", "too high: 0 of", "assumed errors for the wind:"))


@pytest.mark.slow
def test_without_measurements_the_providers_past_days_teach_also_after_replans(tmp_path, capsys, server, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", KEY)
    server.down = {"archive": (403, {"error": True, "reason": "Not in your plan"}, {})}
    server.wave_m = lambda hour: 1.8 if hour < f"{server.now:%FT%R}" else 1.08
    path, first = live_farm(tmp_path, access={"max_wave_m": LIMIT_M})
    for day in (first + timedelta(number) for number in range(EVENINGS + 1)):
        for hours in (-7, 3) if day < first + timedelta(EVENINGS) else (-7,):
            server.now = datetime.combine(day, time(), UTC) + timedelta(hours=hours)
            with time_machine.travel(server.now):
                plan(capsys, path, day)
    assert "learned from the provider's own past days" in notes(path, day) and "assumed" not in notes(path, day)
    assert stored(path, "windows.parquet", day)["chance"][0] < 0.2
    assert stored(path, "forecast_scores.parquet", day)["waves_against"][0] == "provider"


def test_measurements_that_cannot_be_read_stop_no_plan(tmp_path):
    path = farm(tmp_path, recent_weather={"file": "gone.csv"})
    result = plan_day(path, PLAN_DAY)
    assert result.timetable.height and "gone.csv: no such file" in " ".join(result.plan_summary["notes"][0])


def test_no_chance_is_shown_as_certain(tmp_path, capsys):
    _, out, _ = command(capsys, "plan", path := farm(tmp_path), "--date", PLAN_DAY, "--lake", tmp_path / "lake")
    assert stored(path, "sailings.parquet")["chance"][0] == 1
    for text in (out, *(stored(path, name).read_text(encoding="utf-8") for name in ("briefing.html", "timetable.ics"))):
        text = text.replace("\n ", "").lower()
        assert "over 95%" in text and "100%" not in re.sub(r"(?s)<style.*?</style>|<[^>]*>", "", text)


@pytest.mark.thorough
def test_a_fetched_forecast_serves_three_days_ahead_with_that_leads_errors(tmp_path, capsys, server):
    server.wave_m = lambda hour: 1.3
    path, tomorrow = live_farm(tmp_path, **NO_HISTORY)
    days = tomorrow, tomorrow + timedelta(2)
    outs = [command(capsys, "plan", path, "--date", day, "--lake", tmp_path / "lake") for day in days]
    assert [status for status, _, _ in outs] == [0, 0] and "Weather data by Open-Meteo.com" in outs[0][1]
    near, far = (stored(path, "windows.parquet", day).filter(day=days[1]).row(0, named=True) for day in days)
    assert near["lead_days"] == far["lead_days"] == 2
    summary = stored(path, "plan_summary.parquet", days[1]).row(0, named=True)
    assert summary["forecast_fetched"] == summary["forecast_issued"] is not None
    assert "The forecast was fetched on" in stored(path, "briefing.html", days[1]).read_text(encoding="utf-8")
    (tmp_path / "orders.csv").write_text("order,turbine,due,repair_hours\n")  # so that each promises the whole day
    chances = [plan_day(path, day).windows for day in days]
    assert chances[0].filter(day=days[1])["chance"][0] == chances[1]["chance"][0] < chances[0]["chance"][0]


def test_a_forecast_is_stale_by_its_age_when_the_plan_is_made(tmp_path):
    path = farm(tmp_path)
    (tmp_path / "forecast.csv").write_text(hourly_csv(wind=[6] * 999, Hs=[1] * 999, issued=["2021-03-28T12:00Z"] * 999))
    assert plan_day(path, PLAN_DAY, at="2021-03-28 13:00").timetable.height
    with pytest.raises(InputError, match="stale"):
        plan_day(path, PLAN_DAY, at="2021-03-30 17:00")


def test_a_backtests_scores_against_a_plain_loop(tmp_path):
    wind, wave = rough(3, 40)
    backtest = {"tasks": [task(1, 5, 6)], "first_day": DAY + timedelta(15), "scenarios": 10}
    path = write_study(tmp_path, (wind, wave), forecast={"file": "forecast.csv", "days": 2}, backtest=backtest)
    (tmp_path / "forecast.csv").write_text(hourly_csv(START, wind_speed_mps=wind + 1, Hs=(0.8 * wave).round(3)))
    study = load_study(path)
    inputs = load_inputs(study, Downloads())
    first, second = scored_forecasts(study, inputs.forecast, inputs.weather, inputs.prices, inputs.curves).to_dicts()
    scored = wave[15 * 24 :][: first["days"] * 24]
    assert (first["wind_bias_mps"], first["wind_spread_mps"], first["wave_bias_pct"]) == (1, 0, -20)
    assert first["wave_spread_m"] == second["wave_spread_m"] == pytest.approx(0.2 * scored.std(), abs=1e-3)
    # The errors never vary, so once they are learned each window's chance is all but its outcome.
    assert first["windows"] >= 10 and 0 < first["held_share"] < 1
    assert first["promised_chance"] == pytest.approx(first["held_share"], abs=0.1)


def test_an_ensemble_needs_no_note(tmp_path):
    path = farm(tmp_path, **NO_HISTORY)
    wind, wave = steady(60)
    winds = {"ws100_member1": wind, "ws100_member2": wind + 1}
    (tmp_path / "forecast.csv").write_text(hourly_csv(**winds, Hs_member1=wave, Hs_member2=4 * wave))
    result = plan_day(path, PLAN_DAY)
    assert result.windows.select(pl.col("chance").unique()).item() == 0.5
    assert "assumed errors" not in " ".join(result.plan_summary["notes"][0])
