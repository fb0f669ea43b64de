"""The way in for `dagster dev`. HOST_STUDY names the study, or several as PATH does, and HOST_LAKE the lake."""

import os
from pathlib import Path

from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import Lake, root_at
from host_pipeline.sources.study_file import load_study

_given = os.environ.get("HOST_STUDY", "")
_studies = [_given] if Path(_given[:4096]).is_file() else [each for each in _given.split(os.pathsep) if each]
# The daemon loads this every minute, so it must not need the lake: no sensor could then say that the lake is down.
_root = root_at(os.environ.get("HOST_LAKE") or "data_lake")
defs = all_definitions(*(Setup(Lake(_root, load_study(each, daily=True))) for each in _studies or ["sample"]))
