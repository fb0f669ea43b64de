"""What a provider's files mean without saying so. A module in this folder takes part by having a function `dialect`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

from host_pipeline import account
from host_pipeline.sources import providers
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.table import Table


@dataclass(frozen=True)
class Dialect:
    """What one provider's files leave unsaid: settings, a time zone and the height of the wind."""

    name: str
    settings: dict[str, object] = field(default_factory=dict)  # keys of the study, for where it sets none
    zone: Zone | None = None  # as the file states it
    wind_height_m: float | None = None  # where neither the study nor the header has one
    guesses_height: bool = False  # `wind_height_m` is only the usual one, so the user is warned
    wind_at_hub: bool = False
    heights_above_m: float = 0  # what the headers' heights are counted from


def in_dialect(table: Table) -> tuple[Table, Dialect]:
    """The table with its options and zone completed, and its provider's dialect, which is empty if none fits."""
    found = next(filter(None, (recognize(table) for recognize in _recognizers())), None)
    if found is None:
        return table, Dialect("")
    account.fact(f"{table.name}: read as a file from {found.name}.")
    open_keys = type(table.options).model_fields.keys() - table.options.model_fields_set
    unset = {key: value for key, value in found.settings.items() if key in open_keys}
    return replace(table, options=table.options.model_copy(update=unset), zone=found.zone or table.zone), found


@cache
def _recognizers() -> list[Callable[[Table], Dialect | None]]:
    modules = (
        importlib.import_module(f"{providers.__name__}.{each.name}")
        for each in pkgutil.iter_modules(providers.__path__)
    )
    return [module.dialect for module in modules if hasattr(module, "dialect")]
