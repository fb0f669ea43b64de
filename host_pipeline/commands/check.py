"""The command `check`: says how a study's inputs are read, and reports every fault, without solving."""

import argparse
import os

from host_pipeline.commands.options import lake_for
from host_pipeline.conditions.quality import blocking
from host_pipeline.operations.plan_time import plan_time
from host_pipeline.orchestration.checkup import check_study
from host_pipeline.orchestration.day_in_lake import stored_for
from host_pipeline.orchestration.lake.links import DESK_URL, require_valid_desk_url
from host_pipeline.orchestration.messages.heartbeat import heartbeat_url, require_valid_heartbeat
from host_pipeline.orchestration.messages.recipients import ALERT, NOTIFY, recipients, require_valid_urls
from host_pipeline.reports import terminal
from host_pipeline.sources.providers.downloads import Downloads


def execute(options: argparse.Namespace) -> int:
    lake = lake_for(options)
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
