"""What each command does. Its first line is its help."""

import argparse
import contextlib
import logging
import os
import shlex
from dataclasses import replace
from datetime import date

from host_pipeline.backtest.kpis import caveats
from host_pipeline.backtest.site_data import require_backtest
from host_pipeline.conditions.quality import blocking
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.management.statement import parse_month
from host_pipeline.operations.known import daily_settings
from host_pipeline.operations.plan_time import PlanTime, plan_time
from host_pipeline.operations.starter import write_starter
from host_pipeline.orchestration.alerts import Alert, DeliveryError, memory_in_lake, send_alert
from host_pipeline.orchestration.checkup import check_study
from host_pipeline.orchestration.day_in_lake import stored_for
from host_pipeline.orchestration.delivery import deliver
from host_pipeline.orchestration.heartbeat import heartbeat_url, require_valid_heartbeat, send_heartbeat
from host_pipeline.orchestration.lake.comparisons import choose_in_lake, compare_in_lake
from host_pipeline.orchestration.lake.issued_plans import can_repeat, newest_plan, time_in_lake, would_rewrite_history
from host_pipeline.orchestration.lake.links import DESK_URL, require_valid_desk_url
from host_pipeline.orchestration.lake.papers import budget_in_lake, statement_in_lake
from host_pipeline.orchestration.lake.past_runs import past_runs, write_index
from host_pipeline.orchestration.lake.plans import finish_pending, finish_pending_in, read_plan, trial_differences
from host_pipeline.orchestration.lake.store import Lake, open_lake, open_root, read_table
from host_pipeline.orchestration.recipients import ALERT, NOTIFY, recipients, require_valid_urls
from host_pipeline.reports import terminal
from host_pipeline.reports.backtests import over_time
from host_pipeline.reports.backtests.campaigns import campaign_table
from host_pipeline.reports.backtests.comparison_page import show_choices, show_comparison
from host_pipeline.reports.daily.terminal_plan import show_plan
from host_pipeline.reports.management.budget_page import show_budget
from host_pipeline.reports.management.statement_page import show_statement
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.sources.study_file import load_candidates, load_study, load_variants
from host_pipeline.storage import matching
from host_pipeline.study.fields import parse_moment
from host_pipeline.study.overrides import parse_settings
from host_pipeline.study.settings import BASE, Study

log = logging.getLogger(__name__)


def _lake(options: argparse.Namespace, daily: bool = False) -> Lake:
    lake = open_lake(options.lake, load_study(options.study, options.variant, parse_settings(options.set), daily))
    finish_pending(lake)
    return lake


def run(options: argparse.Namespace) -> None:
    """Backtest a study, and print its KPIs."""
    require_backtest((lake := _lake(options)).study)
    # Dagster takes a second or two to import, so a mistyped study is refused first.
    from host_pipeline.orchestration.assets.setup import Setup
    from host_pipeline.orchestration.launch import run_backtest

    with terminal.progress("Scenarios") as advance:
        run_backtest(Setup(lake, options.workers, interactive=True, on_progress=advance))
    days = lake.study.backtest.scenario_days
    terminal.warn_of_results(
        lake.study, caveats(*(lake.read_scenarios(name, days) for name in ("not_placed", "solves")))
    )
    if options.json:
        terminal.show_json({name: lake.read_scenarios(name, days) for name in ("kpis", "schedule")})
    else:
        if by_year := over_time.year_table(lake.read_scenarios("years", days), lake.study):
            terminal.show_rows("By year", by_year)
        if charters := campaign_table(lake.read_scenarios("charters", days), len(days), lake.study):
            terminal.show_rows("Campaigns", charters)
        if record := over_time.record_tables(lake.read_scenarios("recorded", days), lake.study):
            terminal.show_rows("Beside what the farm did", record["By type"])
            terminal.show_text(f"{over_time.RECORD_LIMITS}\n")
        terminal.show_summary(lake.study, read_table(lake.table("summary")), str(lake.backtest))
    terminal.show_credit([lake.study], options.json)


