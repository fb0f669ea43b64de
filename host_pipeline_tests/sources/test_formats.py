"""NetCDF, nested JSON, formats that are not read, and files that would take all the memory."""

import io
import json
import sys
import zipfile

import netCDF4
import numpy as np
import pytest
import xlsxwriter

from host_pipeline import InputError
from host_pipeline.sources.tabular import formats
from host_pipeline_tests.sources.test_field_files import ods, xlsx, zipped
from host_pipeline_tests.support.field import HOURS, hourly, read

WAVES = [1.0, 1.25, 1.5, 1.75]


def netcdf(folder, axes, variables, kind="NETCDF4", time="time"):
    """`variables` gives each one's axes besides the time, its values and its attributes."""
    with netCDF4.Dataset(folder / "made.nc", "w", format=kind) as file:
        for name, size in {time: len(HOURS), **axes}.items():
            file.createDimension(name, size)
        clock = file.createVariable(time, "f8", (time,))
        clock.units, clock[:] = "days since 1950-01-01", [26011 + hour / 24 for hour in range(4)]
        for name, (own_axes, values, attributes) in variables.items():
            variable = file.createVariable(name, "i2", (time, *own_axes), fill_value=-32767)
            variable.setncatts({"scale_factor": 0.01, **attributes})
            variable[:] = np.ma.masked_equal(np.array(values, dtype=float), -1).reshape(variable.shape)
    return (folder / "made.nc").read_bytes()


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_reanalysis_point_in_a_zip_of_two_files(tmp_path, kind):
    point, speed = {"latitude": 1, "longitude": 1}, {"units": "m s**-1"}
    wind = {"u100": (point, [-3] * 4, speed), "v100": (point, [4] * 4, speed)}
    sea = {"swh": (point, WAVES, {"units": "m"}), "shww": (point, [0.2] * 4, {"units": "m"})}
    files = {f"{name}.nc": netcdf(tmp_path, point, own, kind, "valid_time") for name, own in (("a", wind), ("b", sea))}
    assert read(tmp_path, "weather", zipped(files)) == ([*zip(HOURS, [5] * 4, WAVES, strict=True)], "")


def test_a_buoy_with_levels_and_flags(tmp_path):
    variables = {
        "WSPD": (["DEPTH"], [[7, -1]] * 4, {"units": "m s-1"}),
        "VHM0": (["DEPTH"], [[-1, each] for each in WAVES], {"units": "m"}),
        "VHM0_QC": (["DEPTH"], [[9, 1], [9, 4], [9, 1], [9, 1]], {}),
        "TEMP": (["DEPTH"], [[8, 7]] * 4, {"units": "degrees_C"}),
    }
    file = netcdf(tmp_path, {"DEPTH": 2}, variables, time="TIME")
    rows, said = read(tmp_path, "weather", file, wind_height_m=100, max_gap_hours=0)
    assert [row[1:] for row in rows] == [(7, 1), (7, None), (7, 1.5), (7, 1.75)] and "VHM0_QC" in said


def test_an_ensemble_and_a_grid(tmp_path):
    def along(axis):
        variables = {"ws100": ([axis], [[5, 6]] * 4, {"units": "m/s"}), "swh": ([axis], [[1, 2]] * 4, {"units": "m"})}
        return read(tmp_path, "forecast", netcdf(tmp_path, {axis: 2}, variables))[0]

    assert {row[1:2] + row[3:] for row in along("number")} == {("0", 5, 1), ("1", 6, 2)}
    with pytest.raises(InputError, match=r"along latitude. Cut the file to the one point"):
        along("latitude")


def test_netcdf_that_is_damaged_or_lacks_its_library(tmp_path, monkeypatch):
    file = netcdf(tmp_path, {}, {"swh": ([], WAVES, {})})
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        read(tmp_path, "weather", file[:300])
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r"host-pipeline\[netcdf\]"):
        read(tmp_path, "weather", file)


def test_nested_json(tmp_path):
    def feature(units, details):
        series = [
            {
                "time": f"{time:%FT%TZ}",
                "data": {"instant": {"details": details}, "next_1_hours": {"summary": {"a": "b"}}},
            }
            for time in HOURS
        ]
        return json.dumps({"type": "Feature", "properties": {"meta": {"units": units}, "timeseries": series}})

    air = feature({"wind_speed": "km/h"}, {"wind_from_direction": 200, "wind_speed": 18, "wind_speed_of_gust": 50})
    sea = feature({}, {"sea_surface_wave_height": 1.5, "sea_water_speed": 0.3})
    assert [row[2:] for row in read(tmp_path, "forecast", air, sea)[0]] == [(time, 5, 1.5) for time in HOURS]
    by_quantity = {name: {"values": [{"validTime": "2021-03-20", "value": 1}]} for name in ("temperature", "windSpeed")}
    with pytest.raises(InputError, match=r"several separate series. Convert"):
        read(tmp_path, "forecast", json.dumps({"properties": by_quantity}))


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (b"GRIB\x00\x00\x00\x02", "a GRIB file.*NetCDF or CSV"),
        (b"%PDF-1.7", "a PDF.*CSV"),
        (b"ARROW1\x00", "Feather.*Parquet"),
        (b"SQLite format 3\x00", "SQLite.*CSV"),
        (b"7z\xbc\xaf", "archive.*Unpack"),
        (b"\x07\x03", "unknown binary format. Convert it to CSV"),
    ],
)
def test_another_binary_format_is_named(tmp_path, start, named):
    with pytest.raises(InputError, match=named):
        read(tmp_path, "weather", start + bytes(range(256)) * 4)


def with_stray(cell):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet("Buoy")
        for number, line in enumerate(hourly("wind_speed_mps,Hs", 5, 1).split()):
            sheet.write_row(number, 0, line.split(","))
        book.add_worksheet("Other").write(cell, "x")
        sheet.write(cell, " ")
    return buffer.getvalue()


@pytest.mark.thorough
def test_a_stray_cell_is_named_before_its_range_is_filled_in(tmp_path):
    with pytest.raises(InputError, match=r'sheet "Buoy": it reaches down to CQ1048576.*Clear'):
        read(tmp_path, "weather", with_stray("CQ1048576"))
    assert [len(read(tmp_path, "weather", with_stray(cell))[0]) for cell in ("D300000", "XFD9")] == [4, 4]


@pytest.mark.parametrize("workbook", [ods, xlsx])
def test_a_stray_cell_in_other_writers_files(tmp_path, workbook):
    far_row = (
        b'<table:table-row table:number-rows-repeated="999998"/><table:table-row><table:table-cell '
        b'table:number-columns-repeated="94"/><table:table-cell office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table>"
    )
    with zipfile.ZipFile(io.BytesIO(workbook())) as archive:
        parts = {name: archive.read(name).replace(b"</table:table>", far_row) for name in archive.namelist()}
    parts = {name: data.replace(b'<c r="D2"', b"<c s='0' r='CQ1000001'") for name, data in parts.items()}
    with pytest.raises(InputError, match="down to CQ1000001"):
        read(tmp_path, "operations", zipped(parts))


@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n"])
def test_the_row_limit_holds_for_every_line_ending(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(formats, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        read(tmp_path, "weather", hourly("wind,Hs", 5, 1).replace("\n", ending))
