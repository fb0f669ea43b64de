"""Against the authors' results and the real files."""

import json
import tomllib
from datetime import date
from operator import attrgetter

import numpy as np
import polars as pl
import pytest

from host_pipeline import InputError, run_study
from host_pipeline.conditions.power.curves import study_curves
from host_pipeline.conditions.quality import curve_findings
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.sections.data_sources import Prices, Weather
from host_pipeline.study.sections.farm import Farm
from host_pipeline_tests.support.checker import check
from host_pipeline_tests.support.farms import all_tables, command, task, toml, write_study


def variation(reference, folder, name, **sections):
    text = (reference / "studies" / name).read_text().replace("../data", (reference / "data").as_posix())
    study = tomllib.loads(text)
    study |= {key: study.get(key, {}) | section for key, section in sections.items()}
    (folder / name).write_text("".join(f"{key} = {toml(value)}\n" for key, value in study.items()))
    return folder / name


@pytest.mark.thorough
def test_every_three_turbine_case_matches_to_the_dollar(reference, tmp_path, solver):
    comed = tomllib.loads(variation(reference, tmp_path, "case2.toml").read_text())["prices"]
    cases = json.loads((reference / "reference" / "three_turbine_cases.json").read_text())
    assert cases
    for case in cases:
        tasks = [
            task(number + 1, *each)
            for number, each in enumerate(zip(case["residual_life_days"], case["repair_hours"], strict=True))
        ]
        path = variation(
            reference,
            tmp_path,
            "three_turbines.toml",
            prices=(comed if case["prices"] == "comed" else {}) | {"saleable_fraction": case["saleable_fraction"]},
            planning={"solver": solver},
            backtest={"first_day": date.fromisoformat(case["first_day"]), "tasks": tasks, "lower_bound": False},
        )
        tables = all_tables(path)
        kpis = tables["kpis"].row(0, named=True)
        assert kpis["total_cost_usd"] == pytest.approx(case["total_cost_usd"], abs=1), case
        assert all(
            kpis[name] == case[name] for name in ("vessel_rentals", "vessel_dispatches", "pm_actions", "cm_actions")
        )
        assert set(tables["solves"]["solver"]) == {solver}
        check(path, tables)


def mean_costs(tables):
    return dict(tables["kpis"].group_by("strategy").agg(pl.mean("total_cost_usd")).rows())


@pytest.mark.slow
@pytest.mark.parametrize("case", ["case1.toml", "case2.toml"])
def test_case_studies(reference, tmp_path, case):
    strategies = ["host", "besn", "pbos", "tbs", "cms", "host-plus", "hindsight"]
    path = variation(reference, tmp_path, case, backtest={"strategies": strategies})
    tables = all_tables(path)
    check(path, tables)
    means, kpis = mean_costs(tables), tables["kpis"]
    assert set(tables["solves"].filter(pl.col("strategy") != "hindsight")["solver"]) == {"gurobi"}
    assert (kpis["total_cost_usd"] >= kpis["hindsight_cost_usd"] - 0.5).all()
    assert means["host-plus"] <= 1.01 * means["hindsight"]
    if case == "case2.toml":
        assert means["host"] == pytest.approx(74_700, rel=0.10)
        return
    published = pl.read_csv(reference / "reference" / "case_study_1_published.csv")
    for strategy, tolerance in {"host": 0.04, "besn": 0.05, "cms": 0.05, "pbos": 0.08}.items():
        assert means[strategy] == pytest.approx(
            published.filter(strategy=strategy)["total_cost_usd"].mean(), rel=tolerance
        )
    ours, theirs = (each.filter(strategy="host").sort("scenario")["total_cost_usd"] for each in (kpis, published))
    assert np.corrcoef(ours, theirs)[0, 1] >= 0.9


@pytest.mark.slow
def test_host_plus_beats_host_on_real_forecasts(reference):
    path = reference / "studies" / "e05_forecasts.toml"
    tables = all_tables(path)
    check(path, tables)
    means = mean_costs(tables)
    assert means["hindsight"] < means["host-plus"] <= 0.92 * means["host"]
    assert tables["cancellations"].filter(strategy="host").height


@pytest.mark.thorough
def test_the_pip_licence_covers_30_turbines(reference, tmp_path):
    tasks = [task(number + 1, 5 * (number % 10 + 1), 8) for number in range(30)]
    backtest = {"tasks": tasks, "scenarios": 1}
    path = variation(
        reference,
        tmp_path,
        "case1.toml",
        farm={"turbines": 30},
        crews={"count": 4},
        planning={"solver": "gurobi"},
        backtest=backtest,
    )
    assert run_study(path).kpis["tasks_not_placed"].to_list() == [0] * 5


