"""A farm's own export as the work of a backtest."""

import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from host_pipeline import InputError, compare, run_study
from host_pipeline_tests.support.farms import DAY, command, in_a_row, rough, steady, write_study

HEADER = "order,turbine,type,raised,due,failed,completed,repair_hours,hours_done,status"
TYPES = {"check": {"repair_hours": 2, "late_usd_per_day": 100}, "repair": {"repair_hours": 3, "failures_per_year": 50}}
DAY_USD = 6 * 24 * 80  # a turbine's, in the steady wind


def on(day):
    return "" if day is None else day if isinstance(day, str) else str(DAY + timedelta(day))


def order(name, turbine=1, kind="repair", raised=0, due=None, failed=None, completed=None, done="", status=""):
    return f"{name},WT{turbine},{kind},{on(raised)},{on(due)},{on(failed)},{on(completed)},,{done},{status}"


def replay(folder, orders, hours=None, header=HEADER, backtest=None, **sections):
    usual = {"work_orders": "history.csv", "tasks": [], "operating_days": 10, "strategies": ["dispatcher"]}
    path = write_study(folder, hours or steady(40), task_types=TYPES, backtest=usual | (backtest or {}), **sections)
    (folder / "history.csv").write_text("\n".join([header, *orders]) + "\n")
    return path


def days_worked(result):
    return {name: (start.date() - DAY).days for name, start in result.schedule["order", "start"].rows()}


def closed_for(days):
    wind, wave = steady(40)
    wave[: 24 * days] = 3
    return wind, wave


def test_it_takes_the_backlog_and_what_is_raised_in_its_days_and_draws_nothing(tmp_path):
    orders = [
        order("over", raised=-9, failed=-9, completed=-1),
        order("closed", raised=-9, failed=-9, status="closed"),
        order("backlog", raised=-3, failed=-3, completed=4, done=2.5),
        order("cancelled", 2, raised=1, failed=1, status="cancelled"),
        order("later", 2, raised=5, failed=5, status="closed"),
        order("at noon", 3, raised=f"{on(6)} 12:00", failed=f"{on(6)} 12:00"),
        order("far off", 3, "check", raised=2, due=200),
        order("next window", 3, raised=10, failed=10),
    ]
    result = run_study(replay(tmp_path, orders))
    assert days_worked(result) == {"backlog": 0, "later": 5, "at noon": 7, "far off": 16}
    assert result.schedule.filter(order="backlog")["work_minutes"].to_list() == [180]


@pytest.mark.parametrize(("closed_days", "kind", "late_usd"), [(1, "preventive", 0), (6, "corrective", 200)])
def test_a_recorded_failure_strikes_unless_the_order_is_finished(tmp_path, closed_days, kind, late_usd):
    path = replay(tmp_path, [order("A", kind="check", due=1, failed=4, completed=8)], closed_for(closed_days))
    result = run_study(path)
    assert result.schedule["kind"].to_list() == [kind]
    stopped_h = 2 if kind == "preventive" else 2 * 24 + 5 + 2
    assert result.kpis.select("late_cost_usd", "downtime_h").row(0) == (late_usd, stopped_h)


@pytest.mark.parametrize("farm", [{}, {"positions": in_a_row()}], ids=["hourly", "routed"])
@pytest.mark.thorough
def test_what_is_recorded_later_changes_no_earlier_day(tmp_path, farm):
    def until_day_8(folder, orders):
        path = replay(
            folder,
            orders,
            rough(3, 60),
            backtest={"strategies": ["dispatcher", "host-plus"], "operating_days": 20},
            forecast={"source": "simulated"},
            farm=farm,
        )
        schedule = run_study(path).schedule
        return schedule.filter(pl.col("start").dt.date() < DAY + timedelta(8)), schedule

    known = [order(f"A{day}", 1 + day % 3, "check", day, day + 9, completed=day + 3) for day in range(6)]
    known += [order("B", 2, raised=2, failed=2), order("C", 3, raised=1, due=19)]
    rewritten = [order(f"A{day}", 1 + day % 3, "check", day, day + 9, 9, 19, 1) for day in range(6)] + known[6:]
    rewritten += [order(f"D{turbine}", turbine, raised=8, failed=8) for turbine in (1, 2, 3)]
    (early, whole), (early_too, changed) = until_day_8(tmp_path / "a", known), until_day_8(tmp_path / "b", rewritten)
    assert early["strategy"].n_unique() == 2 and early.equals(early_too) and not whole.equals(changed)


def test_both_sides_count_whole_days_and_a_turbines_day_once(tmp_path):
    orders = [
        order("A", raised=-2, failed=-2, completed=6),
        order("B", raised=1, failed=1, completed=8),
        order("C", 2, "check", due=0, completed=5),
        order("open", 3, raised=3, failed=3),
    ]
    recorded = run_study(replay(tmp_path, orders, closed_for(2))).recorded.sort("order")
    assert recorded["replayed"].to_list() == [DAY + timedelta(2)] * 3
    assert recorded.select("order", "^recorded_.*$").rows() == [
        ("A", 7, 0, 7 * DAY_USD),
        ("B", 8, 0, 2 * DAY_USD),
        ("C", 0, 5, 0),
    ]
    assert recorded.select("^replayed_.*$").rows() == [(3, 0, 3 * DAY_USD), (2, 0, 0), (0, 2, 0)]


