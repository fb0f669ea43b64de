"""Dagster's handles on the outside: the providers, and the lake's IO manager."""

import dagster as dg
import polars as pl
from upath import UPath

from host_pipeline.files import MAX_FILE_BYTES
from host_pipeline.orchestration.lake import SOURCE_TABLES, Lake, read_table
from host_pipeline.orchestration.plans import finish_pending
from host_pipeline.orchestration.steps import DAILY_PREFIX, clear_failures
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.study.plan_tables import PLAN_TABLES


class Providers(dg.ConfigurableResource):  # type: ignore[type-arg]
    """How patiently to ask the data providers. Their addresses and keys come only from the environment."""

    timeout_s: float = 60
    retries: int = 4
    max_bytes: int = MAX_FILE_BYTES

    def downloads(self, lake: Lake, for_backtest: bool = True) -> Downloads:
        needed_by = lake.backtest.path.removeprefix(lake.root.path).lstrip("/") if for_backtest else None
        return Downloads(lake.downloads, Client(self.timeout_s, self.retries, self.max_bytes), needed_by=needed_by)


def _assumptions(context: dg.OutputContext) -> list[str]:
    found = (context.output_metadata or {}).get("assumptions")
    return list(getattr(found, "value", found) or [])


class LakeIOManager(dg.IOManager):
    """One Parquet file for each table, or for each of its partitions."""

    def __init__(self, lake: Lake) -> None:
        self._lake = lake

    def handle_output(self, context: dg.OutputContext, obj: pl.DataFrame) -> None:
        key, lake = context.asset_key, self._lake
        with clear_failures():
            if not context.has_asset_partitions:
                path = lake.table(key.path[-1])
                if key.path[-1] in SOURCE_TABLES:
                    lake.write_source(key.path[-1], obj)
                else:
                    lake.write({path: obj})
            elif key.path[0] == DAILY_PREFIX:
                path = self._path(key, context.asset_partition_key)
                lake.write({path: lake.encode(obj, "daily", _assumptions(context))})
            else:
                path = lake.backtest / key.path[-1]
                for (scenario,), rows in obj.partition_by("scenario", as_dict=True).items():
                    lake.write({self._path(key, str(scenario)): rows})
        context.add_output_metadata({"path": dg.MetadataValue.path(str(path))})

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        with clear_failures():
            finish_pending(self._lake)
            if not context.has_asset_partitions:
                return read_table(self._lake.table(context.asset_key.path[-1]))
            return pl.concat([read_table(self._path(context.asset_key, each)) for each in context.asset_partition_keys])

    def _path(self, key: dg.AssetKey, partition: str) -> UPath:
        name = key.path[-1]
        if key.path[0] != DAILY_PREFIX:
            return self._lake.table(name, partition)
        if name in (schema.name for schema in PLAN_TABLES):
            return self._lake.plan(partition) / f"{name}.parquet"
        return self._lake.daily_input(name, partition)
