"""Offshore wind maintenance scheduling. Importing this package does not import Dagster."""

from host_pipeline.backtest.direct import StudyResult, run_study
from host_pipeline.errors import InputError, PipelineError

__all__ = ["InputError", "PipelineError", "StudyResult", "run_study"]
