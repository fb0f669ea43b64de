"""The command `compare`: backtests a study beside its variants, and prints the differences."""

import argparse

from host_pipeline.orchestration.lake.comparisons import compare_in_lake
from host_pipeline.orchestration.lake.store import open_root
from host_pipeline.reports import terminal
from host_pipeline.reports.backtests.comparison_page import show_comparison
from host_pipeline.sources.providers.http import Client
from host_pipeline.sources.study_file import load_variants
from host_pipeline.study.overrides import parse_settings
from host_pipeline.study.settings import BASE


def execute(options: argparse.Namespace) -> None:
    studies = load_variants(options.study, parse_settings(options.set))
    with terminal.progress("Scenarios") as advance:
        frame, ranked, folder = compare_in_lake(open_root(options.lake), studies, Client(), options.workers, advance)
    terminal.warn_of_results(studies[BASE], [])
    if options.json:
        terminal.show_json({"comparison": frame})
    else:
        show_comparison(studies[BASE], frame, ranked, str(folder))
    terminal.show_credit(studies.values(), options.json)
