"""A month's statement: what happened since the contract year began, stop by stop."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from upath import UPath

from host_pipeline.arrays import Flags, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.errors import Faults, InputError
from host_pipeline.farm.books.availability import availabilities
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.files import File
from host_pipeline.operations.log.known import log_file
from host_pipeline.operations.past.downtime import OnRecord, downtime_on_record
from host_pipeline.operations.past.files import Measured, measured_over
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.orders.reader import all_orders, orders_in_file
from host_pipeline.sources.orders.status import CLOSED
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.sections.contract import CAUSES
from host_pipeline.study.sections.run_settings import OrderFile
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG
from host_pipeline.study.tables.management import DOWNTIME, MONTHS
from host_pipeline.study.tables.schema import in_local_time

MOST_NAMED = 10  # orders or spans, in one note
_PERIOD = ("month", "is_of_the_last_year")
MOST_QUIET_DAYS = 31  # without any order, before the export is taken to begin late


@dataclass(frozen=True, eq=False)
class Statement:
    """The contract year up to a month's end: its availability by month, and its downtime by order."""

    months: pl.DataFrame
    downtime: pl.DataFrame
    first_day: date  # of the contract year
    last_day: date
    notes: tuple[str, ...]  # what a reader must know before trusting it


def parse_month(text: str) -> date:
    """The first day of a month that is written as 2027-03."""
    found = re.fullmatch(r"((?:19|20|21)[0-9]{2})-(0?[1-9]|1[0-2])", text.strip())
    if not found:
        raise InputError(f'"{text}" is not a month. Write it as 2027-03.')
    return date(int(found[1]), int(found[2]), 1)


def make_statement(study: Study, month: date | None, downloads: Downloads, log_in_lake: UPath | None) -> Statement:
    """The statement for a month, by default the last. A month that is under way is reported through yesterday."""
    today = day_of(downloads.now, study.farm.zone)
    if month is None:
        month = (today.replace(day=1) - timedelta(1)).replace(day=1)
    last_day = (month + timedelta(31)).replace(day=1) - timedelta(1)
    if month < today <= last_day:
        last_day = today - timedelta(1)
    # A contract year that ends within the month is reported to its end, or no statement would have its last days.
    first_day = study.terms_of_contract.year_of(month)[0]
    year_starts = study.terms_of_contract.year_of(last_day)[0]
    days = (last_day - first_day).days + 1

    options, exported, log = _orders_and_log(study, last_day, downloads, log_in_lake)
    _refuse_faulty_orders(exported, first_day)
    measured = measured_over(study, first_day, days, None, downloads)
    if month >= today and _is_missing(measured.conditions.window((month - first_day).days, 28)).all():
        raise InputError(f"{study.path}: {month:%Y-%m} has no day that is over. Give an earlier month.")
    usable = exported.filter(pl.col("fault").is_null())
    on_record = downtime_on_record(usable, log, measured.conditions, days, study, options)
    hours = _hours(on_record, year_starts)
    months = _months(hours, on_record, year_starts, study)
    notes: tuple[str, ...] = (
        *_about_the_weather(on_record, measured, study),
        *_about_the_orders(on_record, exported, log),
    )
    if first_day < year_starts:
        pct, usd = months["year_so_far_pct", "damages_usd"].row(-2)
        ended = (
            f"A contract year ended on {year_starts - timedelta(1)} at {pct:.2f}%, with "
            f"{'a bonus' if usd < 0 else 'damages'} of {study.money(abs(usd))}. So the month has a row for each year, "
            "and the opening figures are of its days in the new one."
        )
        notes = (ended, *notes)
    return Statement(months, _stops(hours, on_record, study), year_starts, last_day, notes)


def _orders_and_log(
    study: Study, day: date, downloads: Downloads, log_in_lake: UPath | None
) -> tuple[OrderFile, pl.DataFrame, pl.DataFrame]:
    """The daily plans' export and log or, in a study without those, the export that the backtest replays."""
    if study.operations:
        exported = all_orders(study, study.operations, day, downloads)
        file = log_file(study.operations, downloads, log_in_lake) or File("", b"")
        return study.operations, exported, LOG.completed(read_log(file, study, exported["order"].to_list()))
    if study.replayed_file:
        return study.replayed_file, orders_in_file(study, study.replayed_file, downloads), LOG.from_rows([])
    raise InputError(f'{study.path}: a statement needs the work orders. Add [operations] with work_orders = "...".')


