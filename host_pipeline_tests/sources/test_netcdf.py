"""NetCDF files as CF describes them, and as cfgrib writes them."""

from datetime import timedelta

import netCDF4
import numpy as np
import pytest

from host_pipeline import InputError
from host_pipeline_tests.support.field import FIRST, HOURS, hourly, read

SINCE = {"units": f"hours since {FIRST:%F %T}"}
ISSUE, VALID = SINCE | {"standard_name": "forecast_reference_time"}, SINCE | {"standard_name": "time"}
LEAD, SPEED, METRES = {"units": "hours", "standard_name": "forecast_period"}, {"units": "m s**-1"}, {"units": "m"}
TIME, SEA = {"time": ("time", range(4), SINCE)}, {"swh": ("time", 1, METRES)}
AT_10_M = 5 * 10**0.11  # 5 m/s, at the hub's 100 m


def netcdf(**variables):
    """Each has its axes, its values and its attributes. The first with an axis gives its size."""
    file = netCDF4.Dataset("made", "w", memory=1)
    for name, (axes, values, attributes) in variables.items():
        for axis, size in zip(axes.split(), np.shape(values), strict=False):
            if axis not in file.dimensions:
                file.createDimension(axis, size)
        variable = file.createVariable(name, "f8", axes.split())
        variable.setncatts(attributes)
        variable[...] = np.broadcast_to(values, variable.shape)
    return bytes(file.close())


def both(axes):
    return {"ws100": (axes, 5, SPEED), "swh": (axes, 1, METRES)}


def called(standard_name, **more):
    return {"standard_name": standard_name, "units": "m" if "wave" in standard_name else "m s-1", **more}


