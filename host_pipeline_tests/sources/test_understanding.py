"""A column is taken for what its whole header, its values and the columns beside it say."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from host_pipeline import InputError
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS
from host_pipeline_tests.support.farms import write_study
from host_pipeline_tests.support.field import FIRST, hourly, read
from host_pipeline_tests.support.read_studies import NEWER_ORDER_COLUMNS

WIND = "wind_speed_mps"
TYPES = {"task_types": {"service": {"repair_hours": 4}}}


def waves(folder, header, *cells, **keys):
    rows, said = read(folder, "weather", hourly(f"{WIND},{header}", 6, *cells), max_gap_hours=0, **keys)
    return [row[2] for row in rows], said


def orders(folder, *lines, top=None, **keys):
    rows, said = read(folder, "operations", "\n".join(lines), top=top, **keys)
    names = sorted(set(WORK_ORDERS.columns) - set(NEWER_ORDER_COLUMNS))
    return {row["order"]: row for row in (dict(zip(names, row, strict=True)) for row in rows)}, said


@pytest.mark.parametrize(
    "parts",
    [
        "Hs Sea,Hs Swell",
        "VHM0_WW,VHM0_SW1",
        "wind_wave_height,swell_wave_height",
        "shww,shts",
        "WWH,SwH",
        "Wave height (sea),Wave height (swell)",
        "HsWindsea,HsSwell",
        "Wellenhöhe Windsee,Wellenhöhe Dünung",
    ],
)
def test_a_part_of_the_sea_is_never_the_wave_height(tmp_path, parts):
    with pytest.raises(InputError, match="no total wave height"):
        waves(tmp_path, parts, 0.5, 2)
    assert waves(tmp_path, f"{parts},Hs", 0.5, 2, 2.06) == ([2.06] * 4, "")
    _, said = waves(tmp_path, parts, 0.5, 2, wave_column=parts.split(",")[1], wave_unit="m")
    assert "only the wind sea or the swell" in said


@pytest.mark.parametrize("header", ["Hs Sea", "Hs lee", "wave_height_inshore"])
def test_a_word_that_is_not_understood_must_be_confirmed(tmp_path, header):
    assert "wave_column in [weather]" in waves(tmp_path, header, 1)[1]
    assert waves(tmp_path, f"{header},wave_height", 1, 2, wave_column="wave_height")[0] == [2] * 4


def test_an_exact_name_beats_a_likeness_and_something_beats_nothing(tmp_path):
    assert waves(tmp_path, "Hs lee,Hs", 1, 2)[0] == [2] * 4
    assert waves(tmp_path, "Hs,Hm0", "", 2)[0] == [2] * 4
    assert read(tmp_path, "prices", hourly("Price source,Hub Price,Price band", "EPEX", 41, "low"))[0][0][1] == 41


@pytest.mark.parametrize("flag", ["Hs_QC", "Quality flag", "waveFlagPrimary", "qc_hs"])
@pytest.mark.parametrize("marks", [[1, 4, 3, 1], ["good", "BAD", "suspect", "good"]])
def test_values_that_are_flagged_are_missing(tmp_path, flag, marks):
    heights, said = waves(tmp_path, f"Hs,{flag},TEMP_QC", 1.0, marks, 4)
    assert heights == [1, None, None, 1] and flag in said


def test_flags_on_an_unknown_scale_are_named(tmp_path):
    assert "another scale" in waves(tmp_path, "Hs,Hs_flag", 1, [0, 1, 0, 0])[1]


def test_99_is_a_mark_only_where_it_is_no_reading(tmp_path):
    assert waves(tmp_path, "Hs (cm)", [99, 999, 9999, 120])[0] == [0.99, None, None, 1.2]
    assert waves(tmp_path, "Hs (m)", [1, 99, 1, 1])[0] == [1, None, 1, 1]


def test_a_unit_in_its_own_column_or_in_a_legend(tmp_path):
    assert waves(tmp_path, "Hs,Unit", [1, 150, 5, 2], ["m", "cm", "ft", ""])[0] == [1, 1.5, 1.524, 2]
    text = "# WS = hourly mean wind (in 0.1 m/s)\n# HS: wave height [cm]\n" + hourly("WS,HS", 85, 140)
    assert read(tmp_path, "weather", text)[0][0][1:] == (8.5, 1.4)
    assert read(tmp_path, "prices", hourly("LBMP ($/MWHr)", 41))[0][0][1] == 41
    found, _ = orders(tmp_path, "order,turbine,due,duration,UoM", "1,A01,2021-04-01,45,MIN", "2,A02,2021-04-01,2,STD")
    assert [row["repair_hours"] for row in found.values()] == [0.75, 2]


@pytest.mark.parametrize("first", [datetime(2021, 3, 27, 20, tzinfo=UTC), datetime(2021, 10, 30, 20, tzinfo=UTC)])
def test_clock_changes_outrank_the_name_of_a_zone(tmp_path, first):
    times = [first + timedelta(hours=hour) for hour in range(10)]
    for zone, is_contradicted in ((ZoneInfo("Europe/Oslo"), True), (ZoneInfo("Etc/GMT-1"), False)):
        lines = (f"{time.astimezone(zone):%F %R},{price}" for price, time in enumerate(times))
        rows, said = read(tmp_path, "prices", "\n".join(["Time (CET),Price", *lines]))
        assert rows == [(time, price) for price, time in enumerate(times)]
        assert ("change the clocks" in said) == is_contradicted


def test_series_are_found_by_their_values(tmp_path):
    def both(header, first, second):
        return hourly(header, *first) + hourly(header, *second).split("\n", 1)[1]

    text = both("Exchange,price", ("North", 10), ("South", 20))
    assert {row[1] for row in read(tmp_path, "prices", text, node="south")[0]} == {20}
    text = both(f"Messstelle,{WIND},Hs", ("FINO1", 5, 1), ("FINO3", 6, 2))
    for section in ("weather", "forecast"):
        assert {row[-1] for row in read(tmp_path, section, text, station="FINO3")[0]} == {2}
    curves, _ = read(tmp_path, "power_curve", "Asset,wind,power\nA01,5,0.2\nA01,12,1\nA02,5,0.1\nA02,12,1")
    assert [(names, rows[0][1]) for names, rows in curves] == [(("A01",), 0.2), (("A02",), 0.1)]
    assert orders(tmp_path, "order,Asset tag,due,hours", "1,a02,2021-04-01,2")[0]["1"]["turbine"] == "A02"


def test_an_ensemble_with_a_column_for_each_member(tmp_path):
    def members(*files):
        return sorted({row[1:2] + row[3:] for row in read(tmp_path, "forecast", *files, wind_height_m=100)[0]})

    wind = "wind_speed,wind_speed_member01,wind_speed_member02"
    assert members(hourly("ws_ens1,ws_ens2,Hs ens 1,Hs ens 2", 5, 6, 1, 2)) == [("1", 5, 1), ("2", 6, 2)]
    shared = [("0", 5, 1), ("1", 6, 1), ("2", 7, 1)]
    assert members(hourly(f"{wind},Hs", 5, 6, 7, 1)) == members(hourly(wind, 5, 6, 7), hourly("Hs", 1)) == shared


def test_a_forecast_may_go_on_in_longer_steps_but_a_hole_is_no_step(tmp_path):
    def heights(hours):
        text = hourly(
            f"{WIND},Hs", 5, [1 + hour / 100 for hour in hours], times=[FIRST + timedelta(hours=n) for n in hours]
        )
        return [row[-1] for row in read(tmp_path, "forecast", text)[0]]

    assert heights([0, 1, 2, 6, 12, 18]) == [1, 1.01, 1.02, *[1.06] * 4, *[1.12] * 6, *[1.18] * 6]
    assert heights([0, 1, 2, 8, 9, 10])[3:8] == [None] * 5


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Repair USD", 350),
        ("Repair (EUR)", 350),
        ("Repair %", 50),
        ("Mean duration", 9),
        ("ReportedBy", "U7"),
        ("Closed by", 44100),
        ("Completion %", 50),
        ("Forecast completion", "2021-03-01"),
    ],
)
def test_a_column_that_only_begins_like_an_orders_plays_no_part(tmp_path, header, cell):
    plain = orders(tmp_path, "order,turbine,due,type", "1,A01,2021-04-01,service", top=TYPES)[0]
    found, said = orders(tmp_path, f"order,turbine,due,type,{header}", f"1,A01,2021-04-01,service,{cell}", top=TYPES)
    assert found == plain != {} and f"play no part in the plan: {header}" in said


def test_the_operations_of_an_order_add_up(tmp_path):
    found, _ = orders(
        tmp_path,
        "order,Op,turbine,description,due,hours,status",
        "7,10,A01,Isolate,2021-04-09,0,",
        "7,20,A01,Strip,2021-04-02,3,",
        "7,30,A01,Refit,2021-04-09,3,",
        "7,30,A01,Refit,2021-04-09,3,",
        "7,40,A01,Paint,2021-03-01,8,Cancelled",
    )
    assert [(row["repair_hours"], row["due"]) for row in found.values()] == [(6, date(2021, 4, 2))]
    with pytest.raises(InputError, match='line 3: order "7" has repair_hours ""'):
        orders(tmp_path, "order,Op,turbine,due,hours", "7,10,A01,,3", "7,20,A01,,")


@pytest.mark.parametrize(
    "cells", ["Z99,2021-01-05,2,h", "A01,asap,2,h", "A01,#REF!,2,h", "A01,2021-01-05,,h", "A01,2021-01-05,2,lot"]
)
def test_the_faults_of_a_closed_order_matter_only_while_it_was_open(tmp_path, cells):
    def with_ending(ending):
        header = "order,turbine,due,hours,Hours unit,completed,status"
        return list(orders(tmp_path, header, f"1,{cells},{ending}", "2,A02,2021-04-01,2,h,,")[0])

    assert with_ending("2021-01-06,") == with_ending(",Closed") == with_ending(",Cancelled") == ["2"]
    for ending in (",", "2021-03-25,"):
        with pytest.raises(InputError, match="line 2"):
            with_ending(ending)


def test_a_western_study_may_mix_its_languages(tmp_path):
    path = write_study(tmp_path, vessels=[{"name": "Søløven"}, {"name": "Möwe"}, {"name": "Señora Françoise"}])
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    assert [each.name for each in load_study(path).vessels] == ["Søløven", "Möwe", "Señora Françoise"]
