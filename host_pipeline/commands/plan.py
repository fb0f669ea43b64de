"""The command `plan`: plans a day, stores and prints the plan, and sends it if asked to."""

import argparse
import logging
import traceback
from dataclasses import replace
from datetime import date

from host_pipeline.commands.options import lake_for
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.day_in_lake import fetch_and_plan
from host_pipeline.orchestration.lake.issued_plans import can_repeat, newest_plan, time_in_lake, would_rewrite_history
from host_pipeline.orchestration.lake.plans import read_plan, trial_differences
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.orchestration.messages.alerts import Alert, DeliveryError, memory_in_lake, send_alert
from host_pipeline.orchestration.messages.delivery import deliver
from host_pipeline.orchestration.messages.heartbeat import send_heartbeat
from host_pipeline.orchestration.messages.recipients import ALERT, NOTIFY, recipients
from host_pipeline.reports import terminal
from host_pipeline.reports.daily.terminal_plan import show_plan
from host_pipeline.sources.providers.http import Client
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.fields import parse_moment
from host_pipeline.study.settings import BASE, Study

log = logging.getLogger(__name__)


def execute(options: argparse.Namespace) -> None:
    lake = None
    day = None
    is_trial = options.variant not in (None, BASE) or bool(options.set)
    notify = options.notify and not is_trial
    if notify and not recipients(NOTIFY):
        raise InputError(f"--notify needs {NOTIFY}. Set it to Apprise URLs, separated by spaces.")
    try:
        lake = lake_for(options, daily=True)
        daily_settings(lake.study)  # refuses a study that cannot make daily plans
        if options.as_issued and lake.study.changes:
            _require_same_inputs(lake.study)
        if options.as_issued and (options.at or options.fresh):
            raise InputError(
                "--as-issued repeats a plan as it was made, so it takes neither --at nor --fresh. Leave them out."
            )
        given_time = parse_moment(options.at, lake.study.farm.zone) if options.at else None
        when = time_in_lake(lake, options.date, given_time)
        day = when.day
        if options.as_issued:
            newest = newest_plan(lake, day)
            made_at = newest.made_at if newest else None
            when = replace(when, at=made_at or when.day_start, is_given=True)
        elif not lake.study.changes and would_rewrite_history(lake, when):
            lake = _beside_the_issued_plan(lake, when)
            notify = False
        _plan(options, lake, when)
        if notify:
            sent = deliver(lake, day)
            log.info("%d message(s) sent. Whoever has this plan already gets none.", sent)
            send_heartbeat()
        elif options.notify:
            log.warning("A trial plan is never sent.")
    except PipelineError as error:
        if notify:
            _alert(lake, day, error)
        raise


def _require_same_inputs(trial: Study) -> None:
    """Refuses a trial that changes where the inputs come from, since --as-issued would not read them."""

    def inputs(study: Study) -> dict[str, object]:
        sections = study.model_dump(include={"weather", "recent_weather", "forecast", "prices", "power_curve"})
        order_keys = {"work_orders", "log", "status", "source", "seed", "columns"}
        sections["operations"] = study.operations.model_dump(include=order_keys) if study.operations else None
        return sections

    usual = inputs(load_study(trial.path, daily=True))
    if changed := [f"[{name}]" for name, section in inputs(trial).items() if section != usual[name]]:
        raise InputError(
            f"--as-issued uses the stored inputs, so it cannot change {' or '.join(changed)}. Leave it out."
        )


def _beside_the_issued_plan(lake: Lake, when: PlanTime) -> Lake:
    """The lake with its study marked as a trial, so that the day's issued plan stays. It warns of that."""
    at = f"{when.at.astimezone(lake.study.farm.zone):%Y-%m-%d %H:%M}"
    log.warning(
        "%s has an issued plan, which stays. This is a trial as at %s. To revise the plan, give a later --at.",
        when.day,
        at,
    )
    return Lake(lake.root, lake.study.model_copy(update={"changes": f"what the files now say of {at}"}))


def _plan(options: argparse.Namespace, lake: Lake, when: PlanTime) -> None:
    """Makes and stores the plan, unless --as-issued can repeat the stored one, and prints it."""
    day = when.day
    if not (options.as_issued and can_repeat(lake, day)):
        try:
            fetch_and_plan(lake, when, Client(), options.fresh, options.as_issued)
        except PipelineError:
            raise
        except Exception as error:  # whoever waits for the plan must get an alert for this too
            raise PipelineError(
                f"The plan failed unexpectedly.\n{traceback.format_exc()}", cause=repr(error)
            ) from error
    tables = read_plan(lake, day)
    if options.json:
        terminal.show_json({name: tables[name] for name in ("timetable", "outlook")})
    else:
        show_plan(lake.study, day, tables, str(lake.plan(day)))
    terminal.show_credit([lake.study], options.json)
    if lake.study.changes:
        differences = "\n".join(trial_differences(lake, day, tables))
        if options.json:
            terminal.show_footnote(differences)
        else:
            terminal.show_text(differences)
    if note := tables["plan_summary"]["solver_note"][0]:
        terminal.show_footnote(note)


def _alert(lake: Lake | None, day: date | None, error: PipelineError) -> None:
    """Sends an alert that the plan failed or was not delivered.

    Without a lake and a day to remember it by, the alert is sent each time.
    """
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
