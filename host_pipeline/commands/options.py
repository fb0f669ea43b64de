"""What the commands make of the options that they share."""

import argparse

from host_pipeline.orchestration.lake.plans import finish_pending
from host_pipeline.orchestration.lake.store import Lake, open_lake
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.overrides import parse_settings


def lake_for(options: argparse.Namespace, daily: bool = False) -> Lake:
    """Opens the lake for the study that the options name, and puts any half-stored plan in place."""
    study = load_study(options.study, options.variant, parse_settings(options.set), daily)
    lake = open_lake(options.lake, study)
    finish_pending(lake)
    return lake