def stamps(folder, *files):
    """Issue and time, in hours."""
    rows = read(folder, "forecast", *files)[0]
    assert {row[3:] for row in rows} == {(5, 1)}
    return [tuple(each and (each - FIRST) // timedelta(hours=1) for each in (row[0], row[2])) for row in rows]


def weather(folder, keys=None, **variables):
    rows, said = read(folder, "weather", netcdf(**TIME, **variables), **keys or {})
    return pytest.approx(rows[0][1:], abs=1e-3), said


STEP, ONE_RUN = ("step", [6, 7], LEAD), [(-6, 0), (-6, 1)]
TWO_RUNS = {"time": ("time", [-6, -5], ISSUE), "step": STEP}


@pytest.mark.parametrize(
    ("clocks", "axes", "expected"),
    [
        ({"time": ("", -6, ISSUE), "step": STEP, "valid_time": ("step", [0, 1], VALID)}, "step", ONE_RUN),
        ({"time": ("", -6, SINCE), "valid_time": ("step", [0, 1], SINCE)}, "step", ONE_RUN),
        ({"time": ("", -6, ISSUE), "step": ("step", [216e11, 252e11], {"units": "nanoseconds"})}, "step", ONE_RUN),
        (
            {"time": ("time", [-6], ISSUE), "step": STEP, "valid_time": ("time step", [0, 1], VALID)},
            "time step",
            ONE_RUN,
        ),
        ({"time": ("time", [-6], SINCE), "step": STEP}, "step time", ONE_RUN),
        ({"time": ("time", [0, 1], VALID), "reftime": ("", -6, SINCE)}, "time", ONE_RUN),
        ({"time": ("time", [0, 1], VALID), "fp": ("time", [6, 7], LEAD)}, "time", ONE_RUN),
        (TWO_RUNS, "step time", [*ONE_RUN, (-5, 1), (-5, 2)]),
        (TWO_RUNS | {"step": ("", 24, LEAD)}, "time", [(None, 18), (None, 19)]),
        (TWO_RUNS | {"step": ("step", [24], LEAD)}, "time step", [(None, 18), (None, 19)]),
        (TWO_RUNS | {"step": ("", 0, LEAD), "valid_time": ("time", [-6, -5], VALID)}, "time", [(None, -6), (None, -5)]),
        ({"time": ("", -6, ISSUE), "step": ("", 1, {"units": "days"})}, "", [(-6, 18)]),
        ({"time": ("time", [-6], ISSUE), "step": ("step", [24], LEAD)}, "time step", [(-6, 18)]),
    ],
    ids=range(13),
)
def test_the_valid_time_is_the_issue_plus_the_step(tmp_path, clocks, axes, expected):
    assert stamps(tmp_path, netcdf(**clocks, **both(axes))) == expected


def test_wind_and_waves_of_two_runs_are_as_old_as_the_older(tmp_path):
    def run(issued, **variables):
        return netcdf(time=("", issued, ISSUE), valid_time=("step", [0, 1], VALID), **variables)

    wind, undated = run(-3, ws100=("step", 5, SPEED)), hourly("Hs", 1, times=HOURS[:2])
    assert stamps(tmp_path, wind, run(-6, swh=("step", 1, METRES))) == ONE_RUN
    assert stamps(tmp_path, wind, run(-6, ws100=("step", 5, SPEED)), undated) == [*ONE_RUN, (-3, 0), (-3, 1)]


def test_clocks_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match=r'file0: "step".*Give it units'):
        stamps(tmp_path, netcdf(time=("", 0, ISSUE), step=("step", [0, 1], {}), **both("step")))
    with pytest.raises(InputError, match='file0: "time" has a missing time'):
        stamps(tmp_path, netcdf(time=("time", [0, np.nan], SINCE), **both("time")))


@pytest.mark.parametrize(
    ("names", "height", "expected"),
    [
        (["u10", "v10"], ("heightAboveGround", 10, METRES), AT_10_M),
        (["si10"], ("heightAboveGround", 10, METRES), AT_10_M),
        (["u100", "v100"], ("heightAboveGround", 10, METRES), 5),
        (["u", "v"], ("z", 10, METRES | {"standard_name": "height"}), AT_10_M),
        (["ws"], ("height", 330, {"units": "ft"}), 5 * (100 / 100.584) ** 0.11),
        (["ws"], ("height", 0.01, {"units": "km"}), AT_10_M),
    ],
    ids=range(6),
)
def test_wind_beside_a_single_height(tmp_path, names, height, expected):
    name, value, attributes = height
    speeds = zip(names, [3, -4] if names[1:] else [5], strict=True)
    wind = {each: ("time", speed, SPEED | {"coordinates": name}) for each, speed in speeds}
    assert weather(tmp_path, **wind, **SEA, **{name: ("", value, attributes)}) == ((expected, 1), "")


def test_a_study_may_name_a_variable_with_or_without_its_height(tmp_path):
    mast = {"z": ("z", [10, 100, 2000], METRES), "foo": ("z time", [[5], [8], [30]], SPEED), **SEA}
    for name, expected in (("foo", 8), ("foo 10 m", AT_10_M), ("foo (m s**-1)", 8)):
        assert weather(tmp_path, {"wind_column": name}, **mast)[0] == (expected, 1)
    low = {"height": ("", 10, METRES), "si10": ("time", 5, SPEED | {"coordinates": "height"}), **SEA}
    for name in ("si10", "si10 10 m", "si10 10 m (m s**-1)"):
        assert weather(tmp_path, {"wind_column": name}, **low)[0] == (AT_10_M, 1)


@pytest.mark.parametrize("axes", ["run time height", "height run time", "time height run"])
def test_an_ensemble_keeps_its_heights_and_its_numbers(tmp_path, axes):
    own = {"run": ("run", [3, 7], {"standard_name": "realization"}), "height": ("height", [10, 100], METRES)}
    order = [["run", "time", "height"].index(axis) for axis in axes.split()]
    wind = np.transpose([[[1, 5]], [[2, 6]]], order)
    file = netcdf(**TIME, **own, foo=(axes, wind, called("wind_speed")), swh=("time run", [1, 2], METRES))
    for keys in ({}, {"wind_column": "foo"}):
        rows, said = read(tmp_path, "forecast", file, **keys)
        assert ({row[1:2] + row[3:] for row in rows}, said) == ({("3", 5, 1), ("7", 6, 2)}, "")


def test_an_ensemble_at_one_height(tmp_path):
    low = SPEED | {"coordinates": "height"}
    file = netcdf(**TIME, height=("", 10, METRES), ws=("number time", [[5], [5]], low), **SEA)
    assert [row[3] for row in read(tmp_path, "forecast", file)[0]] == pytest.approx([AT_10_M] * 8)


def test_a_file_for_each_member(tmp_path):
    def member(number):
        own = {"u100": 3, "v100": 4, "swh": number}
        labelled = {name: ("time", value, {"coordinates": "number"}) for name, value in own.items()}
        return netcdf(**TIME, number=("", number, {}), **labelled)

    assert {row[1:2] + row[3:] for row in read(tmp_path, "forecast", member(1), member(2))[0]} == {
        ("1", 5, 1),
        ("2", 5, 2),
    }
    assert read(tmp_path, "weather", member(2))[0][0][1:] == (5, 2)


def test_standard_names_find_what_names_do_not(tmp_path):
    sea = {"a": ("time", 100, called("sea_surface_wave_significant_height", units="cm")), "height": ("", 10, METRES)}
    winds = [
        {"b": ("time", 5 * 3600 / 1852, called("wind_speed", units="nautical_mile hour-1"))},
        {"uas": ("time", 3, called("eastward_wind")), "vas": ("time", 4, called("northward_wind"))},
        {"b": ("time", 5, called("wind_speed")), "c": ("time", 9, called("wind_speed", cell_methods="time: maximum"))},
        {"b": ("time", 5, called("wind_speed")), "ws": ("time", 1, called("wind_speed standard_error"))},
        {"b": ("time", 5, called("wind_speed")), "wspd": ("time", 9, called("wind_speed_of_gust"))},
    ]
    for wind in winds:
        assert weather(tmp_path, **sea, **wind) == ((AT_10_M, 1), "")
    assert weather(tmp_path, {"wind_column": "b", "wave_column": "a"}, **sea, **winds[0])[0] == (AT_10_M, 1)
    flagged = netcdf(**TIME, **sea, **winds[0], a_qc=("time", [4, 1, 1, 1], {}))
    assert [row[2] for row in read(tmp_path, "weather", flagged)[0]] == [None, 1, 1, 1]


def test_standard_names_overrule_names_that_mislead(tmp_path):
    swell = {"ws100": ("time", 5, SPEED), "hs": ("time", 1, called("sea_surface_swell_wave_significant_height"))}
    with pytest.raises(InputError, match="only wind sea or swell"):
        weather(tmp_path, **swell)
    assert weather(tmp_path, {"wave_column": "sea_surface_swell_wave_significant_height"}, **swell)[0] == (5, 1)
    current = {
        name: ("time", 0.3, called(f"{side}ward_sea_water_velocity")) for name, side in (("u", "east"), ("v", "north"))
    }
    with pytest.raises(InputError, match="no column for the wind speed"):
        weather(tmp_path, **current, **SEA)
    two = {"a": ("time", 5, called("wind_speed")), "b": ("time", 6, called("wind_speed")), **SEA}
    with pytest.raises(InputError, match=r'"wind_speed a .* or "wind_speed b .*wind_column'):
        weather(tmp_path, **two)
    for name in ("b", "wind_speed b"):
        assert weather(tmp_path, {"wind_column": name}, **two)[0] == (6, 1)


@pytest.mark.parametrize(("point", "is_far"), [((41, -70.5), False), ((41.25, 289.5), False), ((-70.5, 41), True)])
def test_a_file_from_elsewhere(tmp_path, point, is_far):
    top = {"farm": {"latitude": 41.05, "longitude": -70.5}}
    nc = netcdf(**TIME, lat=("lat", point[:1], {}), lon=("lon", point[1:], {}), **both("time lat lon"))
    for file in (nc, hourly("latitude,longitude,ws100,swh", *point, 5, 1)):
        assert ("km from the farm" in read(tmp_path, "weather", file, top=top)[1]) == is_far


def test_the_wind_in_a_wave_models_file_gives_way(tmp_path):
    hub = netcdf(**TIME, ws100=("time", [8, 8, 8, np.nan], SPEED))
    sea = netcdf(**TIME, **SEA, wind=("time", 5, SPEED))
    for section in ("weather", "forecast"):
        rows, said = read(tmp_path, section, sea, hub)
        assert ([row[-2] for row in rows], said) == ([8, 8, 8, None], "")
    assert read(tmp_path, "weather", sea, hub, duplicates="first")[0][0][1] == 5
    with pytest.raises(InputError, match="is 8 here and 5"):
        read(tmp_path, "weather", netcdf(**TIME, **both("time")), hub)
