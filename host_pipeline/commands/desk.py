"""The command `desk`: serves the page from which a coordinator runs the day."""

import argparse
import contextlib

from host_pipeline.desk.server import serve
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study


def execute(options: argparse.Namespace) -> None:
    lake = open_lake(options.lake, load_study(options.study or "demo", daily=True))
    with contextlib.suppress(KeyboardInterrupt):
        serve(lake, options.port, lambda url: print(f"The desk is at {url}. Ctrl+C stops it.", flush=True))