@pytest.mark.thorough
def test_each_scenario_is_a_window_and_a_changed_export_is_replayed_anew(tmp_path, capsys):
    orders = [order("A", failed=0, completed=12), order("B", 2, raised=11, failed=11, completed=13)]
    path = replay(tmp_path, orders, backtest={"scenarios": 2, "strategies": ["dispatcher", "host-plus"]})

    def work():
        status, out, _ = command(capsys, "run", path, "--lake", tmp_path / "lake", "--json")
        assert status == 0
        return [
            (row["scenario"], row["order"]) for row in json.loads(out)["schedule"] if row["strategy"] == "host-plus"
        ]

    assert sorted(work()) == [(on(0), "A"), (on(10), "A"), (on(10), "B")]
    (tmp_path / "history.csv").write_text(f"{HEADER}\n{orders[1]}\n")
    assert work() == [(on(10), "B")]
    out = command(capsys, "run", path, "--lake", tmp_path / "lake")[1]
    assert "Beside what the farm did" in out and "parts, permits" in out and "95% interval" in out
    assert all("parts, permits" in page.read_text() for page in (tmp_path / "lake").rglob("report.html"))


def test_it_is_read_like_the_daily_file_and_compares(tmp_path):
    sections = {
        "operations": {"work_orders": "history.csv", "columns": {"order": "Ticket 7"}},
        "forecast": {"source": "simulated"},
        "variants": {"dear": {"costs": {"vessel_day_usd": 3500}}},
    }
    path = replay(tmp_path, [order("A", failed=0)], header=HEADER.replace("order", "Ticket 7"), **sections)
    assert compare(path)["difference_usd"].to_list() == [0, 1000]


@pytest.mark.parametrize(
    ("orders", "said"),
    [
        ([order("A", 9, failed=0, completed=2)], r"history.csv, line 2: .*WT9"),
        ([order("A", raised=-50, failed=-50, completed=-40)], r"history.csv: no order is open .* Change first_day"),
    ],
)
def test_a_bad_export_is_refused(tmp_path, orders, said):
    with pytest.raises(InputError, match=said):
        run_study(replay(tmp_path, orders))


def test_a_fault_outside_the_window_does_not_matter(tmp_path):
    path = replay(tmp_path, [order("old", 9, raised=-50, failed=-50, completed=-40), order("A", failed=0)])
    assert days_worked(run_study(path)) == {"A": 0}


@pytest.mark.thorough
def test_the_papers_tasks_never_stand_in_silently(tmp_path, capsys):
    (tmp_path / "farm.toml").write_text(
        '[weather]\nsource = "synthetic"\n[backtest]\nscenarios = 1\nstrategies = ["host"]'
    )
    for name in ("run", "compare", "check"):
        assert "paper's default tasks" in "".join(command(capsys, name, tmp_path / "farm.toml", "--lake", tmp_path)[1:])
    assert "default tasks" not in "".join(command(capsys, "check", "sample", "--lake", tmp_path)[1:])
    command(capsys, "init", tmp_path / "own")
    orders = run_study(tmp_path / "own" / "study.toml", settings={"backtest.scenarios": 1}).schedule["order"]
    assert {name.split()[1] for name in orders} == {"repair", "inspection"}


def test_the_years_add_up_to_the_whole(tmp_path):
    orders = [order(f"A{day}", raised=day, failed=day) for day in (3, 400, 500, 729)]
    wind, wave = steady(760)
    wave[24 * 729 : 24 * 733] = 3
    result = run_study(replay(tmp_path, orders, (wind, wave), backtest={"operating_days": 730}))
    years, kpis = result.years, result.kpis.row(0, named=True)
    assert years["first_day", "days"].rows() == [(DAY, 365), (DAY.replace(year=2022), 365), (DAY.replace(year=2023), 0)]
    assert years["total_cost_usd"].sum() == pytest.approx(kpis["total_cost_usd"])
    stopped_h = np.array([8, 8 + 8 + 24])
    assert years["time_availability_pct"][:2].to_list() == pytest.approx(100 * (1 - stopped_h / (3 * 8760)))


@pytest.mark.slow
def test_thirty_years_give_each_year_and_a_small_report(tmp_path, capsys):
    days = 10_957
    orders = [order(f"A{day}", 1 + day % 3, raised=day, failed=day) for day in range(5, days, 20)]
    path = replay(tmp_path, orders, steady(days + 30), backtest={"operating_days": days})
    assert command(capsys, "run", path, "--lake", tmp_path / "lake")[0] == 0
    years = pl.read_parquet(next(tmp_path.rglob("years/*.parquet")))
    assert years.height == 30 and years["days"].sum() == days
    assert (years["time_availability_pct"] / 100 * years["days"]).sum() == pytest.approx(
        days - len(orders) * 8 / 24 / 3
    )
    assert next(tmp_path.rglob("report.html")).stat().st_size < 8e6
