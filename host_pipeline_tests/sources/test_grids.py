"""Eastings and northings whose unit is not their grid's."""

from functools import cache

import pyproj
import pytest

from host_pipeline import InputError, account
from host_pipeline.files import File
from host_pipeline.sources.layout.farm_layout import read_layout

POSITION, US_FOOT_M = (40.3, -73.5), 1200 / 3937
GRIDS = {"EPSG:2263": US_FOOT_M, "EPSG:32618": 1}


@cache
def in_metres(crs, position):
    own = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*position[::-1])
    return [each * pyproj.CRS(crs).axis_info[0].unit_conversion_factor for each in own]


def read(crs, header, unit_m, more="", position=POSITION):
    east, north = (each / unit_m for each in in_metres(crs, position))
    with account.kept() as said:
        layout = read_layout(File("layout.csv", f"turbine,{header}\nA01,{east:.5f},{north:.5f}{more}".encode()), crs)
    return pytest.approx(layout["positions"]["A01"], abs=3e-7), " ".join(each.text for each in said)


@pytest.mark.parametrize("crs", GRIDS)
def test_the_columns_unit_is_followed(crs):
    headers = {
        1: ["Easting (m),Northing (m)", "x_m,y_m", "X [metres],Y", "E,N\n,m,m"],
        1000: ["x (km),y (km)", "x_kilometres,y_kilometres"],
        US_FOOT_M: ["X (US survey feet),Y (US survey feet)", "x_ftUS,y_ftUS", "X_USft,Y_USft", "x usft,y usft"],
        0.3048: ["X (intl ft),Y (intl ft)", "Easting international feet,Northing international feet"],
    }
    headers[0.3048 if GRIDS[crs] == 1 else US_FOOT_M] += ["x (ft),y (ft)", "EASTING_FEET,NORTHING_FEET"]
    headers[GRIDS[crs]] += ["x,y"]
    for unit_m, spellings in headers.items():
        for header in spellings:
            assert read(crs, header, unit_m) == (list(POSITION), ""), header
    assert read(crs, "x,y,Units", 1, ",metres")[0] == list(POSITION)


def test_a_grid_with_heights_or_in_international_feet():
    assert read("EPSG:2263+6360", "x (m),y (m)", 1) == (list(POSITION), "")
    for header, unit_m in (("x (ft),y (ft)", 0.3048), ("x (US ft),y (US ft)", US_FOOT_M), ("x (m),y (m)", 1)):
        assert read("EPSG:2273", header, unit_m, position=(33, -78.5))[0] == [33, -78.5]


def test_an_unstated_unit_that_misplaces_the_farm_is_questioned():
    assert "the US survey foot" in (said := read("EPSG:2263", "x,y", 1)[1]) and "easting (m)" in said
    with pytest.raises(InputError, match=r"layout.csv, line 2.*easting \(ft\)"):
        read("EPSG:32118", "x,y", US_FOOT_M)
