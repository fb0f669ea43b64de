"""Files as providers, loggers and maintenance systems write them: each is read rightly, or refused with its cause."""

import io
import struct
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
import xlwt

from host_pipeline import InputError, account
from host_pipeline.sources.orders.reader import open_orders
from host_pipeline.sources.power import load_power
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.sections.data_sources import PowerCurve, Prices
from host_pipeline.study.sections.farm import Farm
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm, plan, stored
from host_pipeline_tests.sources.test_reader import load, values
from host_pipeline_tests.support.farms import START, command, hourly_csv, steady, write_study

HOUR, KNOT, FOOT = timedelta(hours=1), 1852 / 3600, 0.3048
OSLO, CHICAGO = ZoneInfo("Europe/Oslo"), ZoneInfo("America/Chicago")


def from_height(metres):
    return (100 / metres) ** 0.11


def prices(folder, lines, currency=None, **options):
    (folder / "p.csv").write_text("\n".join(lines), encoding="utf-8")
    frame = load_prices(Prices(file=[str(folder / "p.csv")], **options), Farm().zone, None, Downloads(), currency).frame
    return frame["time", "price_usd_per_mwh"].rows()


def assumed(read):
    with account.kept() as entries:
        read()
    return " ".join(entry.text for entry in entries if entry.kind == "assumption")


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("WS50", from_height(50)),
        ("wind_speed_10", from_height(10)),
        ("10m wind speed", from_height(10)),
        ("Speed of wind at 33 ft (mph)", 0.44704 * from_height(33 * FOOT)),
        ("AvgWindSpeed80mKts", KNOT * from_height(80)),
        ("kts_wind_speed_mean", KNOT),
        ("WIND-SPEED-KMH-AVG", 1 / 3.6),
        ("Spd60mN", from_height(60)),
        ("wind speed 10 min avg [m s**-1]", 1),
        ("Wind speed (knots, 4.5 m)", KNOT * from_height(4.5)),
        ("wind speed sensor 12", 1),
    ],
)
def test_a_header_gives_its_unit_and_height_in_any_order(tmp_path, header, factor):
    text = f"time;{header};Max {header};WindDir;SigWaveHeightFt;swell_wave_height\n2021-03-01;10;30;270;5;9"
    assert values(load(tmp_path, text)) == [(pytest.approx(10 * factor), pytest.approx(5 * FOOT))]


@pytest.mark.parametrize("header", ["wind_speed_bft", "wind (furlongs)", "wind speed (kW)"])
def test_a_unit_that_cannot_be_converted_is_never_metres_a_second(tmp_path, header):
    with pytest.raises(InputError, match=r"not known here.*wind_unit"):
        load(tmp_path, f"time,{header},hs\n2021-03-01,5,1")


@pytest.mark.parametrize(
    "pair",
    [
        "u10,v10",
        "10u,10v",
        "eastward_wind_10m,northward_wind_10m",
        "wind_speed_u_10m,wind_speed_v_10m",
        "UGRD_10m,VGRD_10m",
    ],
)
def test_wind_components_give_the_speed_and_one_alone_is_refused(tmp_path, pair):
    east = pair.split(",")[0]
    for options in ({}, {"wind_column": east}):
        assert values(load(tmp_path, f"time,{pair},hs\n2021-03-01,-3,4,1", **options)) == [
            (pytest.approx(5 * from_height(10)), 1)
        ]
    with pytest.raises(InputError, match="one component"):
        load(tmp_path, f"time,{east},hs\n2021-03-01,3,1")


@pytest.mark.parametrize(
    ("header", "options", "utc_hour"),
    [
        ("Zeit (MEZ/MESZ)", {}, 10),
        ("time [America/Chicago]", {}, 17),
        ("timestamp_Europe/London", {}, 11),
        ("Time (UTC+05:00)", {}, 7),
        ("DateTimeUTC", {"timezone": "Europe/Oslo"}, 12),
        ("Time (CET)", {"timezone": "Europe/Oslo"}, 10),
        ("# Time zone: Europe/Oslo\ntime", {}, 10),
    ],
)
def test_the_zone_that_a_file_states(tmp_path, header, options, utc_hour):
    assert load(tmp_path, f"{header},wind,hs\n2021-07-01 12:00,5,1", **options).frame["time"][0].hour == utc_hour


