"""The contract year so far, as a daily plan knows it, and the briefing's words for where it stands."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from host_pipeline import account
from host_pipeline.farm.books.contract import ContractOutlook, Tally, outlook_on, tally_of
from host_pipeline.farm.orders import Order
from host_pipeline.operations.past.downtime import downtime_on_record
from host_pipeline.operations.past.files import measured_over
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.orders.reader import as_known
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import CONTRACT_YEAR


def year_so_far(
    exported: pl.DataFrame, log: pl.DataFrame, study: Study, when: PlanTime, downloads: Downloads
) -> pl.DataFrame:
    """A row for each day of the contract year before the plan's. `exported` are all the orders, open or not."""
    assert study.contract is not None and study.operations is not None
    first_day = study.contract.year_of(when.day)[0]
    if not (days := (when.day - first_day).days):
        return CONTRACT_YEAR.from_rows([])
    with account.kept():  # the other inputs say all that there is to say of these files
        measured = measured_over(study, first_day, days, when.files_known_by, downloads).conditions
    known = as_known(exported, when.day, when.files_known_by, study).filter(pl.col("fault").is_null())
    if not (known["completed"].count() or log.filter(event="done").height):
        account.assumption(
            "The work orders have no completed order, so the contract year counts only the stops that are still open. "
            f"Export the closed orders since {first_day} too."
        )
    on_record = downtime_on_record(known, log, measured, days, study, study.operations)
    tally = tally_of(on_record.downtime, on_record.actual, study.contract)
    columns = {"day": on_record.actual.calendar.dates(), "lost": tally.lost, "possible": tally.possible}
    return CONTRACT_YEAR.conform(pl.DataFrame(columns))


def outlook_from(year: pl.DataFrame, day: date, open_orders: Iterable[Order], study: Study) -> ContractOutlook | None:
    """How the contract year is expected to end, from its days so far and the open orders. None without a contract."""
    if study.contract is None:
        return None
    return outlook_on(
        day,
        Tally(day - timedelta(year.height), year["lost"].to_numpy(), year["possible"].to_numpy()),
        open_orders,
        study,
    )


def summary_of(outlook: ContractOutlook | None, is_weighed: bool, study: Study) -> dict[str, object]:
    """The contract's columns of the plan's summary."""
    if outlook is None or (contract := study.contract) is None:
        return {}
    so_far = "has nothing on record yet" if outlook.so_far_pct is None else f"stands at {outlook.so_far_pct:.2f}%"
    sentences = [
        f"The contract year {so_far}, against a guarantee of {contract.availability_pct:g}% by {contract.basis}.",
        f"It is expected to end on {outlook.last_day} at roughly {outlook.expected_pct:.1f}%.",
    ]
    if outlook.usd_per_unit and is_weighed:
        unit = "hour that a turbine is down" if contract.basis == "time" else "lost MWh"
        sentences.append(
            f"So the plan and its expected cost count {study.money(outlook.usd_per_unit)} more for each {unit}."
        )
    elif outlook.usd_per_unit:
        sentences.append("Only the strategy host-plus weighs that.")
    return {
        "contract_availability_pct": outlook.so_far_pct,
        "contract_expected_pct": outlook.expected_pct,
        "contract": " ".join(sentences),
    }
