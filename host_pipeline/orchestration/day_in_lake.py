"""Plans a day in a lake, without Dagster: reads the inputs, follows the record, and stores the new plan."""

from collections.abc import Mapping
from functools import partial
from itertools import chain

import polars as pl

from host_pipeline import account
from host_pipeline.operations.day_plan import Tables, make_day_plan
from host_pipeline.operations.known import LOADERS, Stored, known_from
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.lake.issued_plans import time_in_lake
from host_pipeline.orchestration.lake.locks import sole_writer
from host_pipeline.orchestration.lake.plans import issued, store_plan
from host_pipeline.orchestration.lake.records import past_of, record_as_at
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.tables.daily_plans import LOG

Read = tuple[pl.DataFrame, list[account.Entry]]  # an input, and what there is to say of its reading


def stored_for(lake: Lake, when: PlanTime) -> Stored:
    return Stored(partial(issued, lake), partial(record_as_at, lake, when), lake.log)


def read_input(name: str, lake: Lake, when: PlanTime, downloads: Downloads) -> Read:
    with account.kept() as said:
        return LOADERS[name](lake.study, when, downloads, stored_for(lake, when)), said


def plan_and_store(lake: Lake, when: PlanTime, inputs: Mapping[str, Read], fresh: bool = False) -> Tables:
    """`inputs` are in the order of LOADERS."""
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
