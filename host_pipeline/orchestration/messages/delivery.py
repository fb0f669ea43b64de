"""Sends each new plan once. The lake remembers what went to whom."""

from datetime import date

from host_pipeline.errors import StorageError
from host_pipeline.operations.day_plan import PlanTables
from host_pipeline.orchestration.lake.links import link_to
from host_pipeline.orchestration.lake.plans import read_plan
from host_pipeline.orchestration.lake.store import Lake, read_bytes, read_json
from host_pipeline.orchestration.messages.alerts import Alert, DeliveryError, SentNotes, memory_in_lake, send_alert
from host_pipeline.orchestration.messages.recipients import NOTIFY, recipients
from host_pipeline.reports.daily.messages import gist_of, plan_message


def deliver(lake: Lake, day: date) -> int:
    """Returns how many were sent. A recipient who has these visits, routes and vessel days gets nothing."""
    again = f"then send it with: host-pipeline plan STUDY --date {day} --notify"
    try:
        plan = read_plan(lake, day)
        alerts = plan["plan_summary"]["alerts"][0].to_list()
        failed = _raise_the_alarm(lake, day, alerts)
        sent, refused = _send(lake, day, plan)
    except StorageError as error:
        raise DeliveryError(
            f"The plan for {day} was made, but cannot be sent. {error}\nSee to the lake, {again}", cause=error.cause
        ) from error
    if failed or refused:
        # This failure is alerted until it gets through, so it carries whatever nobody may have been told.
        raise DeliveryError(
            "".join(f"{each}\n" for each in alerts)
            + f"The plan for {day} is stored in {lake.plan(day)}, but was not delivered to "
            f"{', '.join(failed + refused)}. Check that address and its service, {again}"
        )
    return sent


def _raise_the_alarm(lake: Lake, day: date, alerts: list[str]) -> list[str]:
    """Returns who did not get it. The plan's own message says it too."""
    try:
        if alerts:
            send_alert(lake.study, memory_in_lake(lake), Alert(day, "crews at risk", "\n".join(alerts)))
    except DeliveryError as error:
        return [f"whoever gets alerts ({error})"]
    return []


def _send(lake: Lake, day: date, plan: PlanTables) -> tuple[int, list[str]]:
    """All is read before the first message goes, so that an outage from then on costs nobody theirs."""
    ledger_path = lake.folder / "sent" / f"{day}.json"
    notes = SentNotes(lake)
    ledger = read_json(ledger_path)
    gist = gist_of(plan, lake.study.crews)
    refused = []
    sent = 0
    files = {name: read_bytes(lake.plan(day) / name) for name in ("briefing.html", "timetable.ics")}
    link = link_to(lake.root, lake.plan(day) / "briefing.html")
    for recipient in recipients(NOTIFY):
        if (last_sent := ledger.get(who := recipient.key(lake.study.name))) == gist:
            continue
        message = plan_message(lake.study, day, plan, last_sent, link)
        if recipient.send(message.title, message.body, files, links=message.links):
            ledger[who] = gist
            sent = sent + 1
            notes.write(ledger_path, ledger)
        else:
            refused.append(recipient.at_fault)
    return sent, refused
