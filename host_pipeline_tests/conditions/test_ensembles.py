"""Wind and waves each keep their own uncertainty, however many members the other has."""

import numpy as np
import pytest

from host_pipeline.conditions.forecasts.forecaster import make_forecaster
from host_pipeline.operations.explaining.notes import about_the_chances
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.sources.weather.forecast import load_forecast
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER, POWER_CURVES, PRICES
from host_pipeline_tests.support.farms import DAY, hourly_csv, write_study

HOURS, LIMIT_M = 48, 1.5


def breezes(count):
    return np.linspace(4, 6, count).tolist()


def outcomes(folder, wind, waves):
    """Each is a list of members, and a member is one value or one for each hour. Also gives the notes."""
    columns = {
        name + f"_member{number}" * (len(members) > 1): np.broadcast_to(member, HOURS)
        for name, members in (("wind_speed_mps", wind), ("Hs", waves))
        for number, member in enumerate(members)
    }
    study = load_study(write_study(folder, forecast={"file": "forecast.csv", "days": 2}))
    (folder / "forecast.csv").write_text(hourly_csv(**columns))
    forecast = load_forecast(study.forecast, study.farm, Downloads())
    curves = POWER_CURVES.from_rows(
        [
            {"turbine": name, "wind_speed_mps": mps, "power_fraction": 0}
            for name in study.farm.turbines
            for mps in (0, 30)
        ]
    )
    forecaster = make_forecaster(study, DAY, 2, forecast, BUOY_WEATHER.from_rows([]), PRICES.from_rows([]), curves)
    return *forecaster.outcomes(DAY, *forecaster.weather(DAY))[1].values(), " ".join(about_the_chances(forecaster, DAY))


def chance(values, limit=LIMIT_M, hours=slice(8, 16)):
    return (values[:, hours] <= limit).all(axis=1).mean()


def test_a_single_forecast_keeps_its_errors_beside_an_ensemble(tmp_path):
    wind, waves, _ = outcomes(tmp_path, [14], [1.45])
    assert 0.2 < chance(waves) < 0.7 and 0.2 < chance(wind, 15) < 0.8
    for count, copies in ((7, 1), (3, 3)):
        _, beside, said = outcomes(tmp_path, breezes(count), [1.45] * copies)
        assert chance(beside) == chance(waves) and "assumed errors for the waves:" in said
    beside, members, said = outcomes(tmp_path, [14], [1, 1.1, 2])
    assert (chance(beside, 15), chance(members)) == (chance(wind, 15), 2 / 3) and "for the wind:" in said


@pytest.mark.parametrize(("winds", "seas"), [(10, 6), (3, 7), (4, 4)])
def test_each_member_weighs_the_same(tmp_path, winds, seas):
    wind, waves, said = outcomes(tmp_path, breezes(winds), [2, *[0.5] * (seas - 1)])
    assert (chance(waves), chance(wind, 4)) == pytest.approx((1 - 1 / seas, 1 / winds)) and not said
    assert (wind[0, 0], waves[0, 0]) == (4, 2), "a member's wind and waves stay together"
    assert len(wind) == np.lcm(winds, seas)


def test_members_that_end_early_leave_the_later_hours_to_the_rest(tmp_path):
    def until(hour, wave_m):
        return np.where(np.arange(HOURS) < hour, wave_m, np.nan)

    members = [until(12, 2), until(24, 0.5), until(36, 2), until(44, 1.45)]
    waves = outcomes(tmp_path, breezes(4), members)[1]
    assert [chance(waves, hours=[hour]) for hour in (11, 12, 24, 44)] == pytest.approx([2 / 4, 2 / 3, 1 / 2, 0])
    assert 0.3 < chance(waves, hours=[40]) < 0.8, "the last member is a single forecast"


def test_a_hole_in_a_member_is_not_calm(tmp_path):
    holed = np.where(abs(np.arange(HOURS) - 12) < 2, np.nan, 0.6)
    assert chance(outcomes(tmp_path, breezes(2), [0.5, holed])[1]) == 0.5
