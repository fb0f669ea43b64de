"""Prints what each study in a folder reads, as JSON. It runs on today's code, and on that of every release."""

import importlib
import json
import logging
import sys
from datetime import date
from pathlib import Path

DAY = date(2021, 3, 20)
NEWER_ORDER_COLUMNS = ("priority", "status", "part_arrives", "derated_to")  # which some release lacks


def function(name, *modules):
    """From the first module that has it, since they have moved."""
    for module in modules:
        try:
            return getattr(importlib.import_module(f"host_pipeline.{module}"), name)
        except ModuleNotFoundError:
            continue
    raise LookupError(name)


def read(path):
    study = function("load_study", "study.load", "sources.study_file")(path)
    downloads = function("Downloads", "sources.downloads", "sources.providers.downloads")()
    match path.stem.split("-")[0]:
        case "weather":
            loaded = function("load_weather", "sources.weather.measured", "sources.weather")(
                study.weather, study.farm, None, downloads
            )
            frame = loaded.frame["time", "wind_speed_mps", "wave_height_m"]
        case "forecast":
            frame = function("load_forecast", "sources.weather.forecast", "sources.forecast")(
                study.forecast, study.farm, downloads
            )
            frame = frame["issued", "member", "time", "wind_speed_mps", "wave_height_m"].sort(
                "issued", "member", "time"
            )
        case "prices":
            currency = filter(None, [getattr(study, "stated_currency", None)])
            loaded = function("load_prices", "sources.prices")(
                study.prices, study.farm.zone, None, downloads, *currency
            )
            frame = loaded.frame["time", "price_usd_per_mwh"]
        case "power_curve":
            curves = function("load_power", "sources.power")(study.power_curve, study.farm, downloads)
            return [[each.turbines, each.rows["wind_speed_mps", "power_fraction"].rows()] for each in curves]
        case _:
            frame = function("open_orders", "sources.orders.reader", "sources.work_orders")(
                study, study.operations, DAY, downloads
            )
            frame = frame.drop(*NEWER_ORDER_COLUMNS, strict=False).sort("order")
            frame = frame.select(sorted(frame.columns))
    return frame.rows()


if __name__ == "__main__":
    from host_pipeline import InputError

    logging.disable()
    tables = {}
    for study_file in sorted(Path(sys.argv[1]).glob("*.toml")):
        try:
            tables[study_file.stem] = read(study_file)
        except InputError as error:
            tables[study_file.stem] = str(error)
    print(json.dumps(tables, default=str))
