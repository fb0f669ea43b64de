"""The command `choose`: finds the best of the candidates in a study's [choices]."""

import argparse

from host_pipeline.orchestration.lake.comparisons import choose_in_lake
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline.reports import terminal
from host_pipeline.reports.backtests.comparison_page import show_choices
from host_pipeline.sources.providers.http import Client
from host_pipeline.sources.study_file import load_candidates
from host_pipeline.study.overrides import parse_settings


def execute(options: argparse.Namespace) -> None:
    candidates = load_candidates(options.study, parse_settings(options.set))
    with terminal.progress("Runs") as advance:
        chosen, folder = choose_in_lake(open_root(options.lake), candidates, Client(), options.workers, advance)
    best = chosen.studies[chosen.ranked["variant"][0]]
    terminal.warn_of_results(best, [])
    if options.json:
        terminal.show_json({"choices": chosen.with_settings_as_objects})
    else:
        show_choices(best, chosen.ranked, str(folder))
    terminal.show_credit(chosen.studies.values(), options.json)
