"""What a reader must know before trusting a plan, besides its alerts."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from host_pipeline.conditions.calendar import HOUR
from host_pipeline.conditions.forecasts.ensemble import FEWEST_ERROR_DAYS
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.conditions.forecasts.what_came import PROVIDER
from host_pipeline.farm.orders import Order
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.explaining.alerts import clock, crews_in_words
from host_pipeline.operations.explaining.why_then import Reasons
from host_pipeline.operations.inputs.known import Known
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.no_place import why_pin_missed
from host_pipeline.sources.weather.further_columns import lacking_columns
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.settings import Study

HOURS_OF_A_PRICED_DAY = 23


def cut_short(study: Study, plan: Plan) -> Iterator[str]:
    """A note if the planner stopped at its time limit."""
    if plan.cut_short:
        yield (
            f"Planning was cut short at its time limit of {study.planning.time_limit_s:g} s. The plan keeps every rule "
            "and is no worse than a greedy one, but a cheaper one may exist. Raise time_limit_s in [planning]."
        )


def missed_pins(problem: Problem, reasons: Reasons) -> Iterator[str]:
    """A note for each order whose pin or lock has passed, or cannot be kept."""
    study = problem.study
    for task in problem.tasks:
        order = task.order
        kind = "lock" if task.order.lock else "pin"
        if order.pinned and task.pinned_day is None and not order.started:
            fixed = "locked" if order.lock else "pinned"
            yield f"{task.name} was {fixed} to {order.pinned}, which has passed. It is planned like any other order."
        elif reasons.misses_pin(task) and (task.pinned_day or 0) < problem.days:
            at = f" at {clock(order.lock.start, study)}" if order.lock and order.lock.start else ""
            yield f"{task.name} cannot keep its {kind} on {order.pinned}{at}: {why_pin_missed(task, problem)}."


def about_the_day(problem: Problem, whole_day: Plan) -> Iterator[str]:
    """Notes on work that stops several turbines, and on vessels that are out of service at sea."""
    study = problem.study
    state = problem.state
    for visit in whole_day.visits:
        order = visit.order
        if (
            visit.day == state.day
            and len(order.stops) > 1
            and order.work.stops_turbine
            and not _stands_still_already(order, state.day)
        ):
            start, end = (clock(moment, study) for moment in visit.span)
            count = f"all {len(order.stops)}" if len(order.stops) == len(study.farm.turbines) else len(order.stops)
            yield f"{order.name} on {order.asset.name} stops {count} turbines from {start} to {end}."
    for trip in (each for each in whole_day.trips if each.back is None):
        aboard = f", with {crews_in_words(trip.aboard_at_the_end, study)} aboard" if trip.aboard_at_the_end else ""
        name = study.fleet[trip.vessel].name
        yield f"{name} is out of service at sea{aboard}. This plan does not cover its way home."
    for trip in (each for each in whole_day.trips if each.back and state.now):
        outage = state.outage(trip.vessel, state.now or trip.departure)
        if outage and trip.departure < outage[0] and outage[1] < (trip.back or outage[1]):
            name = study.fleet[trip.vessel].name
            until = clock(outage[1], study)
            yield f"{name} is out of service at sea until {until}. If that takes longer, enter it at once."


def about_the_next_day(plan: IssuedPlan, record: Record, study: Study) -> Iterator[str]:
    """Notes on vessels that this day brings back after the next day's plan has them leave."""
    next_plan = record.plans.get(plan.day + timedelta(1))
    for trip in next_plan.trips if next_plan else ():
        for back in (each.back for each in plan.trips if each.vessel == trip.vessel):
            if back and back > trip.departure:
                yield (
                    f"{trip.vessel} is back at {clock(back, study)}, but the plan for {plan.day + timedelta(1)} has it "
                    f"leave at {clock(trip.departure, study)}. Plan that day again."
                )


