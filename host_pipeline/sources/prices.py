"""The study's market prices as one row for every hour."""

from dataclasses import replace
from typing import cast
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import File
from host_pipeline.sources import vocabulary
from host_pipeline.sources.hourly import (
    Loaded,
    Period,
    every_hour,
    hourly,
    in_short_gap,
    readings,
    refuse_conflicts,
    span_text,
    spans,
)
from host_pipeline.sources.locations import read_each, those_that_fit
from host_pipeline.sources.providers import pjm, synthetic
from host_pipeline.sources.providers.dialects import in_dialect
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.clocks.time_columns import find_time_columns, time_column
from host_pipeline.sources.tabular.clocks.times import redated, row_times
from host_pipeline.sources.tabular.headers import Column, header_of, spaced
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.numbers import parse_numbers, without_sentinels
from host_pipeline.sources.tabular.qualifiers import row_factors
from host_pipeline.sources.tabular.table import Cells, NoSuchSeriesError, OtherTableError, Table
from host_pipeline.sources.tabular.units import is_currency
from host_pipeline.study.fields import shown
from host_pipeline.study.sections.data_sources import Prices
from host_pipeline.study.tables.site_conditions import PRICES

PRICE = "price_usd_per_mwh"
SALEABLE = "saleable_fraction"
UNPUBLISHED_HOURS = 23  # no market has a price of exactly zero for this many hours in a row


def load_prices(
    options: Prices, zone: ZoneInfo, period: Period, downloads: Downloads, currency: str | None = None
) -> Loaded:
    """Each hour's price and saleable share: flat, synthetic or the market's.

    `currency` is the study's, if it names one.
    """
    if options.flat:
        hours = period.hours().with_columns(pl.lit(options.flat_usd_per_mwh, pl.Float64).alias(PRICE), filled=False)
    elif options.source == "synthetic":
        hours = synthetic.prices(options.seed, period).with_columns(filled=False)
    else:
        hours = _market(options, zone, period, downloads, currency)
    clock = pl.col("time").dt.convert_time_zone(zone.key).dt.hour()
    usual = clock.replace_strict(dict(enumerate(options.saleable_fraction)), return_dtype=pl.Float64)
    saleable = pl.col(SALEABLE).fill_null(usual) if options.saleable_column else usual
    return Loaded(PRICES.conform(hours.with_columns(saleable.alias(SALEABLE))))


def _market(
    options: Prices, zone: ZoneInfo, period: Period, downloads: Downloads, currency: str | None
) -> pl.DataFrame:
    """Each hour's price from the study's files or from PJM, with short gaps interpolated."""
    if not options.file:
        options = options.model_copy(update={"node": options.node or pjm.JCPL_ID})

    def parse(file: File) -> list[pl.DataFrame]:
        tables = tables_in(
            file, [time_column(options), replace(vocabulary.PRICE, chosen=options.column)], options, "prices"
        )
        try:
            return those_that_fit(tables, lambda table: _read(table, zone, currency))
        except NoSuchSeriesError:
            if options.file:
                raise
            return []  # a page of the provider's other nodes

    files = (
        read_each(options.file, parse, downloads, "prices")
        if options.file
        else pjm.fetch(options, period, parse, downloads)
    )
    parts = [part for file in files for part in file]
    where = ", ".join(map(shown, options.file))
    if not any(part["value"].count() for part in parts):
        where = where or f"PJM, node {options.node} of type {options.node_type}"
        raise InputError(f"{where}: no prices. Check the dates, and column, node or node_type in [prices].")
    rows = redated(pl.concat(parts), options, zone)
    prices, saleable = (hourly(rows, name, options, "prices") for name in (PRICE, SALEABLE))
    hours = every_hour(prices).join(saleable, on="time", how="left", maintain_order="left")
    zero = (pl.col(PRICE) == 0).fill_null(False)
    unpublished = zero & (pl.len().over(zero.rle_id()) >= UNPUBLISHED_HOURS)
    for first, last in spans(hours, unpublished)[:5]:
        account.assumption(f"[prices] are exactly zero from {span_text(first, last)}, so they count as not published.")
    hours = hours.with_columns(pl.when(~unpublished).then(PRICE).alias(PRICE))
    if not hours[PRICE].count():
        raise InputError(f"{where}: every price is zero, as before they are published. Download them again.")
    short = in_short_gap(PRICE, options.max_gap_hours)
    return hours.with_columns(pl.when(short).then(pl.col(PRICE).interpolate()).otherwise(PRICE), filled=short)