def _numbered(at):
    local = at.astimezone(CHICAGO)
    return f"{local:%F},{(at - local.replace(hour=0, fold=0).astimezone(UTC)) // HOUR + 1}"


def _clock(at, shift=timedelta()):
    return (at + shift).astimezone(CHICAGO)


@pytest.mark.parametrize("first", [datetime(2021, 3, 13, 6, tzinfo=UTC), datetime(2021, 11, 6, 5, tzinfo=UTC)])
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Delivery Date,Hour", _numbered),
        ("OPR_DT,HE", _numbered),
        ("date,hr_end", lambda at: f"{_clock(at):%F},{_clock(at).hour + 1:02}{'*' * _clock(at).fold}"),
        ("Date,Hour Ending", lambda at: f"{_clock(at):%F},{_clock(at).hour + 1:02}:00"),
        ("period_end", lambda at: f"{_clock(at, HOUR):%F %H:%M}"),
        ("Date,Hours", lambda at: f"{_clock(at):%F},{_clock(at):%H} - {_clock(at, HOUR):%H}"),
        ("Interval", lambda at: f"{_clock(at):%F %H:%M}-{_clock(at, HOUR):%H:%M}"),
        ("Time", lambda at: f"{at:%FT%H:%MZ}/{at + HOUR:%FT%H:%MZ}"),
        ("Datum von,Datum bis", lambda at: f"{_clock(at):%d.%m.%Y %H:%M},{_clock(at, HOUR):%d.%m.%Y %H:%M}"),
    ],
)
def test_periods_across_a_change_of_the_clocks(tmp_path, first, header, spell):
    hours = [(first + number * HOUR, number + 1) for number in range(72)]
    lines = [f"{header},price", *(f"{spell(at)},{price}" for at, price in hours)]
    assert prices(tmp_path, lines, timezone="America/Chicago") == hours


def test_minutes_stamped_at_their_end_belong_to_the_hour_before(tmp_path):
    lines = [f"{START + timedelta(minutes=5 * number):%F %T},{10 if number <= 12 else 30}" for number in range(1, 25)]
    assert prices(tmp_path, ["IntervalEnd,RRP", *lines]) == [(START, 10), (START + HOUR, 30)]


def test_an_hour_has_its_highest_waves_and_its_mean_wind(tmp_path):
    assert values(load(tmp_path, "time,wind,hs\n2021-03-01 00:10,4,1.1\n2021-03-01 00:40,6,1.7")) == [(5, 1.7)]


def test_a_flat_sea_in_a_breeze_is_missing_and_a_short_calm_is_not(tmp_path):
    text = hourly_csv(wind=[2, 2, 2, 2, 9, 9, 9, 9, 9], hs=[0, 0, 0, 1, 0, 0, 0, 0, 1])
    assert load(tmp_path, text).frame["wave_height_m"].to_list() == [0, 0, 0, 1, None, None, None, None, 1]
    with pytest.raises(InputError, match="exactly 0 m"):
        load(tmp_path, hourly_csv(wind=[1] * 30, hs=[0] * 30))


def test_a_day_of_zero_prices_is_unpublished_and_an_afternoon_is_not(tmp_path):
    read = prices(tmp_path, hourly_csv(price=[5, *[0] * 6, 5, *[0] * 24]).splitlines())
    assert [price for _, price in read] == [5, *[0] * 6, 5, *[None] * 24]


@pytest.mark.parametrize(
    "text",
    [
        "Daily quota exceeded, try tomorrow",
        '{"message": "Daily quota exceeded"}',
        "<?xml?><a><text>Daily quota exceeded</text></a>",
    ],
)
def test_a_providers_complaint_is_quoted(tmp_path, text):
    with pytest.raises(InputError, match=r"It says: .*Daily quota exceeded"):
        load(tmp_path, text)