def plan(options: argparse.Namespace) -> None:
    """Plan one day's work. With --variant or --set, as a trial beside the day's plan."""
    lake, day, notify = None, None, options.notify and not (options.variant not in (None, BASE) or options.set)
    if notify and not recipients(NOTIFY):
        raise InputError(f"--notify needs {NOTIFY}. Set it to Apprise URLs, separated by spaces.")
    try:
        daily_settings((lake := _lake(options, daily=True)).study)
        if options.as_issued and lake.study.changes:
            _require_same_inputs(lake.study)
        if options.as_issued and (options.at or options.fresh):
            raise InputError(
                "--as-issued repeats a plan as it was made, so it takes neither --at nor --fresh. Leave them out."
            )
        when = time_in_lake(lake, options.date, parse_moment(options.at, lake.study.farm.zone) if options.at else None)
        day = when.day
        if options.as_issued:
            made_at = newest.made_at if (newest := newest_plan(lake, day)) else None
            when = replace(when, at=made_at or when.day_start, is_given=True)
        elif not lake.study.changes and would_rewrite_history(lake, when):
            lake, notify = _beside_the_issued_plan(lake, when), False
        _plan(options, lake, when)
        if notify:
            log.info("%d message(s) sent. Whoever has this plan already gets none.", deliver(lake, day))
            send_heartbeat()
        elif options.notify:
            log.warning("A trial plan is never sent.")
    except PipelineError as error:
        if notify:
            _alert(lake, day, error)
        raise


def _require_same_inputs(trial: Study) -> None:
    def inputs(study: Study) -> dict[str, object]:
        orders = study.operations and study.operations.model_dump(
            include={"work_orders", "log", "status", "source", "seed", "columns"}
        )
        return study.model_dump(include={"weather", "recent_weather", "forecast", "prices", "power_curve"}) | {
            "operations": orders
        }

    usual = inputs(load_study(trial.path, daily=True))
    if changed := [f"[{name}]" for name, section in inputs(trial).items() if section != usual[name]]:
        raise InputError(
            f"--as-issued uses the stored inputs, so it cannot change {' or '.join(changed)}. Leave it out."
        )


def _beside_the_issued_plan(lake: Lake, when: PlanTime) -> Lake:
    at = f"{when.at.astimezone(lake.study.farm.zone):%Y-%m-%d %H:%M}"
    log.warning(
        "%s has an issued plan, which stays. This is a trial as at %s. To revise the plan, give a later --at.",
        when.day,
        at,
    )
    return Lake(lake.root, lake.study.model_copy(update={"changes": f"what the files now say of {at}"}))


def _plan(options: argparse.Namespace, lake: Lake, when: PlanTime) -> None:
    day = when.day
    if not (options.as_issued and can_repeat(lake, day)):
        from host_pipeline.orchestration.assets.daily import PlanRequest
        from host_pipeline.orchestration.assets.setup import Setup
        from host_pipeline.orchestration.launch import run_plan

        run_plan(Setup(lake, interactive=True), day, PlanRequest(when, options.fresh, options.as_issued))
    tables = read_plan(lake, day)
    if options.json:
        terminal.show_json({name: tables[name] for name in ("timetable", "outlook")})
    else:
        show_plan(lake.study, day, tables, str(lake.plan(day)))
    terminal.show_credit([lake.study], options.json)
    if lake.study.changes:
        (terminal.show_footnote if options.json else terminal.show_text)(
            "\n".join(trial_differences(lake, day, tables))
        )
    if note := tables["plan_summary"]["solver_note"][0]:
        terminal.show_footnote(note)


def _alert(lake: Lake | None, day: date | None, error: PipelineError) -> None:
    """Without a lake to remember it in, it is sent each time."""
    if lake is None or day is None:
        for recipient in recipients(ALERT, NOTIFY):
            if not recipient.send("Planning failed", str(error), is_alert=True):
                log.warning("The alert was not delivered to %s. Check that address and its service.", recipient)
        return
    try:
        headline = "plan not delivered" if isinstance(error, DeliveryError) else "planning failed"
        send_alert(lake.study, memory_in_lake(lake), Alert(day, headline, str(error), error.cause))
    except PipelineError as further:
        log.warning("%s", further)


