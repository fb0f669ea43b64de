"""Offshore wind maintenance scheduling. Importing this package does not import Dagster."""

from typing import TYPE_CHECKING

from host_pipeline.errors import InputError, PipelineError

if TYPE_CHECKING:
    from host_pipeline.api import DayResult, StudyResult, budget, choose, compare, plan_day, run_study, statement

__all__ = [
    "DayResult",
    "InputError",
    "PipelineError",
    "StudyResult",
    "budget",
    "choose",
    "compare",
    "plan_day",
    "run_study",
    "statement",
]


def __getattr__(name: str) -> object:
    """Imports the API's functions when they are first asked for, so that a command loads only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from host_pipeline import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