def test_one_of_several_zones_in_rows_or_in_columns(tmp_path):
    rows = ["time,Bidding zone,price", "2021-03-01,NO2,1", "2021-03-01,NO5,2"]
    assert (
        prices(tmp_path, rows, node="no5")
        == prices(tmp_path, ["time,NO2 price,NO5 price", "2021-03-01,1,2"], node="NO5")
        == [(START, 2)]
    )
    with pytest.raises(InputError, match=r"NO2, NO5.*node"):
        prices(tmp_path, rows, duplicates="first")
    with pytest.raises(InputError, match=r"A1234, B1234.*station"):
        load(tmp_path, "station,time,wind,hs\nA1234,2021-03-01,5,1\nB1234,2021-03-01,9,3", duplicates="first")


def test_prices_in_another_currency(tmp_path):
    both = ["time,SpotPriceDKK,SpotPriceEUR", "2021-03-01,745,100"]
    assert prices(tmp_path, both, "EUR") == [(START, 100)] and prices(tmp_path, both, "DKK") == [(START, 745)]
    for lines in (
        ["time,Price (€/MWh)", "2021-03-01,9"],
        ["time,price", "2021-03-01,€9"],
        ["time,price,currency", "2021-03-01,9,EUR"],
    ):
        assert prices(tmp_path, lines, "EUR") == [(START, 9)] and "in EUR" in assumed(
            lambda own=lines: prices(tmp_path, own)
        )
        with pytest.raises(InputError, match="in EUR, and the study in GBP"):
            prices(tmp_path, lines, "GBP")


def test_all_of_a_files_faults_come_in_one_round(tmp_path):
    lines = [
        "Datum von;Datum bis;Nord [€/MWh];Süd [€/MWh]",
        *[f"31.10.2021 02:00;31.10.2021 03:00;{n},5;1" for n in (1, 2)],
    ]
    with pytest.raises(InputError, match=r"(?s)choose with column.*study in GBP.*timezone, if the clocks"):
        prices(tmp_path, lines, "GBP")
    with pytest.raises(InputError, match=r'(?s)"soon" is not a date.*wind_unit.*"calm".*"high"'):
        load(tmp_path, "time,wind (Bft),hs\nsoon,calm,high")


@pytest.mark.parametrize(
    "text",
    [
        "time,ws,hs\nUTC,knots,m\n,Avg,Smp\n2021-03-01 00:00,10,1\n2021-03-01 01:00,20,2",
        "time,ws_kn,hs\n2021-03-01 00:00,10,1\n2021-03-01 01:00,20,2\n\ntime,rain\n2021-03-01,6\n2021-03-02,8",
        "time,ws_kn\n2021-03-01 00:00,10\n2021-03-01 01:00,20\n\ntime,hs\n2021-03-01 00:00,1\n2021-03-01 01:00,2",
        "time,ws_kn,hs\n2021-03-01 00:15,3,3\n\ntime,ws_kn,hs,rain\n2021-03-01 00:00,10,1,0\n2021-03-01 01:00,20,2,0",
        "YY MM DD hh ws_kn hs TIDE\n21 03 01 00 10 1\n21 03 01 01 20 2 99",
        "Date,HHMM,ws_kn,hs\n20210301,0,10,1\n20210301,100,20,2",
    ],
)
def test_layouts(tmp_path, text):
    assert load(tmp_path, text).frame.drop("filled").rows() == [
        (START, pytest.approx(10 * KNOT), 1),
        (START + HOUR, pytest.approx(20 * KNOT), 2),
    ]


def test_a_row_that_lost_a_cell_between_spaces_is_not_shifted(tmp_path):
    rows = [f"2021 03 01 {hour:02} 12.0 2.5 0.4" for hour in range(9)]
    rows[4] = "2021 03 01 04 2.5 0.4"
    assert set(values(load(tmp_path, "\n".join(["YYYY MM DD hh ws hs tide", *rows])))) == {(12, 2.5)}


