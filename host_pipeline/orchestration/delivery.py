"""Sends each new plan once. The lake remembers what went to whom."""

import json
import logging
from datetime import date

from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.alerts import DeliveryError, alert, memory_in_lake
from host_pipeline.orchestration.lake.links import link_to
from host_pipeline.orchestration.lake.plans import read_plan
from host_pipeline.orchestration.lake.store import Lake, read_json
from host_pipeline.orchestration.recipients import NOTIFY, recipients
from host_pipeline.reports.daily.messages import gist_of, plan_message

log = logging.getLogger(__name__)


def deliver(lake: Lake, day: date) -> int:
    """Returns how many were sent. A recipient who has these visits, routes and vessel days gets nothing."""
    ledger_path, plan = lake.folder / "sent" / f"{day}.json", read_plan(lake, day)
    ledger, gist, failed, sent = read_json(ledger_path), gist_of(plan, lake.study.crews), [], 0
    files = {name: (lake.plan(day) / name).read_bytes() for name in ("briefing.html", "timetable.ics")}
    link = link_to(lake.root, lake.plan(day) / "briefing.html")
    if alerts := plan["plan_summary"]["alerts"][0].to_list():
        try:
            alert(lake.study, memory_in_lake(lake), day, "crews at risk", "\n".join(alerts))
        except DeliveryError as error:  # the plan's own message says it too
            failed.append(f"whoever gets alerts ({error})")
    for recipient in recipients(NOTIFY):
        if (last_sent := ledger.get(who := recipient.key(lake.study.name))) == gist:
            continue
        if recipient.send(*plan_message(lake.study, day, plan, last_sent, link), files):
            ledger[who], sent = gist, sent + 1
            try:
                lake.write({ledger_path: json.dumps(ledger, indent=1).encode()})
            except PipelineError as error:  # the others must still get it
                log.warning("The plan may be sent to %s again: %s", recipient, error)
        else:
            failed.append(recipient.at_fault)
    if failed:
        raise DeliveryError(
            f"The plan for {day} is stored in {lake.plan(day)}, but was not delivered to {', '.join(failed)}. "
            f"Check that address and its service, then send it with: host-pipeline plan STUDY --date {day} --notify"
        )
    return sent
