"""The way in for `dagster dev`. HOST_STUDY names the study, and HOST_LAKE the lake."""

import os

from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.lake import open_lake
from host_pipeline.orchestration.steps import Setup
from host_pipeline.study.load import load_study

defs = all_definitions(
    Setup(open_lake(os.environ.get("HOST_LAKE") or "data_lake", load_study(os.environ.get("HOST_STUDY") or None)))
)