def _read(table: Table, zone: ZoneInfo, currency: str | None) -> pl.DataFrame:
    """One table's readings of the price per MWh, and of the saleable share if the study names its column."""
    table, _ = in_dialect(table)
    faults = Faults()
    options = cast(Prices, table.options)
    column = replace(vocabulary.PRICE, chosen=options.column)
    found = _price_columns(table, column, options, currency)
    if not found:
        raise OtherTableError(str(table.absent(column)))
    price = found[0]  # if several could be the price, the first serves to find the table's other faults
    when = None
    saleable = None
    times = None
    values = None
    with faults:
        price = table.only(column, found)
    with faults:
        when = find_time_columns(table, options)
    with faults:
        saleable = table.find(Column("saleable share", setting="saleable_column", chosen=options.saleable_column))
    nodes = table.labels(vocabulary.NODE, options.node, but=[*found, *(when or [])])
    with faults:
        labels = [*nodes, *table.candidates(vocabulary.CURRENCY), *table.candidates(pjm.CURRENT)]
        cells = pjm.current_rows(table.read([*(when or [0]), price, saleable, *labels]).without_notes())
        with faults:
            cells = cells.of_one_series(nodes[::-1], when or [], options.node, "node")
        if options.node is not None and not nodes and len(table.candidates(column)) == 1:
            account.caution(f'{table.name}: no column names a node, so node = "{options.node}" plays no part.')
        with faults:
            _check_currency(cells, price, currency)
        with faults:
            times = None if when is None else row_times(cells, when, options, zone, [price])
        with faults:
            values = parse_numbers(cells, price)
        with faults:
            unit = table.unit(price, "price", "unit")
            factors = row_factors(cells, price, "price", unit.factor if unit and unit.factor else 1.0)
        with faults:
            shares = None if saleable is None else _shares(cells, saleable)
    if faults.found and times is not None and values is not None and not (nodes and cells[nodes[0]].n_unique() > 1):
        with faults:
            refuse_conflicts(readings(cells, times, values, PRICE), PRICE, options, "prices")
    faults.raise_any()
    assert times is not None and values is not None
    per = unit.name.removeprefix("$") if unit else "/MWh, since no unit is stated"
    if per.startswith("/"):  # a unit such as c/kWh has its own money
        per = (currency or "USD") + per
    account.fact(f'{table.name}: prices from "{table.header[price]}", in {per}.')
    values = without_sentinels(values) * factors
    rows = readings(cells, times, values, PRICE)
    return rows if shares is None else pl.concat([rows, readings(cells, times, shares, SALEABLE)])


def _price_columns(table: Table, column: Column, options: Prices, currency: str | None) -> list[int]:
    """The columns that could be the price. Of several, those of the study's node and in its currency come first."""
    found = table.candidates(column)
    of_node = [
        at for at in found if options.node and f" {spaced(str(options.node))} " in f" {spaced(table.header[at])} "
    ]
    found = of_node or found
    return [at for at in found if is_currency(header_of(table.header[at]).currency or "", currency or "USD")] or found


def _check_currency(cells: Cells, price: int, currency: str | None) -> None:
    """Refuses prices in another currency than the study's, since nothing is converted.

    A study that names no currency predates the setting, so it is only warned.
    """
    table = cells.table
    texts = [table.header[price], *cells[price].str.replace_all(r"[-+\d.,\s]", "").unique().sort().head(5)]
    texts += [name for at in table.candidates(vocabulary.CURRENCY) for name in cells[at].unique().sort().head(5)]
    written = [header_of(text[:200]).currency for text in texts]
    if pjm.dialect(table):
        written.append("USD")
    for other in (each for each in written if each and not is_currency(each, currency or "USD")):
        code = other if len(other) == 3 else "..."
        remedy = f'If the study counts in that, set currency = "{code}" at its top. Nothing is converted.'
        if currency:
            raise table.fault(table.header_line, f"the prices are in {other}, and the study in {currency}. {remedy}")
        account.assumption(f"[prices] are in {other}, but are shown as USD. {remedy}")


def _shares(cells: Cells, column: int) -> pl.Series:
    """A column's saleable shares, from 0 to 1."""
    percent = "%" in cells.table.header[column] or cells[column].str.ends_with("%").any()
    shares = parse_numbers(cells, column) / (100 if percent else 1)
    outside = ~shares.is_between(0, 1)
    if outside.any():
        problem = f"a saleable share of {shares.filter(outside)[0]:g}. Give 0 to 1, or put (%) in the header."
        raise cells.table.fault(cells.lines.filter(outside)[0], problem)
    return shares
