"""One day's plan for a small farm, made without the command, Dagster or a lake."""

from datetime import date
from unittest.mock import patch

from host_pipeline import plan_day
from host_pipeline.operations.inputs.known import LOADERS
from host_pipeline_tests.support.farms import hourly_csv, in_a_row, steady, write_study

PLAN_DAY = date(2021, 3, 31)
HEADER = "order,turbine,type,due,failed,earliest_start,pinned,hours_done"
STOPPED = "A,WT1,fix,,2021-03-29,,,"
SITES = {"positions": {"positions": in_a_row()}, "no positions": {}}
_DAYS = 40
_TODAY = slice(30 * 24, 31 * 24)
_FILE_OF_INPUT = {
    "power_curves": "curve.csv",
    "buoy_weather": "weather.csv",
    "forecast": "forecast.csv",
    "work_orders": "orders.csv",
}
_READ = {}


def write_farm(folder, site, orders=(STOPPED,), wind=8, wave=0.5, fix=None, **sections):
    """`wind` and `wave` are the day's forecast, and all other days are calm. `fix` changes that task type."""
    usual = {
        "farm": site,
        "forecast": {"file": "forecast.csv", "days": 5},
        "planning": {"horizon_days": 12},
        "task_types": {"fix": {"repair_hours": 4} | (fix or {}), "long": {"repair_hours": 14}},
    }
    operations = {"work_orders": "orders.csv"} | sections.pop("operations", {})
    path = write_study(folder, steady(_DAYS), backtest=None, operations=operations, **usual | sections)
    winds, waves = steady(_DAYS)
    winds[_TODAY], waves[_TODAY] = wind, wave
    (folder / "forecast.csv").write_text(hourly_csv(wind=winds, waves=waves))
    (folder / "orders.csv").write_text("\n".join([HEADER, *orders]))
    return path


def planned(folder, site, *arguments, **sections):
    """The plan's tables, by name."""
    path = write_farm(folder, site, *arguments, **sections)
    with patch.dict(
        LOADERS, {name: _reading_once(LOADERS[name], folder / file) for name, file in _FILE_OF_INPUT.items()}
    ):
        return vars(plan_day(path, PLAN_DAY))


def _reading_once(load, file):
    """Reading the files takes three times as long as planning, and most farms here have the same ones."""

    def load_or_recall(study, *arguments):
        key = (
            file.read_text(),
            repr((study.task_types, study.farm.turbines)) if file.stem in ("orders", "curve") else None,
        )
        if key not in _READ:
            _READ[key] = load(study, *arguments)
        return _READ[key]

    return load_or_recall


def waiting_row(tables, order):
    """Of an order with one row in the outlook."""
    (row,) = tables["outlook"].filter(order=order).to_dicts()
    return row
