"""What a file says of itself counts, and a file that is not read is refused with a remedy that works."""

import io
import json
import zipfile
from datetime import timedelta

import pytest

from host_pipeline import InputError, account
from host_pipeline.files import File
from host_pipeline.sources.layout.farm_layout import read_layout
from host_pipeline_tests.support.field import HOURS, hourly, read

NEW_YORK = {"farm": {"turbines": ["A01", "A02"], "timezone": "America/New_York"}}
ORDERS = "order,turbine,due,hours\n1,A01,2021-04-01,6.5\n"
LAYOUT = "name,latitude,longitude\nA01,41.1,-71.5\nA02,41.11,-71.5\nA03,41.12,-71.5\n"


def orders(folder, text, **keys):
    return read(folder, "operations", text, top=NEW_YORK, **keys)


def layout(text, name="layout.csv"):
    with account.kept() as said:
        found = read_layout(File(name, text if isinstance(text, bytes) else text.encode()), None)
    return found, " ".join(each.text for each in said)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("6.5", "06:30:00"),
        ("6.5", "6h 30m"),
        ("6.5", "PT6H30M"),
        ("04-01", "04-01-00.00.00"),
        ("04-01", "04-01-13.05.00.000"),
    ],
)
def test_hours_and_days_as_maintenance_systems_write_them(tmp_path, old, new):
    assert orders(tmp_path, ORDERS.replace(old, new))[0] == orders(tmp_path, ORDERS)[0]


@pytest.mark.parametrize("title", ["# Time zone: UTC", "All times are in UTC", "TZ=GMT"])
def test_a_zone_above_the_orders_counts(tmp_path, title):
    text = "order,turbine,due,hours,failed\n1,A01,,2,2021-03-{}\n"
    assert orders(tmp_path, f"{title}\n" + text.format("10 01:30"))[0] == orders(tmp_path, text.format("09"))[0]


def test_of_several_codes_in_a_status_the_strictest_holds(tmp_path):
    text = "order,turbine,due,hours,status\n1,A01,,2,REL NMAT\n2,A01,,2,REL  TECO\n3,A01,,2,not completed\n"
    rows, said = orders(tmp_path, text, status={"closed": ["TECO"], "open": ["REL"]})
    assert len(rows) == 2 and "the status NMAT, not completed are planned as open" in said


def test_rows_of_an_order_that_differ_only_in_a_column_that_is_not_read_never_count_once(tmp_path):
    text = "order,TASKID,turbine,due,hours\n" + "".join(f"1,{task},A01,2021-04-01,2\n" for task in (10, 20, 30))
    six_hours = orders(tmp_path, ORDERS.replace("6.5", "6"))[0]
    assert orders(tmp_path, text)[0] == six_hours
    with pytest.raises(InputError, match=r'line 3: .* differs only under "Seq"\. .* operation = "Seq"'):
        orders(tmp_path, text := text.replace("TASKID", "Seq"))
    assert orders(tmp_path, text, columns={"operation": "Seq"})[0] == six_hours


def test_a_list_of_failures_is_told_which_columns_to_add(tmp_path):
    with pytest.raises(InputError, match=r"(?s)order number\. .* Add it.*due day\. .* Add it"):
        orders(tmp_path, "Turbine_ID,failed,Remarks,Hours\nA01,2021-03-04,Pump,8\n")


@pytest.mark.parametrize(
    "legend", ["#wind_speed_100m;wind;knots", "# wind_speed_100m: kts", "wind_speed_100m,Wind at hub,[kn]"]
)
def test_a_legend_gives_a_columns_unit(tmp_path, legend):
    rows, _ = read(tmp_path, "weather", f"{legend}\n" + hourly("wind_speed_100m,Hs", 10, 1))
    assert rows[0][1] == pytest.approx(5.144, abs=0.001)


@pytest.mark.parametrize("header", ["Datum,Tijd", "Date,Klokkeslett"])
def test_a_date_beside_a_time_of_day_is_one_time(tmp_path, header):
    text = f"{header},Price [USD/MWhr]\n" + "".join(f"{hour:%d-%m-%Y,%H:%M},{hour.hour}\n" for hour in HOURS)
    assert read(tmp_path, "prices", text)[0] == [(hour, hour.hour) for hour in HOURS]


def test_two_time_columns_that_say_the_same_leave_nothing_in_doubt(tmp_path):
    text = hourly("Interval Start,LMP", [f"{hour:%FT%RZ}" for hour in HOURS], 40)
    assert read(tmp_path, "prices", text)[0] == [(hour, 40) for hour in HOURS]


def test_wind_in_two_files_is_settled_by_naming_its_column(tmp_path):
    files = hourly("wind_speed_100m", 9), hourly("ws100,Hs", 7, 1)
    with pytest.raises(InputError, match=r"Choose one with wind_column in \[weather\]"):
        read(tmp_path, "weather", *files)
    assert read(tmp_path, "weather", *files, wind_column="wind_speed_100m")[0][0][1:] == (9, 1)


def test_files_that_head_every_quantity_alike_are_told_apart_by_their_units(tmp_path):
    keys = {"wind_column": "Value", "wave_column": "Value", "wind_height_m": 100}
    assert read(tmp_path, "weather", hourly("Value (m)", 1), hourly("Value (m/s)", 9), **keys)[0][0][1:] == (9, 1)
    with pytest.raises(InputError, match="Rename it to what it holds"):
        read(tmp_path, "weather", hourly("Value", 1), hourly("Value", 9), **keys)


