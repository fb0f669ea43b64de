"""The command `init`: writes a study, a work-order file and a layout to start from."""

import argparse
import shlex
from datetime import date

from host_pipeline.operations.starter import write_starter
from host_pipeline.reports import terminal


def execute(options: argparse.Namespace) -> None:
    study, orders, layout = write_starter(options.folder, date.today())
    terminal.show_text(f"Wrote {study}, {orders} and {layout}.\nTry it: host-pipeline plan {shlex.quote(str(study))}")
