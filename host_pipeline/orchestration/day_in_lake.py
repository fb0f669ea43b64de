"""Plans a day in a lake, without Dagster: reads the inputs, follows the record, and stores the new plan."""

import contextlib
import logging
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from itertools import chain

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError, PipelineError, StorageError
from host_pipeline.operations.day_plan import PlanTables, make_day_plan
from host_pipeline.operations.inputs.known import LOADERS, Stored, known_from
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.lake.issued_plans import time_in_lake
from host_pipeline.orchestration.lake.locks import sole_writer
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.plans import LATER_INPUTS, issued, issued_path, store_plan
from host_pipeline.orchestration.lake.records import past_of, record_as_at
from host_pipeline.orchestration.lake.store import Lake, read_entries, read_table
from host_pipeline.sources.providers.downloads import Downloads, prune
from host_pipeline.sources.providers.http import Client
from host_pipeline.study.tables.daily_plans import CONTRACT_YEAR, LOG, WORK_ORDERS
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER, FORECAST, POWER_CURVES, PRICES, RECENT_WEATHER

log = logging.getLogger(__name__)

# In the order of LOADERS.
INPUTS = (WORK_ORDERS, FORECAST, BUOY_WEATHER, PRICES, POWER_CURVES, LOG, RECENT_WEATHER, CONTRACT_YEAR)
Read = tuple[pl.DataFrame, list[account.AccountLine]]  # an input, and what there is to say of its reading


def stored_for(lake: Lake, when: PlanTime) -> Stored:
    """What the lake adds to the study's own files: earlier plans' inputs, the record and the log."""
    return Stored(partial(issued, lake), partial(record_as_at, lake, when), lake.log)


def read_input(name: str, lake: Lake, when: PlanTime, downloads: Downloads) -> Read:
    """Reads one input of a day's plan from its source, with the account of that reading."""
    with account.kept() as said:
        return LOADERS[name](lake.study, when, downloads, stored_for(lake, when)), said


def plan_and_store(lake: Lake, when: PlanTime, inputs: Mapping[str, Read], fresh: bool = False) -> PlanTables:
    """Makes the day's plan and stores it, under the study's lock. `inputs` are in the order of LOADERS."""
    with sole_writer(lake):
        if not (when.is_given or when.is_past):
            # The desk may have issued a change since the log was read, and this plan must not undo it.
            when = time_in_lake(lake, when.day)
            inputs = {**inputs, LOG.name: read_input(LOG.name, lake, when, Downloads(lake.downloads))}
        tables = {name: frame for name, (frame, _) in inputs.items()}
        entries = {name: said for name, (_, said) in inputs.items()}
        known = known_from(tables.values(), [*chain(*entries.values())])
        plan = make_day_plan(lake.study, when, known, past_of(lake, when), fresh)
        store_plan(lake, when, tables, entries, plan)
    return plan.tables


def input_as_issued(name: str, lake: Lake, day: date) -> Read:
    """One input, as it was stored with the day's last good plan."""
    if path := issued_path(lake, name, day):
        return read_table(path), read_entries(path)
    if name in LATER_INPUTS:
        return next(schema for schema in INPUTS if schema.name == name).from_rows([]), []
    folder = lake.without_trial.plan(day)
    raise InputError(f"{folder}: no plan is stored for {day}, so there are no inputs as issued. Plan from fresh ones.")


def plan_from_stored_inputs(lake: Lake, when: PlanTime, fresh: bool = False) -> PlanTables:
    """Makes and stores the day's plan, from the inputs that were last fetched for that day."""
    paths = {schema.name: lake.daily_input(schema.name, when.day) for schema in INPUTS}
    inputs = {name: (read_table(path), read_entries(path)) for name, path in paths.items()}
    plan = plan_and_store(lake, when, inputs, fresh)
    with contextlib.suppress(StorageError):  # the plan is stored, and the next one prunes
        prune(lake.downloads, datetime.now(lake.study.farm.zone))
    write_index(lake.root)
    for note in plan["plan_summary"]["notes"][0]:
        log.warning("%s", note)
    return plan


def fetch_and_plan(
    lake: Lake, when: PlanTime, client: Client, fresh: bool = False, as_issued: bool = False
) -> PlanTables:
    """Fetches a day's inputs, and makes and stores its plan, as the Dagster job `plan` does.

    Every input is tried, so that one error names all their faults.
    """
    faults: dict[str, PipelineError] = {}
    for name in LOADERS:
        try:
            if as_issued:
                frame, entries = input_as_issued(name, lake, when.day)
            else:
                frame, entries = read_input(name, lake, when, Downloads(lake.downloads, client))
            lake.write({lake.daily_input(name, when.day): lake.encode(frame, "daily", entries)})
        except PipelineError as fault:
            faults[str(fault)] = fault
    if faults:
        kind = InputError if all(isinstance(each, InputError) for each in faults.values()) else PipelineError
        raise kind("\n".join(faults), cause="\n".join(dict.fromkeys(each.cause for each in faults.values())))
    return plan_from_stored_inputs(lake, when, fresh)
