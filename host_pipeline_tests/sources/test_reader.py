"""Users' tables as people really have them."""

import io
import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from host_pipeline import InputError, files
from host_pipeline.conditions.quality import weather_findings
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular import formats
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.sections.data_sources import Prices, Weather
from host_pipeline.study.sections.farm import Farm
from host_pipeline_tests.support.farms import START, hourly_csv

FIRST = datetime(2021, 3, 13, 20, tzinfo=UTC)
NEW_YORK = ZoneInfo("America/New_York")
SPELLINGS = [
    lambda at: at.isoformat(),
    lambda at: f"{at:%Y-%m-%dT%H:%M:%SZ}",
    lambda at: f"{at:%d.%m.%Y %H:%M}",
    lambda at: f"{at:%d/%m/%Y %H:%M}",
    lambda at: f"{at.month}/{at.day}/{at:%y %I:%M:%S %p}",
    lambda at: f"{at:%d-%b-%Y %H:%M}",
    lambda at: f"{at:%Y%m%d%H%M}",
    lambda at: str(int(at.timestamp())),
    lambda at: at.astimezone(NEW_YORK).isoformat(" "),
    lambda at: f"{at.astimezone(timezone(timedelta(hours=5, minutes=30))):%Y/%m/%d %H:%M %z}",
]
WINDS = {
    "Wind speed": 1,
    "WIND_SPEED_MPS": 1,
    "wind speed (km/h)": 3.6,
    "Wind [knots]": 3600 / 1852,
    "windspeed_mph": 1 / 0.44704,
}
WAVES = {"wave_height_m": 1, "Hs": 1, "Significant Wave Height (ft)": 1 / 0.3048, "wave height [cm]": 100}


def load(folder, data, name="w.csv", farm=None, **options):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_weather(Weather(file=[str(folder / name)], **options), farm or Farm(), None, Downloads())


def values(loaded):
    return loaded.frame.select("wind_speed_mps", "wave_height_m").rows()


@pytest.mark.thorough
@given(
    st.lists(st.tuples(st.integers(0, 300), st.integers(1, 600)), min_size=3, max_size=30),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(SPELLINGS),
    st.sampled_from(list(WINDS)),
    st.sampled_from(list(WAVES)),
    st.integers(0, 10**6),
)
def test_any_spelling_of_a_table_reads_like_the_clean_one(
    tmp_path_factory, rows, encoding, marks, spell, wind, wave, seed
):
    chance, (separator, decimal) = random.Random(seed), marks
    clean = [(FIRST + timedelta(hours=hour), speed / 10, height / 100) for hour, (speed, height) in enumerate(rows)]
    clean = [row for row in clean if round(row[1] * WINDS[wind], 6) != 99 and round(row[2] * WAVES[wave], 6) != 99]
    table = [
        [
            spell(at),
            *(f"{each:.6f}".replace(".", decimal) for each in (speed * WINDS[wind], height * WAVES[wave])),
            "né",
        ]
        for at, speed, height in clean
    ]
    table += chance.choices(table, k=2)
    chance.shuffle(table)
    order, pad = chance.sample(range(4), 4), chance.choice(["", " "])
    lines = [
        separator.join(pad + row[at] + pad for at in order) for row in [["Time", wind, wave, "Remarque °"], *table]
    ]
    lines.insert(chance.randrange(1, len(lines)), chance.choice(["", separator * 3]))
    title = chance.choice([[], ["Buoy export, wind and waves", ""], ["# Höhe"]])
    text = chance.choice(["\n", "\r\n"]).join(title + lines)
    frame = load(tmp_path_factory.mktemp("table"), text.encode(encoding), max_gap_hours=0).frame.drop_nulls()
    assert frame["time"].to_list() == [row[0] for row in clean]
    assert frame.select("wind_speed_mps", "wave_height_m").to_numpy() == pytest.approx(
        np.array([row[1:] for row in clean]), abs=1e-5
    )


