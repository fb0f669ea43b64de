"""What is worth knowing about a day's forecast and work orders before the plan is made from them."""

from collections.abc import Sequence

import polars as pl

from host_pipeline.account import AccountLine
from host_pipeline.conditions import quality
from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes
from host_pipeline.conditions.forecasts.archive import archive_of
from host_pipeline.conditions.forecasts.newest import plan_day, usable_issue, why_no_issue
from host_pipeline.conditions.quality import Finding
from host_pipeline.farm.order_rows import has_overrun
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.study.settings import Study

_NOTHING_ASSUMED = {"nothing_assumed": "Reading it took no assumption that bears on safety."}
FORECAST_CHECKS = {
    "coverage": "The newest forecast is fresh, and covers the day's working hours.",
    "gaps": "It lacks no hour of the day.",
    **_NOTHING_ASSUMED,
}
ORDER_CHECKS = {
    "not_empty": "Some order is open. A failed export often has none.",
    "estimates": "No order has used up its hours.",
    **_NOTHING_ASSUMED,
}


def forecast_findings(
    forecast: pl.DataFrame, study: Study, when: PlanTime, entries: Sequence[AccountLine]
) -> list[Finding]:
    """The results of FORECAST_CHECKS. `entries` are what reading the forecast had to say."""
    options = daily_settings(study)[1]
    archive = archive_of(forecast)
    calendar = make_calendar(when.day, 1, study.farm.zone)
    day = plan_day(study, when.day, fully_lit_hours(light_minutes(study, calendar)), True, when.days_early)
    if (issue := usable_issue(archive, day, options)) is None:
        coverage = Finding("coverage", False, why_no_issue(archive, day, options), blocks=True)
        return [coverage, Finding("gaps", False, "There is no forecast for the day."), _nothing_assumed(entries)]
    dated = f", {options.dated_by} {issue.issued:%Y-%m-%d %H:%M} UTC," if issue.issued else ""
    own = (
        forecast.filter(pl.col("issued").eq_missing(issue.issued))
        .group_by("time")
        .agg(pl.col("wind_speed_mps", "wave_height_m").mean(), pl.col("filled").any())
    )
    hours = calendar.times().to_frame().join(own, on="time", how="left", maintain_order="left")
    return [
        Finding("coverage", True, f"The forecast{dated} covers {when.day}."),
        quality.gaps(hours, "The day's forecast", "count as closed"),
        _nothing_assumed(entries),
    ]


def order_findings(orders: pl.DataFrame, study: Study, when: PlanTime, entries: Sequence[AccountLine]) -> list[Finding]:
    """The results of ORDER_CHECKS. `entries` are what reading the work orders had to say."""
    used_up = [row["order"] for row in orders.to_dicts() if has_overrun(study, row)]
    overrun = f"hours_done has reached the estimate of {', '.join(used_up[:10])}. Close them, or raise repair_hours."
    return [
        Finding("not_empty", orders.height > 0, f"{orders.height} order(s) are open on {when.day}."),
        Finding("estimates", not used_up, overrun if used_up else "Every order has hours left."),
        _nothing_assumed(entries),
    ]


def _nothing_assumed(entries: Sequence[AccountLine]) -> Finding:
    assumed = [entry.text for entry in entries if entry.kind == "assumption"]
    return Finding("nothing_assumed", not assumed, " ".join(assumed) or "Nothing was assumed.")
