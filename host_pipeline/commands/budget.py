"""The command `budget`: runs a year in many past weather years, and writes its budget."""

import argparse
import logging

from host_pipeline.commands.options import lake_for
from host_pipeline.orchestration.lake.papers import budget_in_lake
from host_pipeline.reports import terminal
from host_pipeline.reports.management.budget_page import show_budget
from host_pipeline.sources.providers.http import Client

log = logging.getLogger(__name__)


def execute(options: argparse.Namespace) -> None:
    lake = lake_for(options)
    with terminal.progress("Weather years") as advance:
        made, folder = budget_in_lake(lake, options.year, options.years, Client(), options.workers, advance)
    for note in made.notes:
        log.warning("%s", note)
    if options.json:
        terminal.show_json({"budget": made.lines})
    else:
        show_budget(made, lake.study, str(folder))
    terminal.show_credit([lake.study], options.json)
