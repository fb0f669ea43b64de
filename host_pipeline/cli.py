"""The `host-pipeline` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import argparse
import contextlib
import logging
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from importlib import metadata
from pathlib import Path
from typing import Any

from host_pipeline.backtest.direct import caveats
from host_pipeline.backtest.inputs import require_backtest
from host_pipeline.conditions.quality import blocking
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.operations.checkup import check_study
from host_pipeline.operations.inputs import daily_settings
from host_pipeline.operations.starter import write_starter
from host_pipeline.orchestration.delivery import DeliveryError, alert, deliver
from host_pipeline.orchestration.lake import Lake, open_lake, read_table
from host_pipeline.orchestration.plans import finish_pending, read_plan
from host_pipeline.orchestration.recipients import ALERT, NOTIFY, recipients, require_valid_urls
from host_pipeline.reports import terminal
from host_pipeline.reports.terminal_plan import show_plan
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.load import built_in_studies, load_study

log = logging.getLogger(__name__)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    os.environ.setdefault("DAGSTER_DISABLE_TELEMETRY", "1")
    try:
        with terminal.notes_on_stderr():
            return int(options.command(options) or 0)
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
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    run, plan, check, init = (
        commands.add_parser(command.__name__[1:], help=command.__doc__, description=command.__doc__)
        for command in (_run, _plan, _check, _init)
    )
    for each, command in ((run, _run), (plan, _plan), (check, _check), (init, _init)):
        each.set_defaults(command=command)
    for each in (run, plan, check):
        built_in = ", ".join(built_in_studies())
        each.add_argument(
            "study", nargs="?", metavar="STUDY", help=f"a study file, or one of: {built_in} (default: sample)"
        )
        lake = os.environ.get("HOST_LAKE") or "data_lake"
        each.add_argument(
            "--lake", default=lake, metavar="DIR", help="a folder or S3 URL (default: HOST_LAKE, or ./data_lake)"
        )
    for each in (run, plan):
        each.add_argument("--json", action="store_true", help="print only JSON on standard output")
    for each in (plan, check):
        each.add_argument("--date", type=_day, metavar="DAY", help="the day to plan, as 2019-09-29 (default: tomorrow)")
    run.add_argument(
        "--workers", default="", help="a number, or a Dask scheduler's address (default: HOST_WORKERS, or every core)"
    )
    plan.add_argument("--as-issued", action="store_true", help="use the inputs stored with that day's last plan")
    plan.add_argument("--notify", action="store_true", help=f"send the plan to {NOTIFY}, or an alert if it fails")
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _day(text: str) -> date:
    try:
        if 1900 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'"{text}" is not a day from 1900 to 2200. Write it as 2019-09-29.')


def _lake(options: argparse.Namespace) -> Lake:
    finish_pending(lake := open_lake(options.lake, load_study(options.study)))
    return lake


def _tomorrow(lake: Lake) -> date:
    return datetime.now(UTC).astimezone(lake.study.farm.zone).date() + timedelta(days=1)


def _run(options: argparse.Namespace) -> None:
    """Backtest a study, and print its KPIs."""
    lake = _lake(options)
    require_backtest(lake.study)
    # Dagster takes a second or two to import, so a mistyped study is refused first.
    from host_pipeline.orchestration.launch import run_backtest
    from host_pipeline.orchestration.steps import Setup

    with terminal.progress("Scenarios") as advance:
        run_backtest(Setup(lake, options.workers, interactive=True, on_progress=advance))
    days = lake.study.backtest.scenario_days
    terminal.warn_of_results(
        lake.study, caveats(*(lake.read_scenarios(name, days) for name in ("not_placed", "solves")))
    )
    if options.json:
        terminal.show_json({name: lake.read_scenarios(name, days) for name in ("kpis", "schedule")})
    else:
        terminal.show_summary(lake.study, read_table(lake.table("summary")), str(lake.backtest))


def _plan(options: argparse.Namespace) -> None:
    """Plan one day's work."""
    if options.notify and not recipients(NOTIFY):
        raise InputError(f"--notify needs {NOTIFY}. Set it to Apprise URLs, separated by spaces.")
    with _alerting(options) as known:
        known["lake"] = lake = _lake(options)
        daily_settings(lake.study)
        from host_pipeline.orchestration.launch import run_plan
        from host_pipeline.orchestration.steps import Setup

        known["day"] = day = options.date or _tomorrow(lake)
        run_plan(Setup(lake, interactive=True), day, options.as_issued)
        _show_plan(options, lake, day)
        if options.notify:
            log.info("%d message(s) sent. Whoever has this plan already gets none.", deliver(lake, day))


@contextlib.contextmanager
def _alerting(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """With --notify, a failure is sent too. Once, if the lake and the day are known by then."""
    known: dict[str, Any] = {}
    try:
        yield known
    except PipelineError as error:
        if options.notify and "day" in known:
            headline = "plan not delivered" if isinstance(error, DeliveryError) else "planning failed"
            try:
                alert(known["lake"], known["day"], headline, str(error))
            except PipelineError as further:
                log.warning("%s", further)
        elif options.notify:
            for recipient in recipients(ALERT, NOTIFY):
                recipient.send("Planning failed", str(error), is_alert=True)
        raise


def _show_plan(options: argparse.Namespace, lake: Lake, day: date) -> None:
    plan = read_plan(lake, day)
    if options.json:
        terminal.show_json({name: plan[name] for name in ("timetable", "outlook")})
    else:
        show_plan(lake.study, day, plan, str(lake.plan(day)))
    if note := plan["plan_summary"]["solver_note"][0]:
        terminal.show_footnote(note)


def _check(options: argparse.Namespace) -> int:
    """Report every fault in a study's inputs, without solving."""
    lake = _lake(options)
    findings = check_study(
        lake.study, options.date or _tomorrow(lake), options.date is not None, Downloads(lake.downloads)
    )
    if recipients(ALERT, NOTIFY):
        findings.append(blocking("delivery", require_valid_urls))
    terminal.show_findings(findings)
    return 2 if any(finding.blocks and not finding.passed for finding in findings) else 0


def _init(options: argparse.Namespace) -> None:
    """Write a study and a work-order file for your own farm."""
    study, orders = write_starter(options.folder, date.today())
    terminal.show_text(f"Wrote {study} and {orders}.\nTry it: host-pipeline plan {shlex.quote(str(study))}")
