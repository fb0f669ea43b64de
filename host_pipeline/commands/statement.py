"""The command `statement`: reports a month's downtime and availability, and where the contract year stands."""

import argparse
import logging

from host_pipeline.commands.options import lake_for
from host_pipeline.management.statement import parse_month
from host_pipeline.orchestration.lake.papers import statement_in_lake
from host_pipeline.reports import terminal
from host_pipeline.reports.management.statement_page import show_statement
from host_pipeline.sources.providers.http import Client

log = logging.getLogger(__name__)


def execute(options: argparse.Namespace) -> None:
    lake = lake_for(options)
    month = parse_month(options.month) if options.month else None
    made, folder = statement_in_lake(lake, month, Client())
    for note in made.notes:
        log.warning("%s", note)
    if options.json:
        terminal.show_json({"months": made.months, "downtime": made.downtime})
    else:
        show_statement(made, lake.study, str(folder))
    terminal.show_credit([lake.study], options.json)
