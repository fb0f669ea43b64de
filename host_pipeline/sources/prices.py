"""The study's market prices as one row for every hour."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Loaded, Period, every_hour, hourly_means, in_short_gap, readings
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import pjm, synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, open_table
from host_pipeline.sources.tabular.times import find_time_columns, redated, row_times, time_column
from host_pipeline.sources.tabular.units import PRICE as PRICE_UNITS
from host_pipeline.sources.tabular.units import find_unit
from host_pipeline.study.fields import shown
from host_pipeline.study.inputs import Prices
from host_pipeline.study.tables import PRICES

PRICE, SALEABLE = "price_usd_per_mwh", "saleable_fraction"
SENTINELS = [9999.0, -9999.0, 99999.0, -99999.0, -999.0]  # 99 and 999 are real prices
_PRICE_COLUMN = Column("price", r"\b(prices?|lmp|preis|usd per mwh|usd mwh)\b", "column")


def load_prices(options: Prices, zone: ZoneInfo, period: Period, downloads: Downloads) -> Loaded:
    if options.flat:
        hours = period.hours().with_columns(pl.lit(options.flat_usd_per_mwh, pl.Float64).alias(PRICE), filled=False)
    elif options.source == "synthetic":
        hours = synthetic.prices(options.seed, period).with_columns(filled=False)
    else:
        hours = _market(options, zone, period, downloads)
    clock = pl.col("time").dt.convert_time_zone(zone.key).dt.hour()
    usual = clock.replace_strict(dict(enumerate(options.saleable_fraction)), return_dtype=pl.Float64)
    saleable = pl.col(SALEABLE).fill_null(usual) if options.saleable_column else usual
    return Loaded(PRICES.conform(hours.with_columns(saleable.alias(SALEABLE))))


def _market(options: Prices, zone: ZoneInfo, period: Period, downloads: Downloads) -> pl.DataFrame:
    if options.file:
        parts = read_each(options.file, lambda file: _read(file, options, zone), downloads, "prices")
    else:
        options = options.model_copy(update={"node": options.node or pjm.JCPL_ID})
        parts = pjm.fetch(options, period, lambda file: _read(file, options, zone), downloads)
    if not any(part["value"].count() for part in parts):
        where = ", ".join(map(shown, options.file)) or f"PJM, node {options.node} of type {options.node_type}"
        raise InputError(f"{where}: no prices. Check the dates, and column, node or node_type in [prices].")
    rows = redated(pl.concat(parts), options, zone)
    prices, saleable = (hourly_means(rows, name, options, "prices") for name in (PRICE, SALEABLE))
    hours = every_hour(prices).join(saleable, on="time", how="left", maintain_order="left")
    short = in_short_gap(PRICE, options.max_gap_hours)
    return hours.with_columns(pl.when(short).then(pl.col(PRICE).interpolate()).otherwise(PRICE), filled=short)


def _read(file: File, options: Prices, zone: ZoneInfo) -> pl.DataFrame:
    column = replace(_PRICE_COLUMN, chosen=options.column)
    table = open_table(file, [time_column(options), column], options, "prices")
    if any(map(table.candidates, (pjm.NODE_ID, pjm.NODE_NAME))):
        component = replace(column, chosen=options.column or pjm.COMPONENTS[options.component])
        asked_for = "component" in options.model_fields_set
        column = component if asked_for or table.candidates(component) else column
        table = replace(table, options=options.model_copy(update={"date_order": options.date_order or "month-first"}))
    price, time_columns = table.require(column), find_time_columns(table, options)
    node_columns = [table.find(each) for each in (pjm.NODE_ID, pjm.NODE_NAME, pjm.CURRENT)]
    saleable = table.find(Column("saleable share", "(?!)", "saleable_column", chosen=options.saleable_column))
    cells = table.read([*(time_columns or [0]), price, saleable, *node_columns]).without_notes()
    cells = pjm.rows_of_node(cells, options.node, required=bool(options.file))
    unit, values = find_unit(table, price, PRICE_UNITS, "unit"), parse_numbers(cells, price)
    values = values.set(values.is_in(SENTINELS).fill_null(False), None) * (unit.factor if unit else 1.0)
    times = row_times(cells, time_columns, options, zone)
    rows = readings(cells, times, values, PRICE)
    return rows if saleable is None else pl.concat([rows, readings(cells, times, _shares(cells, saleable), SALEABLE)])


def _shares(cells: Cells, column: int) -> pl.Series:
    percent = "%" in cells.table.header[column] or cells[column].str.ends_with("%").any()
    shares = parse_numbers(cells, column) / (100 if percent else 1)
    if (outside := ~shares.is_between(0, 1)).any():
        problem = f"a saleable share of {shares.filter(outside)[0]:g}. Give 0 to 1, or put (%) in the header."
        raise cells.table.fault(cells.lines.filter(outside)[0], problem)
    return shares
