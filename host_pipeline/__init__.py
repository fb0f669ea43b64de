"""Offshore wind maintenance scheduling. Importing this package does not import Dagster."""

from host_pipeline.api import DayResult, StudyResult, budget, choose, compare, plan_day, run_study, statement
from host_pipeline.errors import InputError, PipelineError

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
