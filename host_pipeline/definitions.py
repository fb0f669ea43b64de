"""The way in for `dagster dev`. HOST_STUDY names the study, or several as PATH does, and HOST_LAKE the lake."""

import os
from pathlib import Path

from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study

_given = os.environ.get("HOST_STUDY", "")
_studies = [_given] if Path(_given[:4096]).is_file() else [each for each in _given.split(os.pathsep) if each]
_lake = os.environ.get("HOST_LAKE") or "data_lake"
defs = all_definitions(*(Setup(open_lake(_lake, load_study(each, daily=True))) for each in _studies or ["sample"]))