@pytest.mark.thorough
@given(
    st.lists(
        st.one_of(st.floats(0.01, 20), st.sampled_from(["", "MM", "NaN", "99.0", "9999", "-999", "#N/A"])),
        min_size=1,
        max_size=30,
    )
)
def test_missing_weather_is_never_calmer_than_its_neighbours(tmp_path_factory, cells):
    cells = [1.0, *(round(each, 2) if isinstance(each, float) else each for each in cells), 1.0]
    frame = load(tmp_path_factory.mktemp("gaps"), hourly_csv(wind=[5] * len(cells), waves=cells)).frame
    known = [at for at, each in enumerate(cells) if isinstance(each, float)]
    for at, (_, _, wave, filled) in enumerate(frame.rows()):
        before, after = max(each for each in known if each <= at), min(each for each in known if each >= at)
        assert wave == (max(cells[before], cells[after]) if after - before <= 3 else None)
        assert filled == (0 < after - before <= 3)


@pytest.mark.parametrize("cell", ["1.082E+01", "1,082E+01", "1082e-2", "10.820", "10,82"])
def test_an_exponent_leaves_no_doubt_about_the_decimal_mark(tmp_path, cell):
    text = f"time;wind;waves\n;-;m\n2021-03-01 00:00;{cell};1\n"
    assert load(tmp_path, text).frame["wind_speed_mps"].to_list() == [10.82]


def test_one_windows_letter_in_a_utf8_file(caplog):
    assert files.decode(files.File("o.csv", "Müller".encode() + " Café".encode("cp1252"))) == "Müller Café"
    assert "o.csv is not UTF-8" in caplog.text


def test_excel_parquet_and_wombat(tmp_path):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(
            [
                ["Site A"],
                [],
                ["Time", "Wind (kn)", "Hs"],
                [datetime(2021, 3, 1), 18.52, 1],
                [datetime(2021, 3, 1, 1), 0, 2],
            ]
        ):
            sheet.write_row(number, 1, row)
    assert values(load(tmp_path, buffer.getvalue(), "w.xlsx")) == [(pytest.approx(9.5275, abs=1e-4), 1), (0, 2)]
    pl.DataFrame(
        {"datetime": [datetime(2021, 3, 1)], "windspeed": [7.5], "windspeed_10m": [5.0], "waveheight": [0.5]}
    ).write_parquet(buffer := io.BytesIO())
    assert load(tmp_path, buffer.getvalue(), "w.pqt").frame.rows() == [(START, 7.5, 0.5, False)]
    assert load(tmp_path, "datetime,windspeed,waveheight\n3/1/21 0:00,7.5,0.5\n").frame["time"][0] == START


