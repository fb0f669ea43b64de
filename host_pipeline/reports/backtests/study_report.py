"""One HTML file for a study, with everything that it needs inside."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import polars as pl

from host_pipeline.backtest.results.kpis import caveats
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.conditions.quality import gaps
from host_pipeline.conditions.site import Conditions
from host_pipeline.conditions.site_tables import open_shares
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.reports.backtests import campaigns, figures, over_time
from host_pipeline.reports.backtests.days_at_sea import MOST_TIMELINES, packed_timelines
from host_pipeline.reports.backtests.gantt import MOST_DAYS, first_days_only, gantt_data
from host_pipeline.reports.plots import plotly_script
from host_pipeline.reports.style import against_dispatcher, render
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.fields import is_url, shown
from host_pipeline.study.settings import Study

STUDY_INPUTS = (
    "summary",
    "sensitivity",
    "sensitivity_summary",
    "buoy_weather",
    "prices",
    "power_curves",
    "power_records",
    "access_daily",
)
SCENARIO_INPUTS = (
    "kpis",
    "schedule",
    "cancellations",
    "routes",
    "tasks",
    "not_placed",
    "solves",
    "years",
    "recorded",
    "charters",
)


def study_report(study: Study, frames: Mapping[str, pl.DataFrame]) -> str:
    """The report, as HTML. `frames` are the tables named in STUDY_INPUTS and SCENARIO_INPUTS."""
    summary = frames["summary"].sort("total_cost_usd", maintain_order=True)
    kpis = frames["kpis"]
    thousands = f"{study.sign}K"
    sections = {
        "costs": figures.scenario_figures(kpis, thousands),
        "means": figures.summary_figures(summary, thousands),
        "years": over_time.year_figures(frames["years"], study),
        "campaigns": campaigns.campaign_figures(frames["charters"], study),
        "record": over_time.record_figures(frames["recorded"], study),
        "sensitivity": {"": figures.sensitivity(frames["sensitivity"], thousands)},
        "curves": figures.power_curves(
            frames["power_curves"], frames["power_records"], study.power_curve.lookup == "step"
        ),
        "access": figures.access(frames["access_daily"]),
    }
    conditions = measured_conditions(study, frames["buoy_weather"], frames["power_curves"])
    drawn = {**frames, **first_days_only(frames)}
    gantt = gantt_data(study, drawn, conditions)
    real = summary.filter(pl.col("strategy") != "hindsight")
    timelines, cut = packed_timelines(study, drawn, conditions, list(gantt["costs"]))
    return render(
        "report.html",
        study=study,
        credit=open_meteo if open_meteo.is_used(study) else None,
        thousands=thousands,
        strategies=STRATEGIES,
        summary=summary.to_dicts(),
        # A strategy that leaves work undone is not cheap, only unfinished.
        ranked=(real if real.height else summary)
        .sort("tasks_not_placed", "total_cost_usd", maintain_order=True)
        .to_dicts(),
        warnings=_warnings(study, frames, conditions),
        inputs=_inputs(study),
        sensitivity=frames["sensitivity_summary"].to_dicts(),
        closed_pct={name: 100 - 100 * share for name, share in open_shares(study, conditions).items()},
        savings=list(against_dispatcher(summary.to_dicts())),
        by_year=over_time.year_table(frames["years"], study),
        record=over_time.record_tables(frames["recorded"], study),
        charters=campaigns.campaign_table(frames["charters"], kpis["scenario"].n_unique(), study),
        record_limits=over_time.RECORD_LIMITS,
        days_drawn=MOST_DAYS if drawn["schedule"].height < frames["schedule"].height else None,
        sections=sections,
        scenarios=list(gantt["costs"]),
        data={
            "figures": {name: list(each.values()) for name, each in sections.items()},
            "gantt": gantt,
            "timelines": timelines,
        },
        timelines_cut=cut,
        most_timelines=MOST_TIMELINES,
        plotly=plotly_script(),
    )


def _warnings(study: Study, frames: Mapping[str, pl.DataFrame], conditions: Conditions) -> list[str]:
    made_up = [name for name in study.synthetic_inputs if name != "work orders"]
    found = [f"Synthetic {', '.join(made_up)}: from a seeded generator, not from measurements."] if made_up else []
    if study.changes:
        found.insert(0, f"This is not the study as it is written, but with {study.changes}.")
    found += filter(None, [study.stand_in_warning])
    calendar = conditions.calendar
    used = pl.col("time").is_between(calendar.first_hour, calendar.time_of(calendar.hours - 1))
    checks = (
        gaps(frames["buoy_weather"].filter(used), "Weather", "close access"),
        gaps(frames["prices"].filter(used), "Prices", "cannot be used"),
    )
    found += [check.message for check in checks if not check.passed]
    if missing := frames["summary"]["missing"][0].cast(pl.String).to_list():
        more = " and more" if len(missing) > 20 else ""
        found.append(f"{len(missing)} scenario(s) have no result: {', '.join(missing[:20])}{more}.")
    return found + caveats(frames["not_placed"], frames["solves"])


def _inputs(study: Study) -> dict[str, str]:
    """The words for each of the study's inputs and its source, by heading."""

    def origin(section: Any, locations: list[str]) -> str:
        names = [shown(each) if is_url(each) else PurePath(each).name for each in dict.fromkeys(locations)]
        return ", ".join(names) or str(section.source)

    forecast = study.backtest_forecast
    prices = study.prices
    curve = study.power_curve
    inputs = {
        "Study file": f"{study.path.name}, with {study.changes}" if study.changes else study.path.name,
        "Farm": f"{len(study.farm.turbines)} turbines, {sum(study.farm.ratings_mw):g} MW",
        "Resources": f"{study.crews.count} crew(s), {len(study.crew_vessels)} vessel(s)",
    }
    if study.called:
        inputs["Vessels that are called"] = ", ".join(vessel.name for vessel in study.called)
    if study.backtest.work_orders:
        inputs["Work"] = origin(None, [study.backtest.work_orders])
    inputs["Weather"] = origin(study.weather, study.weather.file)
    if forecast:
        inputs["Forecast"] = f"{origin(forecast, forecast.file)}, {forecast.days} days"
    else:
        inputs["Forecast"] = "none: planners see the weather that then happens"
    inputs["Prices"] = (
        f"flat {study.sign}{prices.flat_usd_per_mwh:g}/MWh" if prices.flat else origin(prices, prices.file)
    )
    if curve.generic:
        inputs["Power curves"] = "generic"
    else:
        inputs["Power curves"] = origin(curve, [*filter(None, [curve.file]), *curve.files.values()])
    return inputs