def scada(folder, files, farm=None, **options):
    with zipfile.ZipFile(folder / "export.zip", "w") as archive:
        archive.writestr("alarms.csv", "From,To,Code\n2021-03-01,2021-03-02,7\n")
        for name, kilowatts in files.items():
            archive.writestr(name, hourly_csv(WindSpeedAvg=range(len(kilowatts)), ActivePowerAvgkW=kilowatts))
    data = load_power(PowerCurve(file=str(folder / "export.zip"), **options), farm or Farm(turbines=2), Downloads())
    return {each.turbines: sorted(set(each.rows["power_fraction"])) for each in data}


def test_files_of_one_export_share_a_rating_and_turbines_of_another_size_do_not(tmp_path):
    assert scada(tmp_path, {"calm.csv": [500] * 9, "windy.csv": [2000] * 9}) == {("WT1", "WT2"): [0.25, 1]}
    files = {"WT1_2021.csv": [1000, 2000, 2000], "WT2_2021.csv": [500, 1000, 1000]}
    assert scada(tmp_path, files) == {("WT1",): [0.5, 1], ("WT2",): [0.25, 0.5]}
    assert scada(tmp_path, files, Farm(turbines=2, ratings={"WT2": 6})) == {("WT1",): [0.5, 1], ("WT2",): [0.5, 1]}
    with pytest.raises(InputError, match="times its rating"):
        scada(tmp_path, {"a.csv": [1e6, 2e6, 2e6]}, rated_mw=2)


def orders(folder, data, **operations):
    (folder / "orders").write_bytes(data if isinstance(data, bytes) else data.encode())
    sections = {"operations": {"work_orders": "orders"} | operations, "forecast": {"source": "simulated"}}
    study = load_study(write_study(folder, farm={"timezone": "America/Chicago"}, **sections))
    return open_orders(study, study.operations, date(2021, 3, 9), Downloads())


def test_orders_are_dated_by_the_farms_clock(tmp_path):
    text = "order,turbine,hours,due,failed,Raised (UTC),completed\n"
    text += "A,WT1,2,2021-04-01T00:00Z,2021-03-05T04:00+01:00,2021-03-02 01:00,1900-01-01"
    assert orders(tmp_path, text)["due", "failed", "raised"].rows() == [
        (date(2021, 4, 1), date(2021, 3, 4), date(2021, 3, 1))
    ]


def test_the_study_names_an_exports_columns(tmp_path):
    text = "Auftrag;Order;Platz;Eckende;Dauer (min);Ende\n7;x;WT2;31.12.9999;90;00000000"
    columns = {"order": "Auftrag", "turbine": "platz", "due": "Eckende", "repair_hours": "Dauer", "completed": "Ende"}
    assert orders(tmp_path, text, columns=columns)["order", "turbine", "due", "repair_hours"].rows() == [
        ("7", "WT2", None, 1.5)
    ]
    with pytest.raises(InputError, match=r"(?s)columns = \{ due = .*columns = \{ repair_hours = "):
        orders(tmp_path, text)
    with pytest.raises(InputError, match=r'"deu".*Did you mean "due"'):
        orders(tmp_path, text, columns={"deu": "Eckende"})


CELLS = [["order", "turbine", "hours", "due"], ["A", "WT1", "2"]]  # and #REF! for its due day


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(CELLS):
            sheet.write_row(number, 0, row)
        sheet.write_formula(1, 3, "=#REF!", value="#REF!")
    return buffer.getvalue()


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("Orders")
    for number, row in enumerate(CELLS):
        for column, text in enumerate(row):
            sheet.write(number, column, text)
    sheet.row(1).set_cell_error(3, 0x17)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods():
    cell = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'.format
    rows = ["".join(cell("", text) for text in row) for row in CELLS]
    rows[1] += cell(' office:string-value=""', "#REF!")
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = '<table:table table:name="Orders">' + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = f"<office:document-content {spaces}>{table}</table:table></office:document-content>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<a/>",
            "content.xml": content,
        }
    )


