"""A farm's layout from its own file, and positions that cannot be right."""

import io
import json

import pytest
import xlsxwriter

from host_pipeline import InputError
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.overrides import refuse_locations
from host_pipeline_tests.support.farms import command, toml

# On the central meridian of UTM zone 18, where 40 degrees north is 4,427,757 m, and a minute about 1,849 m.
POSITIONS = {"A01": (40, -75), "A02": (40 + 1 / 60, -75)}


def study(folder, layout=None, **farm):
    if layout is not None:
        (folder / "layout").write_bytes(layout if isinstance(layout, bytes) else layout.encode())
        farm["layout"] = "layout"
    (folder / "study.toml").write_text(f"farm = {toml(farm)}\nweather.source = 'synthetic'", encoding="utf-8")
    return load_study(folder / "study.toml")


def workbook(*sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def geojson(key, points, **more):
    features = [
        {"type": "Feature", "properties": {key: name, "lat": 0}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in zip(POSITIONS, points, strict=True)
    ]
    cable = {"type": "Feature", "properties": {key: "C1"}, "geometry": {"type": "LineString", "coordinates": points}}
    return json.dumps({"type": "FeatureCollection", "features": [cable, *features], **more})


SHEET = [["Turbine positions"], [], ["WTG", "Lon", "Lat"], ["A01", -75, 40], ["A02", -75, 40.016667]]
GRID = [[500000, 4427757], [500000, 4429607]]


@pytest.mark.parametrize(
    ("layout", "crs"),
    [
        ("turbine,latitude,longitude\nA01,40,-75\nA02,40.016667,-75", None),
        ("Name;Länge;Breite\nA01;-75,0;40,0\nA02;-75,0;40,016667", None),
        ("ID,Name,Lat,Long\n1,A01,40° 00.000' N,075° 00.000' W\n2,A02,N40 01.0,W75 0", None),
        ("turbine,Latitude (N),Longitude (W)\nA01,40°00\u203200\u2033,75\nA02,40:01:00,75", None),
        ("turbine,Lat deg,Lat min,N/S,Lon deg,Lon min,E/W\nA01,40,0,N,75,0,W\nA02,40,1.0,N,75,0.0,W", None),
        ("name,turbine,lat,lon\nA01,V236,40,-75\nA02,V236,40.016667,-75", None),
        ("turbine,Easting UTM18N (m),Northing UTM18N (m)\nA01,500000,4427757\nA02,500000,4429607", "EPSG:32618"),
        ("turbine,X (km),Y (km)\nA01,500,4427.757\nA02,500,4429.607", "EPSG:32618"),
        ("turbine;x;y\nA01;500 000;4 427 757,0\nA02;500 000;4 429 607,0", "EPSG:32618"),
        ("turbine,lat,lon\nA01,4.0E+01,-7.5E+01\nA02,4.0016667E+01,-7.5E+01", None),
        ("turbine,x,y\nA01,-75,40\nA02,-75,40.016667", "EPSG:4326"),
        (workbook([["Notes"], ["None"]], SHEET), None),
        (geojson("name", [[-75, 40, 0], [-75, 40.016667, 0]]), None),
        (geojson("ASSET_REF", GRID, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32618"}}), None),
    ],
    ids=range(14),
)
def test_every_spelling_gives_the_same_farm(tmp_path, layout, crs):
    farm = study(tmp_path, layout, **{"crs": crs} if crs else {}).farm
    assert farm.turbines == ["A01", "A02"] and (farm.latitude, farm.longitude) == (40, -75)
    assert [farm.positions[name] for name in POSITIONS] == [
        pytest.approx(each, abs=2e-5) for each in POSITIONS.values()
    ]


def test_wombats_substations_stop_the_turbines_behind_them(tmp_path):
    layout = """id,substation_id,name,type,longitude,latitude,string,order,distance,subassembly,upstream_cable
S1,S2,North,substation,7.00,54.02,,,,oss.yaml,export.yaml
S2,S2,South,substation,7.00,54.00,,,,oss.yaml,export.yaml
T1,S1,One,turbine,7.02,54.02,0,0,0,big.yaml,array.yaml
T2,S2,Two,turbine,7.02,54.00,1,0,0,big.yaml,array.yaml"""
    farm = study(tmp_path, layout).farm
    assert {name: each.stops for name, each in farm.structures.items()} == {"S1": ["T1"], "S2": ["T1", "T2"]}
    assert farm.turbines == ["T1", "T2"] and farm.position_of("S1") == (54.02, 7)
    unplaced = study(tmp_path, "id,substation_id,longitude,latitude\nS,S,0,0\nT1,S,0,0")
    assert not unplaced.farm.positions and "not routed" in unplaced.assumptions[0]


def test_ratings_and_kinds_which_the_study_may_overrule(tmp_path):
    layout = "name,lat,lon,kind,Rated power (kW)\nA01,54,7,,8000\nA02,54,7.02,WTG,9500\n"
    layout += "OSS,54.01,7,Substation,\nM,54,7.01,Mast,"
    farm = study(tmp_path, layout, ratings={"A02": 9}).farm
    assert farm.ratings_mw == [8, 9] and [each.stops for each in farm.structures.values()] == [[], "all"]


def test_a_column_in_percent_holds_no_ratings(tmp_path):
    layout = "name,lat,lon,Capacity (%)\nA01,54,7,100\nA02,54,7.02,80\n"
    assert study(tmp_path, layout, rated_mw=9).farm.ratings_mw == [9, 9]


@pytest.mark.parametrize(
    ("layout", "farm", "message"),
    [
        ("turbine,lat,lon\nA,40,-75\nB,40,-75.1\na,41,-75", {}, 'line 4: "a" is also on line 2'),
        ("turbine,lat,lon\nA,120.2,24", {}, "line 2.*not a latitude.*swapped"),
        ("turbine,lat,lon\nA,40,-75\nB,,-75", {}, "line 3.*not a latitude"),
        ("turbine,x,y\nA,500000,4427757", {}, r'crs = "EPSG:32618".* in \[farm\]'),
        ("turbine,x,y\nA,4427757,500000", {"crs": "EPSG:32618"}, "line 2.*swapped"),
        ("turbine,x,y\nA,500000,4427757", {"crs": "UTM"}, "is not known"),
        ("turbine,lat,lon\nA,40,-75", {"turbines": 3}, "Remove turbines, or layout"),
        (workbook(SHEET, SHEET), {}, r"Keep one of them\.$"),
    ],
    ids=range(8),
)
def test_a_faulty_layout_is_refused_at_its_line(tmp_path, layout, farm, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, layout, **farm)


def test_a_setting_may_bring_a_layout_but_not_from_the_launchpad(tmp_path):
    path = study(tmp_path, turbines=3).path
    (tmp_path / "new.csv").write_text("turbine,lat,lon\nA,40,-75")
    assert load_study(path, settings={"farm.layout": "new.csv"}).farm.turbines == ["A"]
    with pytest.raises(InputError, match="cannot be named here"):
        refuse_locations({"farm": {"layout": "new.csv"}})


ROW = [(41 + number / 100, -70.5) for number in range(6)]


@pytest.mark.parametrize("is_in_a_file", [False, True])
@pytest.mark.parametrize(
    ("positions", "zone", "doubt"),
    [
        (ROW, "America/New_York", None),
        ([*ROW[:5], (41.05, 70.5)], "UTC", "T5 is 9,0"),
        ([*ROW[:5], (41.44, -70.5)], "UTC", "T5 is 44 km from the rest"),
        ([*ROW[:5], (-70.5, 41.05)], "UTC", "T5 is"),
        ([*ROW[:5], ROW[0]], "UTC", "T0 and T5 have the same position"),
        ([(north, -east) for north, east in ROW], "America/New_York", "far from America/New_York"),
        ([(north, -east) for north, east in ROW], "US/Eastern", "far from US/Eastern"),
        ([(6.6, 54 + number / 100) for number in range(6)], "Europe/Berlin", "far from Europe/Berlin"),
        ([each[::-1] for each in ROW], "UTC", "polar ice"),
        ([(0, 1.5 * number) for number in range(6)], "UTC", "neighbours 166.79 km apart"),
    ],
)
def test_positions_that_cannot_be_right_are_on_the_briefing(tmp_path, positions, zone, doubt, is_in_a_file):
    named = {f"T{number}": each for number, each in enumerate(positions)}
    if is_in_a_file:
        lines = (f"{name},{north},{east}" for name, (north, east) in named.items())
        found = study(tmp_path, "\n".join(["turbine,lat,lon", *lines]), timezone=zone)
    else:
        found = study(tmp_path, turbines=list(named), positions=named, timezone=zone)
    assert doubt in " ".join(found.assumptions) if doubt else not found.assumptions


def test_init_writes_a_layout_and_check_gives_its_extent(tmp_path, capsys):
    command(capsys, "init", tmp_path / "farm")
    status, out, _ = command(capsys, "check", tmp_path / "farm" / "study.toml", "--lake", tmp_path / "lake")
    assert (tmp_path / "farm" / "layout.csv").exists() and status == 0
    assert "extent of 5.2 km and a usual spacing of 1.67 km" in " ".join(out.split())