def lapsing_certificates(problem: Problem) -> Iterator[str]:
    """A note for each certificate that lapses within the horizon."""
    study = problem.study
    first_day = problem.state.day
    last_day = first_day + timedelta(study.planning.horizon_days - 1)
    for crew in range(study.crews.count):
        for skill, until in study.crews.skills_of(crew).items():
            if first_day <= until <= last_day:
                yield (
                    f'The certificate "{skill}" of {crews_in_words([crew], study)} lapses after {until}. From then on '
                    "it gets no work that needs it. Once it is renewed, give the new day in [crews]."
                )


def crews_without_a_shift(study: Study) -> Iterator[str]:
    """A note that names the crews which no shift lists."""
    if idle := [crew for crew in range(study.crews.count) if not any(each.has_crew(crew) for each in study.all_shifts)]:
        yield f"No shift lists {crews_in_words(idle, study)}. A crew sails only in a shift, so see [shifts]."


def _stands_still_already(order: Order, day: date) -> bool:
    """Whether the order's turbines stand still before its work begins."""
    outage = order.outage_on(day)
    return outage is not None and not outage.cap_mw


def about_the_chances(forecaster: Forecaster, day: date) -> Iterator[str]:
    """Notes on what the chances rest on, unless that is an ensemble's members or errors that were measured."""
    rests_on_errors = forecaster.rests_on_errors(day)  # for the wind, and for the waves
    if not rests_on_errors.any():
        return
    by_lead = forecaster.learned(day)
    at_this_lead = by_lead[min(forecaster.days_early, len(by_lead) - 1)]
    both = zip(("wind", "waves"), at_this_lead, rests_on_errors, strict=True)
    learned = {name: own for name, own, is_used in both if is_used}
    remedy = "" if forecaster.study.recent_weather else " Name a buoy or a wave radar's file in [recent_weather]."
    if assumed := {name: len(own.errors) for name, own in learned.items() if own.source is None}:
        yield (
            f"The chances rest on assumed errors for the {' and '.join(assumed)}: learning the forecast's own takes "
            f"{FEWEST_ERROR_DAYS} days of forecasts with what came, and there are {min(assumed.values())}.{remedy}"
        )
    if unmeasured := [name for name, own in learned.items() if own.source == PROVIDER]:
        yield (
            f"The errors of the {' and '.join(unmeasured)} are learned from the provider's own past days, which "
            f"cannot show a fault in its model.{remedy}"
        )


def about_the_inputs(problem: Problem, known: Known, forecaster: Forecaster, weather: pl.DataFrame) -> Iterator[str]:
    """Notes on inputs that are synthetic or incomplete: the forecast, the site's history and the prices."""
    study = problem.study
    now = problem.state.now or problem.calendar.first_hour
    made_up = study.synthetic_inputs + (["forecast"] if forecaster.options.source == "simulated" else [])
    to_come = weather.filter(pl.col("time") > now - HOUR)
    priced = known.prices.drop_nulls("price_usd_per_mwh").filter(pl.col("time") >= weather["time"][0]).height
    if made_up:
        yield f"Synthetic {', '.join(made_up)}: not for real work."
    with_wind_and_waves = to_come.drop_nulls([WIND, WAVE])
    if missing_hours := to_come.height - with_wind_and_waves.height:
        yield f"The forecast lacks {missing_hours} hour(s), which count as closed."
    for column in study.further_columns:
        if missing_hours := with_wind_and_waves[column].null_count():
            yield f"The forecast lacks {column} in {missing_hours} hour(s), which count as closed where it has a limit."
    if known.weather.height and (lacking := lacking_columns(known.weather, study.further_columns)):
        yield (
            f"The site's history has no {' and no '.join(lacking)}, so days beyond the forecast are judged without. "
            "Today's limits hold all the same."
        )
    if not forecaster.has_history(problem.state.day):
        yield "The site has too little history, so days beyond the forecast assume the New York Bight's autumn."
    if priced < HOURS_OF_A_PRICED_DAY:
        usual = f"{study.sign}{study.prices.flat_usd_per_mwh:g}/MWh"
        yield f"The day's prices are not all published. The season's mean stands in or, with none, {usual}."


def without_a_day(plan: Plan) -> Iterator[str]:
    """A note that counts the orders with no day in the horizon, other than those with a hold."""
    if count := sum(not order.holds for order in plan.not_placed):
        yield f"{count} order(s) have no day within the horizon."
