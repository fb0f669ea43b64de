"""The command `run`: backtests a study, and prints its KPIs."""

import argparse

from host_pipeline.backtest.results.kpis import caveats
from host_pipeline.backtest.site_data import require_backtest
from host_pipeline.commands.options import lake_for
from host_pipeline.orchestration.lake.store import read_table
from host_pipeline.reports import terminal
from host_pipeline.reports.backtests import over_time
from host_pipeline.reports.backtests.campaigns import campaign_table


def execute(options: argparse.Namespace) -> None:
    lake = lake_for(options)
    require_backtest(lake.study)
    # Dagster takes a second or two to import, so a mistyped study is refused first.
    from host_pipeline.orchestration.assets.setup import Setup
    from host_pipeline.orchestration.launch import run_backtest

    with terminal.progress("Scenarios") as advance:
        run_backtest(Setup(lake, options.workers, interactive=True, on_progress=advance))
    days = lake.study.backtest.scenario_days
    not_placed = lake.read_scenarios("not_placed", days)
    solves = lake.read_scenarios("solves", days)
    terminal.warn_of_results(lake.study, caveats(not_placed, solves))
    if options.json:
        terminal.show_json({name: lake.read_scenarios(name, days) for name in ("kpis", "schedule")})
    else:
        if by_year := over_time.year_table(lake.read_scenarios("years", days), lake.study):
            terminal.show_rows("By year", by_year)
        if charters := campaign_table(lake.read_scenarios("charters", days), len(days), lake.study):
            terminal.show_rows("Campaigns", charters)
        if record := over_time.record_tables(lake.read_scenarios("recorded", days), lake.study):
            terminal.show_rows("Beside what the farm did", record["By type"])
            terminal.show_text(f"{over_time.RECORD_LIMITS}\n")
        terminal.show_summary(lake.study, read_table(lake.table("summary")), str(lake.backtest))
    terminal.show_credit([lake.study], options.json)