def compare(options: argparse.Namespace) -> None:
    """Backtest a study beside its variants, and print the differences."""
    studies = load_variants(options.study, parse_settings(options.set))
    with terminal.progress("Scenarios") as advance:
        frame, ranked, folder = compare_in_lake(open_root(options.lake), studies, Client(), options.workers, advance)
    terminal.warn_of_results(studies[BASE], [])
    if options.json:
        terminal.show_json({"comparison": frame})
    else:
        show_comparison(studies[BASE], frame, ranked, str(folder))
    terminal.show_credit(studies.values(), options.json)


def choose(options: argparse.Namespace) -> None:
    """Find the best of the fleets, crews and stocks in a study's [choices]."""
    candidates = load_candidates(options.study, parse_settings(options.set))
    with terminal.progress("Runs") as advance:
        chosen, folder = choose_in_lake(open_root(options.lake), candidates, Client(), options.workers, advance)
    terminal.warn_of_results(best := chosen.studies[chosen.ranked["variant"][0]], [])
    if options.json:
        terminal.show_json({"choices": chosen.with_settings_as_objects})
    else:
        show_choices(best, chosen.ranked, str(folder))
    terminal.show_credit(chosen.studies.values(), options.json)


def budget(options: argparse.Namespace) -> None:
    """Run a year in many past weather years, and write its budget."""
    lake, year = _lake(options), date.today().year + 1 if options.year is None else options.year
    with terminal.progress("Weather years") as advance:
        made, folder = budget_in_lake(lake, year, options.years, Client(), options.workers, advance)
    for note in made.notes:
        log.warning("%s", note)
    if options.json:
        terminal.show_json({"budget": made.lines})
    else:
        show_budget(made, lake.study, str(folder))
    terminal.show_credit([lake.study], options.json)


def statement(options: argparse.Namespace) -> None:
    """Report a month's downtime and availability, and where the contract year stands."""
    lake, month = _lake(options), parse_month(options.month) if options.month else None
    made, folder = statement_in_lake(lake, month, Client())
    for note in made.notes:
        log.warning("%s", note)
    if options.json:
        terminal.show_json({"months": made.months, "downtime": made.downtime})
    else:
        show_statement(made, lake.study, str(folder))
    terminal.show_credit([lake.study], options.json)


def runs(options: argparse.Namespace) -> None:
    """List the backtests and plans in a lake."""
    for pending in matching(root := open_root(options.lake), "studies/*/pending"):
        finish_pending_in(pending.parent)
    write_index(root)
    frame = past_runs(root)
    frame = frame.filter(frame["kind"].is_in(["backtest", "plan"]))
    if options.json:
        terminal.show_json({"runs": frame})
    else:
        terminal.show_runs(frame, str(root))


def check(options: argparse.Namespace) -> int:
    """Say how a study's inputs are read, and report every fault, without solving."""
    lake = _lake(options)
    when = plan_time(lake.study, options.date)
    findings = check_study(
        lake.study, when, options.date is not None, Downloads(lake.downloads), stored_for(lake, when)
    )
    if recipients(ALERT, NOTIFY):
        findings.append(blocking("delivery", require_valid_urls))
    if os.environ.get(DESK_URL):
        findings.append(blocking("desk", require_valid_desk_url))
    if heartbeat_url():
        findings.append(blocking("heartbeat", require_valid_heartbeat))
    terminal.show_findings(findings)
    return 2 if any(finding.blocks and not finding.passed for finding in findings) else 0


def desk(options: argparse.Namespace) -> None:
    """Run the day from a page in the browser."""
    from host_pipeline.desk.server import serve  # only now, since no other command needs a web server

    lake = open_lake(options.lake, load_study(options.study or "demo", daily=True))
    with contextlib.suppress(KeyboardInterrupt):
        serve(lake, options.port, lambda url: print(f"The desk is at {url}. Ctrl+C stops it.", flush=True))


def init(options: argparse.Namespace) -> None:
    """Write a study, a work-order file and a layout for your own farm."""
    study, orders, layout = write_starter(options.folder, date.today())
    terminal.show_text(f"Wrote {study}, {orders} and {layout}.\nTry it: host-pipeline plan {shlex.quote(str(study))}")
