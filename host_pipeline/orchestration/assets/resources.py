"""Dagster's handles on the outside: the providers, a run's changes to the study, and the lake's IO manager."""

from functools import cache
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field
from upath import UPath

from host_pipeline.account import AccountLine
from host_pipeline.errors import InputError
from host_pipeline.files import MAX_FILE_BYTES
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, Setup, clear_failures
from host_pipeline.orchestration.lake.plans import finish_pending
from host_pipeline.orchestration.lake.store import SOURCE_TABLES, Lake, checked_root, read_table
from host_pipeline.sources.providers.http import Client
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.overrides import parse_settings, refuse_locations
from host_pipeline.study.settings import BASE
from host_pipeline.study.tables.daily_plans import PLAN_TABLES
from host_pipeline.study.tables.schema import LakeTable

WHAT_IF_TAG = "host/what_if"
MOST_TAG_LETTERS = 200


class Providers(dg.ConfigurableResource):  # type: ignore[type-arg]
    """How patiently to ask the data providers. Their addresses and keys come only from the environment."""

    timeout_s: float = 60
    retries: int = 4
    max_bytes: int = MAX_FILE_BYTES

    @property
    def client(self) -> Client:
        return Client(self.timeout_s, self.retries, self.max_bytes)


class WhatIf(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Changes the study for one run. Its results go to a folder of their own, and a plan is then a trial."""

    variant: str = Field(default="", description="One of the study's [variants].")
    settings: list[str] = Field(default=[], description="Such as crews.count=4. They cannot name files or URLs.")

    def changes(self) -> dict[str, Any]:
        """The run's settings, by dotted key. Any that names a file or URL is refused."""
        settings = parse_settings(self.settings)
        refuse_locations(settings)
        return settings

    @property
    def is_set(self) -> bool:
        return self.variant not in ("", BASE) or bool(self.settings)

    @property
    def mark(self) -> dict[str, str]:
        """Metadata that tells a result under these changes from the study's own. Empty if there are none."""
        return {"what_if": f"Not the real study, but with {self._in_words}"} if self.is_set else {}

    @property
    def _in_words(self) -> str:
        variant = [] if self.variant in ("", BASE) else [f"variant {self.variant}"]
        return ", ".join([*variant, *self.settings])

    def setup_for_execution(self, context: dg.InitResourceContext) -> None:
        """Tags a run that changes the study with those changes. Dagster calls this as the run starts."""
        if self.is_set and context.instance and context.run and context.instance.has_run(context.run.run_id):
            context.instance.add_run_tags(context.run.run_id, {WHAT_IF_TAG: self._in_words[:MOST_TAG_LETTERS]})

    def changed_lake(self, setup: Setup) -> Lake:
        """The lake, with the study as this run changes it."""
        checked_root(setup.lake.root)
        if not self.is_set:
            return setup.lake
        study = load_study(setup.lake.study.path, self.variant or None, self.changes(), daily=True)
        return Lake(setup.lake.root, study)

    def lake(self, setup: Setup) -> Lake:
        """As `changed_lake`, but refuses other scenario days: they are the real assets' partitions."""
        lake = self.changed_lake(setup)
        if lake.study.backtest.scenario_days != setup.lake.study.backtest.scenario_days:
            job = setup.name("backtest_trial")
            raise InputError(f"The scenarios are this job's partitions, so a run cannot change them. Launch {job}.")
        return lake


def lake_io_manager(setup: Setup) -> dg.IOManagerDefinition:
    @dg.io_manager(required_resource_keys={"what_if"})
    def manager(context: dg.InitResourceContext) -> LakeIOManager:
        return LakeIOManager(setup, context.resources.what_if)

    return manager


def _entries(context: dg.OutputContext) -> list[AccountLine]:
    """The assumptions and cautions that an input's asset has put in its metadata."""

    def texts(key: str) -> list[str]:
        found = (context.output_metadata or {}).get(key)
        return list(getattr(found, "value", found) or [])

    return [
        *(AccountLine("assumption", text) for text in texts("assumptions")),
        *(AccountLine("caution", text) for text in texts("cautions")),
    ]


class LakeIOManager(dg.IOManager):
    """One Parquet file for each table, or for each of its partitions."""

    def __init__(self, setup: Setup, what_if: WhatIf) -> None:
        self._setup = setup
        self._what_if = what_if
        self._lake = cache(lambda: what_if.lake(setup))

    def _is_daily(self, key: dg.AssetKey) -> bool:
        return key == self._setup.key(DAILY_PREFIX, key.path[-1])

    def handle_output(self, context: dg.OutputContext, obj: LakeTable) -> None:
        with clear_failures():
            key = context.asset_key
            lake = self._lake()
            if not context.has_asset_partitions:
                path = lake.table(key.path[-1])
                if key.path[-1] in SOURCE_TABLES and isinstance(obj, pl.DataFrame):
                    lake.write_source(key.path[-1], obj)
                else:
                    lake.write({path: obj})
            elif self._is_daily(key):
                path = self._path(key, context.asset_partition_key)
                lake.write({path: lake.encode(obj, "daily", _entries(context))})
            else:
                assert isinstance(obj, pl.DataFrame)
                path = lake.backtest / key.path[-1]
                for (scenario,), rows in obj.partition_by("scenario", as_dict=True).items():
                    lake.write({self._path(key, str(scenario)): rows})
        context.add_output_metadata({"path": dg.MetadataValue.path(str(path)), **self._what_if.mark})

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        with clear_failures():
            finish_pending(self._lake())
            if not context.has_asset_partitions:
                return read_table(self._lake().table(context.asset_key.path[-1]))
            return pl.concat([read_table(self._path(context.asset_key, each)) for each in context.asset_partition_keys])

    def _path(self, key: dg.AssetKey, partition: str) -> UPath:
        name = key.path[-1]
        if not self._is_daily(key):
            return self._lake().table(name, partition)
        if name in (schema.name for schema in PLAN_TABLES):
            return self._lake().plan(partition) / f"{name}.parquet"
        return self._lake().daily_input(name, partition)
