"""The `host-pipeline` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import argparse
import os
import sys
from collections.abc import Sequence
from datetime import date
from importlib import import_module, metadata
from pathlib import Path

from host_pipeline.errors import InputError, PipelineError
from host_pipeline.management.budget_defaults import USUAL_YEARS, next_year
from host_pipeline.reports import terminal
from host_pipeline.sources.study_file import built_in_studies
from host_pipeline.study.fields import parse_day

_COMMANDS = {
    "desk": "Run the day from a page in the browser.",
    "run": "Backtest a study, and print its KPIs.",
    "plan": "Plan one day's work. With --variant or --set, as a trial beside the day's plan.",
    "compare": "Backtest a study beside its variants, and print the differences.",
    "choose": "Find the best of the fleets, crews and stocks in a study's [choices].",
    "budget": "Run a year in many past weather years, and write its budget.",
    "statement": "Report a month's downtime and availability, and where the contract year stands.",
    "check": "Say how a study's inputs are read, and report every fault, without solving.",
    "runs": "List the backtests and plans in a lake.",
    "init": "Write a study, a work-order file and a layout for your own farm.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command that the arguments name, and returns its exit status."""
    options = _parser().parse_args(arguments)
    os.environ.setdefault("DAGSTER_DISABLE_TELEMETRY", "1")
    try:
        with terminal.notes_on_stderr():
            command = import_module(f"host_pipeline.commands.{options.command}")
            return int(command.execute(options) or 0)
    except PipelineError as error:
        terminal.show_error(str(error))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        terminal.show_error("Stopped. What was finished is kept; run again for the rest.")
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("host-pipeline", description="Schedules offshore wind maintenance.")
    parser.add_argument("--version", action="version", version=metadata.version("host-pipeline"))
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    parsers = []
    for command, purpose in _COMMANDS.items():
        subparser = subparsers.add_parser(command, help=purpose, description=purpose)
        subparser.set_defaults(command=command)
        parsers.append(subparser)
    desk, run, plan, compare, choose, budget, statement, check, runs, init = parsers
    for each in (run, plan, compare, choose, budget, statement, check):
        about = f"a study file, or one of: {', '.join(built_in_studies())} (default: sample)"
        each.add_argument("study", nargs="?", metavar="STUDY", help=about)
        about = "change a setting, as crews.count=4 or vessels.Tern.day_usd=5000; may be repeated"
        each.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=about)
    for each in (run, plan, budget, statement, check):
        each.add_argument("--variant", metavar="NAME", help="one of the study's [variants]")
    for each in (desk, run, plan, compare, choose, budget, statement, check, runs):
        about = "a folder or S3 URL (default: HOST_LAKE, or ./data_lake)"
        each.add_argument("--lake", default=os.environ.get("HOST_LAKE") or "data_lake", metavar="DIR", help=about)
    for each in (run, plan, compare, choose, budget, statement, runs):
        each.add_argument("--json", action="store_true", help="print only JSON on standard output")
    for each in (plan, check):
        each.add_argument("--date", type=_day, metavar="DAY", help="the day to plan, as 2019-09-29 (default: tomorrow)")
    for each in (run, compare, choose, budget, statement):
        about = "a number, or a Dask scheduler's address (default: HOST_WORKERS, or every core)"
        each.add_argument("--workers", default="", help=about)
    about = (
        'plan as at that time, by the farm\'s clock, as "2027-05-04 10:00" (default: now, or the start of a past day)'
    )
    plan.add_argument("--at", metavar="TIME", help=about)
    plan.add_argument("--fresh", action="store_true", help="ignore the day's issued plan, except for what has happened")
    plan.add_argument("--as-issued", action="store_true", help="repeat that day's last plan, from its stored inputs")
    plan.add_argument("--notify", action="store_true", help="send the plan to HOST_NOTIFY, or an alert if it fails")
    budget.add_argument("--year", type=int, default=next_year(), help="the calendar year (default: the next)")
    budget.add_argument(
        "--years", type=int, default=USUAL_YEARS, metavar="N", help="past weather years (default: %(default)s)"
    )
    statement.add_argument("--month", help="as 2027-03 (default: the last that is over)")
    desk.add_argument("study", nargs="?", metavar="STUDY", help="a study file, or a built-in study (default: demo)")
    desk.add_argument("--port", type=int, default=8050, metavar="N", help="on 127.0.0.1 (default: 8050)")
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _day(text: str) -> date:
    try:
        return parse_day(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
