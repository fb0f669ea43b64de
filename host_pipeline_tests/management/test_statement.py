"""Statements against ones worked by hand. Six turbines each make 6 MW at $80, and March has 744 hours."""

import json
import math
import zipfile
from datetime import UTC, date, datetime

import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from host_pipeline import InputError, statement
from host_pipeline.study.sections.contract import CAUSES
from host_pipeline_tests.support.coordinator import Coordinator, grid
from host_pipeline_tests.support.farms import START, command, hourly_csv, steady

MARCH_H = 6 * 744
CONTRACT = {"availability_pct": 99.5, "year_starts": "03-01", "damages_usd_per_point": 1e6, "excused": ["waves"]}


def on(day, clock="00:00", month=3):
    return datetime.fromisoformat(f"2021-{month:02}-{day:02} {clock}").replace(tzinfo=UTC)


def stop(order, turbine, failed, completed, hours=2, **more):
    return {"order": order, "turbine": turbine, "failed": failed, "completed": completed, "repair_hours": hours, **more}


def farm_with(folder, orders, waves=(), **sections):
    """`waves` are the start, the hours and the height of each spell that is not calm."""
    farm = Coordinator(folder, orders, **{"contract": CONTRACT} | sections)
    wind, wave = steady(75)
    for start, hours, height_m in waves:
        wave[(start - START).days * 24 + start.hour :][:hours] = height_m
    (folder / "weather.csv").write_text(hourly_csv(wind_speed_mps=wind, wave_height_m=wave))
    return farm


def stated(farm, month="2021-03", **options):
    farm.save()
    made = statement(farm.path, month, **options)
    for table in (made.months, made.downtime):
        assert table.select(pl.sum_horizontal(f"{cause}_h" for cause in CAUSES)).to_series().to_list() == pytest.approx(
            table["downtime_h"].to_list(), abs=1e-4
        )
    for column in ("downtime_h", "excused_h", "production_loss_mwh"):
        assert made.months[column].sum() == pytest.approx(made.downtime[column].sum())
    return made.months.row(-1, named=True), {row["order"]: row for row in made.downtime.to_dicts()}, made


def causes(row):
    return {cause: row[f"{cause}_h"] for cause in CAUSES if row[f"{cause}_h"]}


def test_a_month_worked_by_hand(tmp_path):
    orders = [
        stop("short", "WT1", on(2, "10:00"), on(2, "12:15")),
        stop("storm", "WT2", on(10, "06:00"), on(12, "09:00"), hours=3),
        {
            "order": "service",
            "turbine": "WT3",
            "type": "grease",
            "due": date(2021, 3, 30),
            "completed": on(20, "15:00"),
        },
        stop("April", "WT4", on(2, "10:00", 4), on(2, "12:00", 4)),
        stop("void", "WT5", on(5, "10:00"), None, status="cancelled"),
    ]
    month, stops, _ = stated(farm_with(tmp_path, orders, [(on(10), 36, 3)]))
    assert list(stops) == ["short", "storm", "service"]
    assert causes(stops["short"]) == {"work": 2, "chosen": 0.25} and stops["short"]["lost_revenue_usd"] == 1080
    assert causes(stops["storm"]) == {"waves": 30, "chosen": 7, "darkness": 11, "work": 3}
    assert (stops["service"]["start"], causes(stops["service"])) == (on(20, "12:00"), {"work": 3})
    assert month["time_availability_pct"] == month["production_availability_pct"] == pytest.approx(100 - 5625 / MARCH_H)
    assert month["contract_availability_pct"] == pytest.approx(100 - 2625 / MARCH_H)
    assert month["damages_usd"] == pytest.approx(1e6 * (2625 / MARCH_H - 0.5), abs=1)


