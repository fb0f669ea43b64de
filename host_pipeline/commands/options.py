"""What the commands make of the options that they share."""

import argparse

from host_pipeline.orchestration.lake.plans import finish_pending
from host_pipeline.orchestration.lake.store import Lake, open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.overrides import parse_settings


def lake_for(options: argparse.Namespace, daily: bool = False) -> Lake:
    lake = open_lake(options.lake, load_study(options.study, options.variant, parse_settings(options.set), daily))
    finish_pending(lake)
    return lake
