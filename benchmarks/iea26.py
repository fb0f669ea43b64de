"""Ten years of the IEA Wind Task 26 baseline, whose study file is in HOST_REFERENCE."""

import os
from pathlib import Path

import polars as pl

from benchmarks.tables import markdown
from host_pipeline.backtest.results.kpis import scenario_kpis
from host_pipeline.backtest.scenario import run_scenario
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.settings import Study

KINDS = {
    "Remote resets": ["remote"],
    "Manual resets": ["reset"],
    "Minor": ["minor"],
    "Major": ["major"],
    "Replacements": ["replacement"],
    "Service": ["service"],
    "Plant": ["cable"],  # a transformer's fault only derates
}


def _days_down(study: Study, schedule: pl.DataFrame, tasks: pl.DataFrame) -> dict[str, float]:
    """By task type, over all turbines: from a failure to the end of its repair, or the hours of a service."""
    orders = schedule.group_by("order", "turbine").agg(pl.col("end").max(), pl.col("work_minutes").sum())
    waited = pl.col("end") - pl.col("fails").cast(pl.Datetime("us", study.farm.timezone))
    stopped = pl.col("turbine").replace_strict({name: len(each.turbines) for name, each in study.farm.assets.items()})
    kind = pl.col("order").str.split(" ").list.get(1)
    minutes = pl.when(kind == "service").then("work_minutes").otherwise(waited.dt.total_minutes())
    by_order = orders.join(tasks["order", "fails"], on="order").select(kind, days=stopped * minutes / (24 * 60))
    return dict(by_order.group_by("order").sum().rows())


def iea26() -> str:
    if not (reference := os.environ.get("HOST_REFERENCE")):
        return "The IEA case needs HOST_REFERENCE.\n"
    study = load_study(Path(reference, "studies", "iea26.toml"))
    (scenario,) = scenarios(study, load_inputs(study, Downloads()), study.backtest.scenario_days)
    tables, years = run_scenario(scenario).tables, (study.backtest.operating_days or 0) / 365.25
    costs, downtime = [], []
    for kpis in scenario_kpis(study, tables["daily_books"], tables["bounds"]).to_dicts():
        name, charters = kpis["strategy"], tables["charters"].filter(strategy=kpis["strategy"])
        called = [float(charters.filter(vessel=each.name)["cost_usd"].sum()) for each in study.called]
        usd = [kpis["task_cost_usd"], kpis["vessel_cost_usd"] - sum(called), *called]
        usd += [kpis["lost_revenue_usd"], kpis["total_cost_usd"]]
        available = f"{kpis['time_availability_pct']:.1f}, {kpis['production_availability_pct']:.1f}"
        costs.append([name, available, *(f"{each / years / 1e6:.1f}" for each in usd), str(kpis["tasks_not_placed"])])
        days = _days_down(study, tables["schedule"].filter(strategy=name), tables["tasks"])
        by_kind = [kpis["downtime_h"] / 24, *(sum(days.get(kind, 0) for kind in own) for own in KINDS.values())]
        downtime.append([name, *(f"{each / years / len(study.farm.turbines):.1f}" for each in by_kind)])
    vessels = ["Crew boats", *(each.name for each in study.called)]
    heads = [
        "Strategy",
        "Available by time, energy, %",
        "Parts, M a year",
        *vessels,
        "Lost revenue",
        "Total",
        "Unplaced",
    ]
    return markdown(heads, costs) + "\n" + markdown(["Days down a turbine and year", "Total", *KINDS], downtime)
