"""The command `runs`: lists the backtests and plans in a lake."""

import argparse

from host_pipeline.orchestration.lake.past_runs import past_runs, write_index
from host_pipeline.orchestration.lake.plans import finish_pending_in
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline.reports import terminal
from host_pipeline.storage import matching


def execute(options: argparse.Namespace) -> None:
    root = open_root(options.lake)
    for pending in matching(root, "studies/*/pending"):
        finish_pending_in(pending.parent)
    write_index(root)
    frame = past_runs(root)
    frame = frame.filter(frame["kind"].is_in(["backtest", "plan"]))
    if options.json:
        terminal.show_json({"runs": frame})
    else:
        terminal.show_runs(frame, str(root))