def _refuse_faulty_orders(exported: pl.DataFrame, first_day: date) -> None:
    """Raises the faults of all orders but those that were completed before `first_day`."""
    faults = Faults()
    may_matter = (pl.col("completed") >= first_day).fill_null(True)
    faults.found += map(InputError, exported.filter(may_matter)["fault"].drop_nulls())
    faults.raise_any()


def _hours(on_record: OnRecord, year_starts: date) -> pl.DataFrame:
    """A row for each hour of each order, with the columns that months and stops both add up."""
    downtime = on_record.downtime
    actual = on_record.actual
    columns = {
        "order": pl.Series([order.name for order in downtime.orders], dtype=pl.String).gather(downtime.order),
        **_periods_by_hour(actual.calendar, year_starts)[downtime.hour].to_dict(),
        "downtime_h": downtime.minutes / 60,
        **{f"{cause}_h": downtime.minutes_of(cause) / 60 for cause in CAUSES},
        "weather_missing_h": downtime.minutes * downtime.is_unmeasured / 60,
        "excused_h": downtime.minutes * downtime.is_excused / 60,
        "production_loss_mwh": downtime.lost_mwh,
        "excused_loss_mwh": downtime.lost_mwh * downtime.is_excused,
        "lost_revenue_usd": downtime.lost_mwh * actual.price_usd_per_mwh[downtime.hour],
        "excused": downtime.is_excused,
    }
    return pl.DataFrame(columns)


def _periods_by_hour(calendar: Calendar, year_starts: date) -> pl.DataFrame:
    """Each hour's month, and whether it is of the contract year before the one that begins on `year_starts`."""
    days = calendar.dates().gather(calendar.day_of_hour)
    return pl.DataFrame({"month": days.dt.strftime("%Y-%m"), "is_of_the_last_year": days < year_starts})


def _months(hours: pl.DataFrame, on_record: OnRecord, year_starts: date, study: Study) -> pl.DataFrame:
    """The MONTHS table. A month in which a contract year ends has a row for each year."""
    actual = on_record.actual
    contract = study.terms_of_contract
    by_hour = {
        **_periods_by_hour(actual.calendar, year_starts).to_dict(),
        "day": actual.calendar.day_of_hour,
        "mwh": actual.saleable_mw,
    }
    months = (
        pl.DataFrame(by_hour)
        .group_by(_PERIOD, maintain_order=True)
        .agg(
            days=pl.col("day").n_unique(),
            turbine_minutes=60.0 * len(actual.turbines) * pl.len(),
            saleable_mwh=pl.col("mwh").sum(),
        )
    )
    losses = hours.group_by(_PERIOD).agg(pl.col(pl.Float64).sum())
    months = months.join(losses, on=_PERIOD, how="left", maintain_order="left").fill_null(0)
    months = months.with_columns(downtime_minutes=60 * pl.col("downtime_h"), excused_minutes=60 * pl.col("excused_h"))
    so_far_pct = (
        months.select(pl.col(pl.Float64).cum_sum().over("is_of_the_last_year"))
        .select(availabilities(contract)["contract_availability_pct"])
        .to_series()
    )
    months = months.with_columns(
        **availabilities(contract),
        year_so_far_pct=so_far_pct,
        damages_usd=pl.Series([contract.damages_usd(pct) for pct in so_far_pct], dtype=pl.Float64),
    )
    return MONTHS.conform(months).with_columns(pl.col(pl.Float64).round(6))