def test_a_planners_day(reference, tmp_path, capsys):
    status, out, _ = command(
        capsys, "plan", reference / "studies" / "daily.toml", "--date", "2019-09-29", "--lake", tmp_path, "--json"
    )
    plan = json.loads(out)
    assert status == 0
    assert sorted(row["order"] for row in plan["timetable"] + plan["outlook"]) == [
        "WO-102",
        "WO-103",
        "WO-104",
        "WO-105",
    ]
    assert [plan["timetable"][0][name] for name in ("order", "kind", "start")] == [
        "WO-103",
        "corrective",
        "2019-09-29T07:00:00-04:00",
    ]


@pytest.mark.parametrize("name", ["case1", "e05"])
def test_built_in_studies_run_from_a_local_folder(reference, tmp_path, capsys, monkeypatch, name):
    monkeypatch.setenv("HOST_DATA", str(reference / "data"))
    assert command(capsys, "check", name, "--lake", tmp_path)[0] == 0
    ours, theirs = load_study(name), load_study(reference / "studies" / f"{name.replace('e05', 'e05_forecasts')}.toml")
    for each in (
        "backtest.scenario_days",
        "backtest.strategies",
        "costs",
        "crews",
        "access",
        "planning",
        "weather.seed",
    ):
        assert attrgetter(each)(ours) == attrgetter(each)(theirs)
    assert [each.residual_life_days for each in ours.tasks] == [each.residual_life_days for each in theirs.tasks]


@pytest.mark.parametrize(
    ("name", "at_8_mps"), [("scada_dswe_inland_WT1.csv", (0.40, 0.48)), ("scada_kaggle_T1.csv", (0.35, 0.44))]
)
def test_real_scada_gives_a_sensible_curve(reference, tmp_path, name, at_8_mps):
    curves = study_curves(
        load_study(write_study(tmp_path, power_curve={"file": str(reference / "data" / name)})), Downloads()
    )
    speed, power = curves.filter(turbine="WT1").select("wind_speed_mps", "power_fraction").to_numpy().T
    assert at_8_mps[0] < np.interp(8, speed, power) < at_8_mps[1]
    assert np.interp(2, speed, power) == 0 and np.interp([15, 20], speed, power).min() > 0.95
    assert curve_findings(curves)[0].passed


def weather_of(reference, *names, **options):
    return load_weather(
        Weather(file=[str(reference / "data" / name) for name in names], **options), Farm(), None, Downloads()
    ).frame


@pytest.mark.parametrize(
    ("name", "hours"), [("ndbc_44013_realtime2.txt", 1000), ("ndbc_46097_historical_201908.txt", 740)]
)
def test_real_ndbc_files(reference, name, hours):
    weather = weather_of(reference, name).drop_nulls()
    assert weather.height > hours and weather["wave_height_m"].max() < 6 and 4 < weather["wind_speed_mps"].mean() < 10


@pytest.mark.thorough
def test_real_wind_files_join_a_wave_file(reference, tmp_path):
    (tmp_path / "waves.csv").write_text("time,Hs\n2022-01-29T00:00Z,1.0\n")
    lidar = weather_of(reference, "nyserda_E05SW_10min_58m_only.csv", tmp_path / "waves.csv")
    assert str(lidar["time"][0]) == "2022-01-29 00:00:00+00:00" and 9 < lidar["wind_speed_mps"].mean() < 11
    archive = weather_of(reference, "openmeteo_archive_wind100m.csv", tmp_path / "waves.csv")
    assert archive.drop_nulls("wind_speed_mps")["wind_speed_mps"][0] == 10.15
    both = weather_of(reference, "openmeteo_forecast_wind10m.json", "openmeteo_marine_wave_height.json")
    assert both.drop_nulls("wind_speed_mps")["time"][0].hour == 22  # midnight in Zagreb
    with pytest.raises(InputError, match="no column for the wave height"):
        weather_of(reference, "nyserda_E05SW_10min_58m_only.csv")


def test_real_pjm_exports(reference):
    def prices(name, **options):
        return load_prices(
            Prices(file=[str(reference / "data" / name)], **options), Farm().zone, None, Downloads()
        ).frame

    year = prices("pjm_da_hrl_lmps_rto_2025.csv")
    assert year.height == year.drop_nulls().height == 364 * 24 + 1 and not year["filled"].any()
    assert prices("pjm_da_hrl_lmps_hubs_2025.csv", node="New Jersey Hub").height > 1000
    with pytest.raises(InputError, match=r"12 nodes.*NEW JERSEY HUB"):
        prices("pjm_da_hrl_lmps_hubs_2025.csv")
