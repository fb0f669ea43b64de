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
    """Sends the day's plan and its alerts, and returns how many recipients were sent the plan.

    A recipient who has these visits, routes and vessel days gets nothing.
    """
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
    """Sends the plan's alerts, and returns who did not get them. The plan's own message gives them too."""
    try:
        if alerts:
            send_alert(lake.study, memory_in_lake(lake), Alert(day, "crews at risk", "\n".join(alerts)))
    except DeliveryError as error:
        return [f"whoever gets alerts ({error})"]
    return []


def _send(lake: Lake, day: date, plan: PlanTables) -> tuple[int, list[str]]:
    """Sends the plan, and returns the number of messages sent and the recipients that refused theirs.

    All is read before the first message goes, so that an outage of the lake from then on costs nobody theirs.
    """
    sent_path = lake.folder / "sent" / f"{day}.json"
    notes = SentNotes(lake)
    gists_sent = read_json(sent_path)  # by recipient
    gist = gist_of(plan, lake.study.crews)
    refused = []
    sent = 0
    files = {name: read_bytes(lake.plan(day) / name) for name in ("briefing.html", "timetable.ics")}
    link = link_to(lake.root, lake.plan(day) / "briefing.html")
    for recipient in recipients(NOTIFY):
        who = recipient.key(lake.study.name)
        last_sent = gists_sent.get(who)
        if last_sent == gist:
            continue
        message = plan_message(lake.study, day, plan, last_sent, link)
        delivered = recipient.send(message.title, message.body, files, links=message.links)
        if delivered:
            gists_sent[who] = gist
            sent += 1
            notes.write(sent_path, gists_sent)
        else:
            refused.append(recipient.at_fault)
    return sent, refused