def xlsb():
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 3)) + record(145)
    for number, row in enumerate(CELLS):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        sheet += b"".join(record(6, struct.pack("<2I", column, 0) + text(cell)) for column, cell in enumerate(row))
    sheet += record(3, struct.pack("<2IB", 3, 0, 0x17)) + record(146) + record(130)
    book = (
        record(131) + record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Orders")) + record(144) + record(132)
    )
    links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/worksheets/sheet1.bin": sheet}
    return zipped({"[Content_Types].xml": "<a/>"} | parts)


@pytest.mark.parametrize("workbook", [xlsx, xls, ods, xlsb])
def test_an_error_cell_is_reported_in_every_workbook_format(tmp_path, workbook):
    with pytest.raises(InputError, match=r'row 2: "due" is #REF!'):
        orders(tmp_path, workbook())


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Ветер", "cp1251"),
        ("Bałtyk", "cp1250"),
        ("Příliv", "cp1250"),
        ("Çeşme", "cp1254"),
        ("秋田", "cp932"),
        ("彰化", "big5"),
    ],
)
def test_a_study_in_another_code_page_is_refused(tmp_path, name, page):
    path = write_study(tmp_path, name=name)
    path.write_bytes(path.read_text(encoding="utf-8").encode(page))
    with pytest.raises(InputError, match=r"line 1: not UTF-8.*Save it as UTF-8"):
        load_study(path)


def test_a_western_study_opens_and_single_brackets_are_explained(tmp_path):
    path = write_study(tmp_path, name="Größe Süd")
    text = path.read_text(encoding="utf-8")
    path.write_bytes(text.encode("cp1252") + "# Ветер".encode("cp1251"))
    assert load_study(path).name == "Größe Süd"
    path.write_text(text + '[vessels]\nname = "Tern"', encoding="utf-8")
    with pytest.raises(InputError, match=r"Write \[\[vessels\]\]"):
        load_study(path)


@pytest.mark.thorough
def test_check_says_how_inputs_were_read_and_the_briefing_shows_what_bears_on_safety(tmp_path, capsys):
    out = command(capsys, "check", path := farm(tmp_path), "--date", PLAN_DAY, "--lake", tmp_path / "lake")[1]
    for words in (
        'waves from "waves", in m, since no unit is stated',
        "every 60 min, from 2021-03-01 00:00",
        'due from "due"',
        "Solver:",
    ):
        assert words in out
    for more in ([], ["--as-issued"]):
        plan(capsys, path, PLAN_DAY, *more)
        assert (
            "states no height" in stored(path, "briefing.html").read_text(encoding="utf-8").split("Which turbines")[0]
        )
        farm(tmp_path, source={"wind_height_m": 100}, weather={"wind_height_m": 100})
    plan(capsys, path)
    assert "states no height" not in stored(path, "briefing.html").read_text(encoding="utf-8")


def test_check_fails_when_the_chosen_solver_cannot_run(tmp_path, capsys, monkeypatch):
    (licence := tmp_path / "gurobi.lic").write_text("TYPE=NODE\nEXPIRATION=2001-01-01\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    for solver, wanted in (("gurobi", 2), ("auto", 0)):
        status, out, err = command(
            capsys, "check", write_study(tmp_path, planning={"solver": solver}), "--lake", tmp_path
        )
        assert status == wanted and "no valid licence" in out + err


@pytest.mark.thorough
def test_the_currency_labels_every_amount(tmp_path, capsys):
    path = farm(tmp_path, hours=steady(60), currency="eur")
    texts = [command(capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake")[1]]
    texts.append(stored(path, "briefing.html").read_text(encoding="utf-8"))
    texts.append(command(capsys, "run", write_study(tmp_path, currency="EUR"), "--lake", tmp_path / "lake")[1])
    report = next(tmp_path.rglob("report.html")).read_text(encoding="utf-8")
    texts += [
        report.split("<script>")[0],
        report.split('type="application/json">')[1].split("</script>")[0].replace("\\u20ac", "€"),
    ]
    assert all("€" in text and "$" not in text for text in texts)