def test_the_rows_run_from_the_contract_years_start_and_a_later_month_changes_none(tmp_path):
    farm = farm_with(tmp_path, [stop("A", "WT1", on(31, "12:00"), on(1, "08:00", 4), hours=4)])
    march, _, _ = stated(farm)
    april, stops, made = stated(farm, "2021-04")
    assert made.months.row(0, named=True) == march and (march["downtime_h"], march["work_h"]) == (12, 2)
    assert stops["A"]["downtime_h"] == 20 and april["year_so_far_pct"] == pytest.approx(100 - 2000 / (6 * 61 * 24))
    assert stated(farm, "2021-04", settings={"contract.year_starts": "04-01"})[1]["A"]["start"] == on(1, month=4)


def test_missing_weather_excuses_nothing_and_is_named(tmp_path):
    contract = CONTRACT | {"excused": ["waves", "wind", "limits"]}
    spells = [(on(10), 48, 3), (on(10, "08:00"), 1, math.nan), (on(11, "08:00"), 6, math.nan)]
    _, stops, made = stated(
        farm_with(tmp_path, [stop("A", "WT1", on(10, "06:00"), on(12, "08:00"))], spells, contract=contract)
    )
    assert (stops["A"]["excused_h"], stops["A"]["weather_missing_h"]) == (42 - 7, 7)
    assert "2021-03-11 08:00 for 6 h, 2021-03-10 08:00 for 1 h" in " ".join(made.notes)


def test_days_without_times_count_whole_and_a_closed_order_without_an_end_is_no_all_clear(tmp_path):
    orders = [
        stop("A", "WT1", date(2021, 3, 3), date(2021, 3, 4)),
        stop("B", "WT2", date(2021, 3, 30), None, status="closed"),
    ]
    _, stops, made = stated(farm_with(tmp_path, orders))
    assert (stops["A"]["downtime_h"], stops["A"]["is_timed"], stops["B"]["downtime_h"]) == (48, False, 48)
    assert any("still stopped" in note and note.endswith("B.") for note in made.notes)


def test_the_log_gives_stops_ends_holds_and_absences(tmp_path):
    farm = farm_with(tmp_path, [stop("A", "WT1", on(3, "06:00"), None)])
    farm.enter(on(3, "05:00"), "hold", "A")
    farm.enter(on(4, "05:00"), "clear", "A")
    for vessel in ("Petrel", "Tern"):
        farm.enter(on(4, "06:00"), "out", vessel=vessel, to=on(4, "10:00"))
    farm.enter(on(4, "12:00"), "done", "A")
    for name in ("N", "slip"):
        farm.enter(on(6, "09:30"), "new", name, turbine="WT2", hours=1, failed=on(6, "09:20"))
    farm.enter(on(6, "09:40"), "withdraw", "slip")
    farm.enter(on(6, "10:20"), "done", "N")
    _, stops, _ = stated(farm)
    assert list(stops) == ["A", "N"] and causes(stops["N"]) == {"work": 1}
    assert causes(stops["A"]) == {"hold": 18, "darkness": 6, "vessels": 4, "work": 2}


def test_a_minute_counts_once_and_the_grid_or_a_type_can_be_excused(tmp_path):
    plant = {
        "structures": {"OSS": {"position": [39.99, -73.0]}},
        "strings": [["OSS", "WT1", "WT2", "WT3"]],
        "positions": grid(6),
    }
    orders = [
        stop("cable", "WT1-WT2", on(3, "08:00"), on(3, "18:00")),
        stop("own", "WT3", on(3, "06:00"), on(3, "12:00"), hours=1),
        stop("twice", "WT3", on(3, "07:00"), on(3, "09:00"), hours=1, type="reset"),
        stop("half", "WT6", on(5, "08:00"), on(5, "18:00"), derated_to=0.25),
    ]
    month, stops, _ = stated(
        farm_with(tmp_path, orders, farm=plant, contract=CONTRACT | {"excused": ["grid", "reset"]})
    )
    assert causes(stops["cable"]) == {"grid": 8 + 4, "work": 2 * 2} and stops["cable"]["excused"]
    assert [(stops[name]["downtime_h"], stops[name]["excused_h"]) for name in ("own", "twice")] == [(5, 0), (1, 1)]
    assert (stops["half"]["downtime_h"], stops["half"]["production_loss_mwh"]) == (2, 8 * 3 + 2 * 6)
    assert month["downtime_h"] == 10 + 12 + 2