def _stops(hours: pl.DataFrame, on_record: OnRecord, study: Study) -> pl.DataFrame:
    """The DOWNTIME table, with a row for each order that stopped or derated turbines."""
    calendar = on_record.actual.calendar
    standstills = [(each.order, each.first_minute, each.end_minute) for each in on_record.standstills]
    bounds: dict[str, list[int]] = {}  # by order: the first and the end minute of each of its spans
    for order, first, end in (*standstills, *on_record.derates):
        end_within = min(end, 60 * calendar.hours)
        if first < end_within:
            bounds.setdefault(order.name, []).extend([first, end_within])
    about = []
    for past in on_record.orders:
        if own := bounds.get(past.order.name):
            has_timed_start = bool(past.row["failed_at"] or not past.failed)
            has_timed_end = past.is_end_timed or not past.completed
            about.append(
                {name: past.row[name] for name in ("order", "turbine", "type", "description")}
                | {"start": calendar.moment_at(min(own)), "end": calendar.moment_at(max(own))}
                | {"is_timed": has_timed_end and has_timed_start}
            )
    losses = hours.group_by("order").agg(pl.col(pl.Float64).sum().round(6), pl.col("excused").all())
    stops = DOWNTIME.from_rows(about).drop(losses.columns[1:]).join(losses, on="order", how="left")
    stops = DOWNTIME.conform(stops.fill_null(0).with_columns(pl.col("excused").fill_null(False)))
    return in_local_time(stops.sort("start", "order"), study.farm.timezone)


def _is_missing(conditions: Conditions) -> Flags:
    """Whether some measurement of the weather is missing, by hour."""
    is_missing: Flags = np.logical_or.reduce(np.isnan(list(conditions.at_buoy.values())))
    return is_missing


def _some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    listed = ", ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        return f"{listed}, and {len(names) - MOST_NAMED} more"
    return listed


def _about_the_weather(on_record: OnRecord, measured: Measured, study: Study) -> Iterator[str]:
    calendar = on_record.actual.calendar
    is_missing = _is_missing(on_record.actual)
    if is_missing.any():
        starts = np.flatnonzero(np.diff(is_missing, prepend=False) & is_missing)
        lengths = run_lengths(is_missing)
        spans = [
            f"{calendar.time_of(first).astimezone(study.farm.zone):%Y-%m-%d %H:%M} for {lengths[first]} h"
            for first in sorted(starts.tolist(), key=lambda first: -lengths[first])
        ]
        yield (
            f"The weather is missing in {is_missing.sum():,} hour(s): from {_some(spans)}. A value that is missing "
            "excuses nothing. Without the wind, a turbine is taken to lose its mean output."
        )
    if measured.prices_missing:
        yield f"Prices are missing in {measured.prices_missing:,} hour(s), which take the mean price."


def _about_the_orders(on_record: OnRecord, exported: pl.DataFrame, log: pl.DataFrame) -> Iterator[str]:
    calendar = on_record.actual.calendar
    orders = on_record.orders
    last_day = calendar.date_of(calendar.days - 1)
    ends = calendar.time_of(calendar.hours)
    first_date = exported.select(pl.min_horizontal("raised", "failed", "completed").min()).item()
    if not (exported["completed"].count() or log.filter(event="done").height):
        yield "The work orders have no completed order, so past stops are missing. Export the closed orders too."
    elif first_date and first_date > calendar.date_of(MOST_QUIET_DAYS):
        yield f"The work orders begin on {first_date}. The days before it count as if nothing had stopped."
    doubts = {
        "are closed, but have no day of completion, so they count as still stopped. Fill in completed": [
            each for each in orders if each.failed and not each.completed and each.row["status"] == CLOSED
        ],
        "have no time of day, so their first or last day counts whole": [
            each
            for each in orders
            if each.failed and each.failed < ends
            if not each.row["failed_at"] or (each.completed and not each.is_end_timed)
        ],
        "were past due, but have no day under failed, so their turbines count as running": [
            each
            for each in orders
            if not each.failed and each.order.work.can_fail and each.order.due
            if each.order.due < min(each.row["completed"] or date.max, last_day) and each.row["status"] != CLOSED
        ],
        "have hours of work done, which count only once the order is completed": [
            each for each in orders if not (each.failed or each.completed) and each.order.started
        ],
    }
    for words, own in doubts.items():
        if own:
            yield f"{len(own)} order(s) {words}: {_some([each.order.name for each in own])}."
    if lines := [str(line) for line in log.filter(pl.col("fault").is_not_null())["line"]]:
        yield f"These lines of the log cannot be understood, and are left out: {_some(lines)}. `check` says why."