@pytest.mark.parametrize(
    ("first", "hours"), [(datetime(2021, 3, 14, 5, tzinfo=UTC), 23), (datetime(2021, 11, 7, 4, tzinfo=UTC), 25)]
)
@pytest.mark.parametrize("step", [1, -1])
def test_local_times_when_the_clocks_change(tmp_path, first, hours, step):
    rows = [f"{(first + timedelta(hours=hour)).astimezone(NEW_YORK):%Y-%m-%d %H:%M},{hour},1" for hour in range(hours)]
    frame = load(tmp_path, "\n".join(["time,wind,waves", *rows[::step]]), timezone="America/New_York").frame
    assert frame["time"][0] == first and frame["wind_speed_mps"].to_list() == list(range(hours))


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (
            "time,wind,waves\n01/02/2021 00:00,5,1",
            r"line 2: .*day first or month first.*date_order",
            {"date_order": "day-first"},
        ),
        (
            "time,wind,waves\n2021-03-01,5,1\n2021-03-01,6,1",
            r"line 3: .* 6 here and 5 on line 2.*duplicates",
            {"duplicates": "last"},
        ),
        (
            "time,wind speed A,wind speed B,waves\n2021-03-01,5,6,1",
            r"line 1: .*wind speed A.*wind_column",
            {"wind_column": "WIND SPEED B"},
        ),
        ("time,wind (Bft),waves\n2021-03-01,5,1", r"line 1: .*not known.*wind_unit", {"wind_unit": "m/s"}),
        ("time\twind\twaves\n2021-03-01\t5\t1,250", r"line 2: .*decimals or thousands.*decimal", {"decimal": ","}),
        ("wind,waves\n5,1", r"line 1: .*no time column.*start", {"start": START}),
        ("time,V,waves\n2021-03-01,5,1", r"line 1: .*no column for the wind speed.*wind_column", {"wind_column": "V"}),
    ],
)
def test_ambiguity_names_the_file_the_line_and_the_setting_that_resolves_it(tmp_path, text, message, remedy):
    with pytest.raises(InputError, match=rf"w\.csv, {message}"):
        load(tmp_path, text)
    assert load(tmp_path, text, **remedy).frame.drop_nulls().height == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("time,wind,waves\n", "no row has a usable"),
        ("time,wind,waves\n2021-03-01,calm,1", 'line 2: "calm"'),
        ("time,wind,waves\n2021-02-30,5,1", "line 2: .* is not a date"),
        ("time,wind,waves\n2021-03-01,5,5,1", "line 2: 4 cells"),
        ('time,wind,waves\n2021-03-01,"5,1\n2021-03-02,5,1\n', "line 2: a quote"),
        ("<html><body>Sign in</body></html>", "not a table"),
        (b"PAR1 broken", "damaged Parquet"),
        (b"PK\x03\x04 broken", "cannot be unpacked"),
        ('{"hourly": {"time": [', "damaged or cut off"),
    ],
)
def test_broken_files(tmp_path, data, message):
    with pytest.raises(InputError, match=rf"w\.csv.*{message}"):
        load(tmp_path, data)