@pytest.mark.thorough
def test_the_command_writes_a_page_and_a_workbook_in_which_text_stays_text(tmp_path, capsys):
    farm = farm_with(tmp_path, [stop("=1+<b>1", "WT1", on(2, "10:00"), on(2, "12:00"))])
    farm.save()
    status, out, _ = command(capsys, "statement", farm.path, "--month", "2021-03", "--lake", farm.lake, "--json")
    assert status == 0 and json.loads(out)["downtime"][0]["start"] == "2021-03-02T10:00:00+00:00"
    (file,) = farm.lake.rglob("statement.xlsx")
    header, row = CalamineWorkbook.from_path(file).get_sheet_by_name("Downtime").to_python()
    cells = dict(zip(header, row, strict=True))
    assert (cells["order"], cells["start"], cells["lost_revenue_usd"]) == ("=1+<b>1", datetime(2021, 3, 2, 10), 960)
    assert b"<f>" not in zipfile.ZipFile(file).read("xl/worksheets/sheet2.xml")
    assert "=1+&lt;b&gt;1" in file.with_suffix(".html").read_text(encoding="utf-8")
    assert "statement 2021-03" in (farm.lake / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("month", "settings", "message"),
    [
        ("March", {}, "Write it as 2027-03"),
        ("2190-03", {}, "no day that is over"),
        ("2021-03", {"contract.excused": ["wave"]}, 'contract.excused.*"waves"'),
        ("2021-03", {"contract.availability_pct": 0.97}, "availability_pct"),
    ],
)
def test_slips_are_named(tmp_path, month, settings, message):
    with pytest.raises(InputError, match=message):
        stated(farm_with(tmp_path, []), month, settings=settings)


@pytest.mark.thorough
def test_the_briefing_has_the_statements_figure(tmp_path):
    farm = farm_with(tmp_path, [stop("A", "WT1", on(2, "10:00"), on(12, "12:00"))], [(on(10), 24, 3)])
    plan = farm.plan(day=1)
    assert plan.summary["contract_availability_pct"] == pytest.approx(stated(farm)[0]["year_so_far_pct"])
    assert f"stands at {100 - 21_800 / MARCH_H:.2f}%" in plan.briefing


def test_a_contract_year_that_ends_within_the_month_is_reported_to_its_end(tmp_path):
    farm = farm_with(tmp_path, [stop("A", "WT1", on(14, "12:00"), on(15, "08:00"))])
    _, _, made = stated(farm, settings={"contract.year_starts": "03-15"})
    assert made.months["month", "days", "downtime_h"].rows()[-2:] == [("2021-03", 14, 12), ("2021-03", 17, 8)]
    so_far_pct = [100 - 1200 / (6 * 8760), 100 - 800 / (6 * 17 * 24)]
    assert made.months["year_so_far_pct"][-2:].to_list() == pytest.approx(so_far_pct)
    assert made.notes[0].startswith("A contract year ended on 2021-03-14 at 99.98%")


@pytest.mark.thorough
def test_a_farm_without_measured_weather_still_gets_its_contract_year(tmp_path):
    farm = Coordinator(tmp_path, [stop("A", "WT1", on(2, "10:00"), on(2, "12:00"))], contract=CONTRACT, weather=None)
    assert farm.plan(day=1).summary["contract_availability_pct"] == pytest.approx(100 - 200 / MARCH_H)
    assert "missing in 744 hour(s)" in stated(farm)[2].notes[0]
