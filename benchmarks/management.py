"""What the contract saves when the planner weighs it, and how near `choose` comes to running every candidate."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from benchmarks.tables import markdown
from benchmarks.timing import FOLDER
from host_pipeline import run_study
from host_pipeline.backtest.results.comparison import ranking
from host_pipeline.backtest.scenario import ScenarioResult
from host_pipeline.backtest.variants import Keeper, ScenarioTables, VariantRuns
from host_pipeline.management.choose import choose_among
from host_pipeline.sources.study_file import load_candidates
from host_pipeline.study.sections.contract import Contract
from host_pipeline.study.settings import Study

GUARANTEE = Contract(availability_pct=95, damages_usd_per_point=3e6)
_FARM = """
farm = {{ turbines = {turbines}, rated_mw = {rated_mw} }}
weather = {{ source = "synthetic", seed = {seed} }}
costs = {{ preventive_usd = 0, corrective_usd = 0, crew_hour_usd = 0, overtime_hour_usd = 0 }}
crews = {{ year_usd = {crew_year_usd}, regular_hours = 12, max_shift_hours = 12 }}
vessels = [{{ name = "CTV", on_charter = true, day_usd = 2500, crew_seats = 3, passage_hours = {passage_hours} }}]
planning = {{ horizon_days = 20 }}
task_types.reset = {{ failures_per_year = 7.5, repair_hours = 3 }}
task_types.minor = {{ failures_per_year = 3, repair_hours = 7, shortest_visit_hours = 2 }}
backtest = {{ strategies = ["dispatcher"], operating_days = 30, scenarios = 8, step_days = 45, seed = {seed} }}
variants.sturdy = {{ vessels.CTV = {{ max_wave_m = 2, day_usd = 5000 }} }}

[choices]
"crews.count" = [2, 3, 4, 5, 6, 7, 8, 9]
"vessels.CTV.count" = [1, 2, 3]
variant = ["base", "sturdy"]
"""
FARMS = {
    "30 turbines of 8 MW": {"turbines": 30, "rated_mw": 8, "crew_year_usd": 300_000, "passage_hours": 1, "seed": 1},
    "60 of 12 MW, far out": {"turbines": 60, "rated_mw": 12, "crew_year_usd": 300_000, "passage_hours": 2, "seed": 2},
    "50 of 3 MW, cheap crews": {"turbines": 50, "rated_mw": 3, "crew_year_usd": 100_000, "passage_hours": 1, "seed": 3},
}


def contract() -> str:
    """On the Dinwoodie case, whose study file is in HOST_REFERENCE."""
    if not (reference := os.environ.get("HOST_REFERENCE")):
        return "The contract's benchmark needs HOST_REFERENCE.\n"
    path, rows = Path(reference, "studies", "dinwoodie.toml"), []
    weighed = {"contract": GUARANTEE.model_dump(exclude_unset=True), "backtest.strategies": ["host-plus"]}
    for knows, settings in (("No", {}), ("Yes", weighed)):
        result = run_study(path, settings=settings)
        for kpis in result.kpis.to_dicts():
            by_year = result.years.filter(strategy=kpis["strategy"])["time_availability_pct"].drop_nulls()
            damages_usd = sum(map(GUARANTEE.damages_usd, by_year))
            usd = kpis["total_cost_usd"] - kpis["damages_usd"] + damages_usd
            figures = (f"{each / 1e6 / len(by_year):.1f}" for each in (usd, damages_usd))
            rows.append([kpis["strategy"], knows, *figures, f"{kpis['time_availability_pct']:.1f}"])
    return markdown(["Strategy", "Knows the contract", "Cost a year, £M", "Of which damages", "Available, %"], rows)


@dataclass
class _InMemory(Keeper):
    solved: dict[tuple[str | None, date], ScenarioTables] = field(default_factory=dict)

    def scenario(self, study: Study, day: date) -> ScenarioTables | None:
        return self.solved.get((study.variant, day))

    def keep_scenario(self, study: Study, result: ScenarioResult) -> None:
        self.solved[study.variant, result.scenario] = result.tables


def choosing() -> str:
    rows = []
    for name, farm in FARMS.items():
        (path := FOLDER / "choices.toml").write_text(_FARM.format(**farm))
        chosen = choose_among(load_candidates(path), keeper := _InMemory())
        studies, picked = chosen.studies, chosen.ranked["variant"][0]
        every = VariantRuns(studies, keeper, "")
        every.solve({label: study.backtest.scenario_days for label, study in studies.items()})
        costs_usd = dict(ranking(studies, every.kpis(studies))["variant", "total_cost_usd"].rows())
        above_pct = 100 * (costs_usd[picked] / next(iter(costs_usd.values())) - 1)
        rows.append(
            [name, picked, f"{above_pct:.2f}", f"{100 * int(chosen.ranked['scenarios'].sum()) / every.count:.0f}"]
        )
    return markdown(["Farm", "Picked", "Above the best, % (at most 1)", "Runs, % of all (at most 35)"], rows)