def test_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        load_weather(Weather(file=[str(tmp_path / "big.csv")]), Farm(), None, Downloads())
    monkeypatch.setattr(formats, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        load(tmp_path, hourly_csv(wind=[1, 2, 3], waves=[1, 1, 1]))


def nyserda_files(folder, stem="E06_Hudson_South"):
    columns = ", ".join(
        f"lidar_lidar{height}m_Z10_{each}" for height in (78, 98, 118) for each in ("HorizWS", "StdDevWS", "MaxWS")
    )
    rows = [
        f"03-01-2021 0{hour}:{tens}0, 8, 1, 20, {9 + tens % 2 * 2}, 1, 20, 12, 1, 20"
        for hour in (0, 1)
        for tens in range(6)
    ]
    (folder / f"{stem}_10_min_avg_20210301_20210302.csv").write_text("\n".join([f"timestamp, {columns}", *rows]))
    waves = [
        "timestamp, ADCP_speed, wave_Hs, wave_Hmax",
        "03-01-2021 00:20, 1, 1.1, 3",
        '03-01-2021 00:4"0, 1',
        "03-01-2021 01:20, 1,    NaN, 3",
    ]
    (folder / f"{stem}_hourly_avg_20210301_20210302.csv").write_text("\n".join(waves))


@pytest.mark.parametrize(
    ("hub_m", "wind_mps"), [(100, 10), (110, 10 + 2 * np.log(1.1) / np.log(1.2)), (150, 12 * 1.25**0.11)]
)
def test_nyserda_folder(tmp_path, hub_m, wind_mps):
    nyserda_files(tmp_path)
    loaded = load_weather(Weather(file=[str(tmp_path)]), Farm(hub_height_m=hub_m), None, Downloads())
    assert values(loaded) == [(pytest.approx(wind_mps), 1.1), (pytest.approx(wind_mps), None)]
    assert (loaded.frame["time"][0], loaded.skipped_lines) == (START, 1)


def test_nyserda_buoys_are_not_mixed(tmp_path):
    nyserda_files(tmp_path)
    nyserda_files(tmp_path, "E05_Hudson_South_West")
    with pytest.raises(InputError, match='buoy = "E05SW" or "E06"'):
        load_weather(Weather(file=[str(tmp_path)]), Farm(), None, Downloads())
    assert load_weather(Weather(file=[str(tmp_path)], buoy="E06"), Farm(), None, Downloads()).skipped_lines == 1


def test_open_meteo_download_in_local_time(tmp_path):
    head = "latitude,longitude,utc_offset_seconds,timezone\n40,-73,-18000,America/New_York\n\n"
    text = head + "time,wind_speed_10m (km/h),wind_speed_100m (km/h),wave_height (m)\n2021-02-28T19:00,20,36,1.5\n"
    assert load(tmp_path, text).frame.rows() == [(START, 10, 1.5, False)]


def test_pjm_export(tmp_path):
    rows = [(1, "JCPL", 20, True), (1, "JCPL", 500, False), (2, "BGE", 30, True)]
    lines = [
        f"3/1/2021 12:00:00 AM,2/28/2021 7:00:00 PM,{node},{name},9,{price},{current}"
        for node, name, price, current in rows
    ]
    header = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,"
    header += "system_energy_price_da,total_lmp_da,row_is_current"
    (tmp_path / "p.csv").write_text("\r\n".join([header, *lines]))

    def prices(**options):
        return load_prices(Prices(file=[str(tmp_path / "p.csv")], **options), Farm().zone, None, Downloads()).frame.row(
            0
        )[:2]

    assert (prices(node="jcpl"), prices(node=2, component="energy")) == ((START, 20), (START, 9))
    with pytest.raises(InputError, match=r"JCPL = 1, BGE = 2.*node in \[prices\]"):
        prices()


def test_prices_keep_negatives_and_99_and_take_a_saleable_share(tmp_path):
    (tmp_path / "p.csv").write_text(hourly_csv(**{"Price ($/MWh)": [-5, 9999, 99], "Grid (%)": [50, "", 100]}))
    options = Prices(file=[str(tmp_path / "p.csv")], saleable_column="Grid", saleable_fraction=0.9)
    assert load_prices(options, Farm().zone, None, Downloads()).frame.drop("time").rows() == [
        (-5, 0.5, False),
        (47, 0.9, True),
        (99, 1, False),
    ]


def test_checks_find_gaps_impossible_values_and_stuck_sensors(tmp_path):
    def failed(wind):
        findings = weather_findings(load(tmp_path, hourly_csv(wind=wind, waves=np.linspace(1, 2, len(wind)))))
        return [each.check for each in findings if not each.passed]

    assert failed(list(range(30))) == []
    assert failed([1, 120, 2]) == ["gaps", "physical_ranges"]
    assert failed([1, *[7] * 24, 2]) == ["stuck_sensors"]


def test_synthetic_weather_has_the_buoys_statistics_and_does_not_depend_on_the_period():
    frame = synthetic.weather(0, Period(START, START + timedelta(days=3650)))
    wind, wave = frame["wind_speed_mps"].to_numpy(), frame["wave_height_m"].to_numpy()
    assert [wind.mean(), wind.std(), wave.mean(), wave.std()] == pytest.approx([9.78, 4.86, 1.51, 0.85], rel=0.08)
    pairs = [(wind[6:], wind[:-6]), (wave[12:], wave[:-12]), (wind, wave)]
    assert [np.corrcoef(*pair)[0, 1] for pair in pairs] == pytest.approx([0.77, 0.72, 0.66], abs=0.06)
    assert ((wind > 15) | (wave > 1.5)).mean() == pytest.approx(0.40, abs=0.03)
    assert synthetic.weather(0, Period(START + timedelta(days=100), START + timedelta(days=101))).equals(
        frame[2400:2424]
    )