ONE_BELOW_ANOTHER = hourly("variable,value", "WSPD", 9) + hourly("variable,value", "VHM0", 1).split("\n", 1)[1]
ACROSS = "".join(
    f"{name},{','.join([cell] * 8)}\n"
    for name, cell in (("Time", "2021-03-20 06:00"), ("Wind speed", "9"), ("Hs", "1"))
)


@pytest.mark.parametrize("keys", [{}, {"wind_column": "value"}], ids=["as it is", "with a column named"])
@pytest.mark.parametrize(
    ("text", "remedy"), [(ONE_BELOW_ANOTHER, "Pivot"), (ACROSS, "Transpose")], ids=["long", "across"]
)
def test_a_table_in_another_shape_is_told_how_to_turn(tmp_path, text, remedy, keys):
    with pytest.raises(InputError, match=f"{remedy} the table"):
        read(tmp_path, "forecast", text, **keys)


def kmz():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (
            "a.xls",
            "<table>" + "<tr><td>A01</td><td>41</td><td>-71</td></tr>" * 2,
            "a table in HTML or XML.* save it as",
        ),
        ("a.kml", '<?xml version="1.0"?>\n<kml><Placemark/></kml>', "KML.* Convert it to GeoJSON"),
        ("a.kmz", kmz(), "a KMZ file.* Convert it to GeoJSON"),
        ("a.xml", '<?xml version="1.0"?><Farm>' + "<Turbine/>" * 9, "an XML file.* Convert it to CSV"),
        (
            "a.txt",
            "name: Bank\nlayouts:\n  - coordinates:\n      x: [1, 2]\n      y: [3, 4]\n",
            "YAML.* Convert it to CSV",
        ),
        ("a.csv", "<html><body><table><tr><td>Not found</td></tr></table>", 'It says: "Not found"'),
    ],
    ids=["html", "kml", "kmz", "xml", "yaml", "a failed download"],
)
def test_a_format_that_is_not_read_is_named(name, content, words):
    with pytest.raises(InputError, match=words):
        layout(content, name)


def geojson(geometry, **properties):
    rows = [line.split(",") for line in LAYOUT.split()[1:]]
    features = [
        {"properties": {"name": name, **properties}, "geometry": geometry([float(east), float(north)])}
        for name, north, east in rows
    ]
    return json.dumps({"features": features})


@pytest.mark.parametrize(
    "text",
    [
        LAYOUT.replace("41.11", "41°06'.6N"),
        LAYOUT.replace("name", "Title"),
        geojson(lambda point: {"type": "MultiPoint", "coordinates": [point]}),
        geojson(lambda point: {"type": "Point", "coordinates": point}, power="generator"),
    ],
    ids=["a mark before the decimals", "title", "sets of one point", "a word under power"],
)
def test_layouts_as_charts_and_maps_give_them(text):
    found, tidy = layout(text)[0], layout(LAYOUT)[0]
    assert (
        found["positions"] == {name: pytest.approx(at) for name, at in tidy["positions"].items()}
        and not found["ratings"]
    )


@pytest.mark.parametrize(
    ("name", "remark", "is_a_substation"),
    [
        ("X1", "Offshore substation", True),
        ("OSS-1", "", True),
        ("X1", "Turbine by the substation", False),
        ("X1", "Cable to OSS", False),
    ],
)
def test_a_row_that_calls_itself_a_substation_is_one(name, remark, is_a_substation):
    found, said = layout(LAYOUT.replace("longitude", "longitude,remark") + f"{name},41.13,-71.5,{remark}\n")
    assert (name in found["structures"]) == (f"{name} is taken for a structure" in said) == is_a_substation
    assert (name in found["turbines"]) != is_a_substation


@pytest.mark.parametrize("title", ["# Issued: 2021-03-19 18:00 UTC", "Model run,2021-03-19T19:00+01:00"])
def test_a_forecast_is_as_old_as_it_says_above_its_header(tmp_path, title):
    rows, _ = read(tmp_path, "forecast", f"{title}\n" + hourly("wind_speed_mps,Hs", 9, 1))
    assert {row[0] for row in rows} == {HOURS[0] - timedelta(hours=6)}
    history = f"{title.replace('2021', '2024')}\n" + hourly("wind_speed_mps,Hs", 9, 1)
    assert {row[0] for row in read(tmp_path, "forecast", history)[0]} == {None}


@pytest.mark.parametrize(
    "title", ["# Latitude: 41.0 N\n# Longitude: {} W", "Lat=41.0 Lon=-{}", "latitude,longitude,elevation\n41.0,-{},0\n"]
)
def test_weather_that_says_above_its_header_that_it_is_from_elsewhere_brings_a_warning(tmp_path, title):
    farm = {"farm": {"turbines": ["A01"], "latitude": 41.05, "longitude": -70.5, "timezone": "America/New_York"}}
    for west, is_far in ((70.6, False), (60.5, True)):
        said = read(tmp_path, "weather", f"{title.format(west)}\n" + hourly("wind_speed_mps,Hs", 9, 1), top=farm)[1]
        assert ("km from the farm" in said) == is_far
