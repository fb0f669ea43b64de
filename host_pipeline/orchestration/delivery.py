"""Sends each new plan and each alert once. The lake remembers what went to whom."""

import hashlib
import json
import re
from datetime import date

from host_pipeline.orchestration.lake.plans import read_plan
from host_pipeline.orchestration.lake.store import Lake, read_json
from host_pipeline.orchestration.recipients import ALERT, NOTIFY, recipients
from host_pipeline.reports.daily.messages import gist_of, plan_message
from host_pipeline.sources.providers.http import FetchError

_CLOCK = re.compile(r"\d\d:\d\d(:\d\d)?|[\d.]+ (s|h|hours)\b")  # times and ages differ between tries of one failure


class DeliveryError(FetchError):
    """A service did not take a message."""


def deliver(lake: Lake, day: date) -> int:
    """Returns how many were sent. A recipient who has these visits, routes and vessel days gets nothing."""
    ledger_path, plan = lake.folder / "sent" / f"{day}.json", read_plan(lake, day)
    ledger, gist, failed, sent = read_json(ledger_path), gist_of(plan, lake.study.crews), [], 0
    files = {name: (lake.plan(day) / name).read_bytes() for name in ("briefing.html", "timetable.ics")}
    if alerts := plan["plan_summary"]["alerts"][0].to_list():
        try:
            alert(lake, day, "crews at risk", "\n".join(alerts))
        except DeliveryError as error:  # the plan's own message says it too
            failed.append(f"whoever gets alerts ({error})")
    for recipient in recipients(NOTIFY):
        if (last_sent := ledger.get(who := recipient.key(lake.study.name))) == gist:
            continue
        if recipient.send(*plan_message(lake.study, day, plan, last_sent), files):
            ledger[who], sent = gist, sent + 1
            lake.write({ledger_path: json.dumps(ledger, indent=1).encode()})
        else:
            failed.append(str(recipient) + " (which is not an Apprise URL)" * (not recipient.is_valid()))
    if failed:
        raise DeliveryError(
            f"The plan for {day} is stored in {lake.plan(day)}, but was not delivered to {', '.join(failed)}. "
            f"Check that address and its service, then send it with: host-pipeline plan STUDY --date {day} --notify"
        )
    return sent


def alert(lake: Lake, day: date, headline: str, cause: str, only_if_first: bool = False) -> None:
    """Once for each cause on a day."""
    path = lake.folder / "sent" / f"{day}.alerts.json"
    ledger, key = read_json(path), hashlib.sha256(_CLOCK.sub("", cause).encode()).hexdigest()[:16]
    failed = []
    for recipient in recipients(ALERT, NOTIFY):
        if key in (told := ledger.get(who := recipient.key(lake.study.name), [])) or (told and only_if_first):
            continue
        if recipient.send(f"{lake.study.name}: {headline} for {day:%a} {day}", cause, is_alert=True):
            ledger[who] = [*told, key]
            lake.write({path: json.dumps(ledger, indent=1).encode()})
        else:
            failed.append(str(recipient) + " (which is not an Apprise URL)" * (not recipient.is_valid()))
    if failed:
        raise DeliveryError(f"An alert was not delivered to {', '.join(failed)}. Check that address and its service.")
