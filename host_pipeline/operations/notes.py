"""What a reader must know before trusting a plan: alerts about people at sea first, and then notes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

import polars as pl

from host_pipeline.conditions.calendar import HOUR
from host_pipeline.conditions.forecasts.ensemble import FEWEST_ERROR_DAYS
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.conditions.forecasts.what_came import PROVIDER
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.record.state import NotBack
from host_pipeline.farm.safety import crews_out, is_safe_at_sea
from host_pipeline.farm.vessel_words import words_for
from host_pipeline.operations.known import Known
from host_pipeline.operations.reasons import Reasons
from host_pipeline.planning.no_place import why_pin_missed
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.settings import Study

HOURS_OF_A_PRICED_DAY = 23


def _clock(moment: datetime, study: Study) -> str:
    return f"{moment.astimezone(study.farm.zone):%H:%M}"


def _crews(crews: Sequence[int], study: Study) -> str:
    return f"{'crew' if len(crews) == 1 else 'crews'} {study.crews.labels(crew + 1 for crew in crews)}"


def alerts(problem: Problem, whole_day: Plan) -> Iterator[str]:
    study, state = problem.study, problem.state
    for team in whole_day.stranded:
        vessel, place = study.fleet[team.vessel].name, study.farm.places[team.place]
        cause = "no safe transfer is left in the forecast and the daylight"
        if out_from := _out_from(team.vessel, problem):
            out_from_when = f"{vessel} is out from {_clock(out_from, study)}"
            cause = f"{out_from_when}, and no other vessel has the seats and a safe window"
        yield f"Nobody can fetch {_crews(team.crews, study)} from {place}: {cause}. Arrange their rescue now."
    for trip in whole_day.trips:
        if state.now is None or trip.back is None or trip.back <= state.now:
            continue
        name, back = study.fleet[trip.vessel].name, _clock(trip.back, study)
        to_come, home = (
            replace(trip, departure=max(trip.departure, state.now)),
            words_for(study.fleet[trip.vessel]).home,
        )
        if study.fleet[trip.vessel].stays_offshore:
            yield from _caught_out(to_come, problem)
        elif not is_safe_at_sea(to_come, problem.conditions, problem.resources):
            yield (
                f"{name} cannot be {home} before {back}, and the forecast is outside its limits before then. "
                "Tell the master now."
            )
        if (out_from := _out_from(trip.vessel, problem)) and trip.departure < out_from < trip.back:
            yield f"{name} is out from {_clock(out_from, study)}, but cannot be {home} before {back}."
        if late := _over_their_shift(trip, whole_day.trips, study):
            yield (
                f"{name} brings {_crews(late, study)} back at {back}, after the end of the shift. "
                "No earlier way home was found."
            )


def _caught_out(trip: Trip, problem: Problem) -> Iterator[str]:
    """Of a vessel that stays offshore: the crews that it cannot take off before the weather closes."""
    study = problem.study
    for stop, start, end in crews_out(trip, problem.resources):
        if not problem.conditions.calm(trip.vessel, stop.place, problem.calendar.hours_touched(start, end)).all():
            yield (
                f"{study.fleet[trip.vessel].name} cannot fetch {_crews(stop.crews, study)} from "
                f"{study.farm.places[stop.place]} before {_clock(stop.time, study)}, and the forecast is outside its "
                "limits before then. Tell the master and the crews now."
            )


def _out_from(vessel: int, problem: Problem) -> datetime | None:
    """The start of its present absence, or of its next one today."""
    state, now = problem.state, problem.state.now or problem.calendar.first_hour
    starts = [each.start for each in state.absences if each.vessel == vessel and each.end > now]
    return min(
        (start for start in starts if start.astimezone(problem.study.farm.zone).date() <= state.day), default=None
    )


def _over_their_shift(trip: Trip, trips: Sequence[Trip], study: Study) -> list[int]:
    left_port = {crew: each.departure for each in trips for crew in each.crews}
    shift = (study.crews.max_shift_hours or 24) * HOUR
    return [crew for crew in trip.aboard_at_the_end if trip.back and trip.back - left_port[crew] > shift]


def left_on_turbines(not_back: Mapping[int, NotBack], study: Study) -> Iterator[str]:
    """Alerts, for the crews that an earlier day has not fetched."""
    for (day, place, _), crews in _by_place(not_back):
        if place:
            yield (
                f"There is no return on record for {_crews(crews, study)}, left on {place} on {day}. Make sure that "
                "they are safe, and enter back in the log. Until then they are given no trip."
            )


def still_aboard(not_back: Mapping[int, NotBack], study: Study) -> Iterator[str]:
    for (day, place, vessel), crews in _by_place(not_back):
        if not place:
            yield (
                f"There is no return on record for {_crews(crews, study)}, aboard {vessel} since it went out of "
                f"service on {day}. Enter back in the log, for them or for {vessel}. Until then they are given no trip."
            )


def _by_place(not_back: Mapping[int, NotBack]) -> Iterable[tuple[tuple[date, str | None, str], list[int]]]:
    crews = defaultdict(list)
    for crew, where in sorted(not_back.items()):
        crews[where.day, where.place, where.vessel].append(crew - 1)
    return crews.items()


def cut_short(study: Study, plan: Plan) -> Iterator[str]:
    if plan.cut_short:
        yield (
            f"Planning was cut short at its time limit of {study.planning.time_limit_s:g} s. The plan keeps every rule "
            "and is no worse than a greedy one, but a cheaper one may exist. Raise time_limit_s in [planning]."
        )


def missed_pins(problem: Problem, reasons: Reasons) -> Iterator[str]:
    study = problem.study
    for task in problem.tasks:
        order, kind = task.order, "lock" if task.order.lock else "pin"
        if order.pinned and task.pinned_day is None and not order.started:
            fixed = "locked" if order.lock else "pinned"
            yield f"{task.name} was {fixed} to {order.pinned}, which has passed. It is planned like any other order."
        elif reasons.misses_pin(task) and (task.pinned_day or 0) < problem.days:
            at = f" at {_clock(order.lock.start, study)}" if order.lock and order.lock.start else ""
            yield f"{task.name} cannot keep its {kind} on {order.pinned}{at}: {why_pin_missed(task, problem)}."


def about_the_day(problem: Problem, whole_day: Plan) -> Iterator[str]:
    """Work that stops several turbines, and vessels that are out of service at sea."""
    study, state = problem.study, problem.state
    for visit in whole_day.visits:
        order = visit.order
        if visit.day == state.day and len(order.stops) > 1 and order.work.stops_turbine:
            start, end = (_clock(moment, study) for moment in visit.span)
            count = f"all {len(order.stops)}" if len(order.stops) == len(study.farm.turbines) else len(order.stops)
            yield f"{order.name} on {study.farm.places[order.place]} stops {count} turbines from {start} to {end}."
    for trip in (each for each in whole_day.trips if each.back is None):
        aboard = f", with {_crews(trip.aboard_at_the_end, study)} aboard" if trip.aboard_at_the_end else ""
        name = study.fleet[trip.vessel].name
        yield f"{name} is out of service at sea{aboard}. This plan does not cover its way home."


def about_the_chances(forecaster: Forecaster, day: date) -> Iterator[str]:
    """Unless they come from an ensemble's members, or from errors that were measured."""
    if forecaster.weather(day)[1].shape[1] > 1:
        return
    by_lead = forecaster.learned(day)
    learned = dict(zip(("wind", "waves"), by_lead[min(forecaster.days_early, len(by_lead) - 1)], strict=True))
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
    study, now = problem.study, problem.state.now or problem.calendar.first_hour
    made_up = study.synthetic_inputs + (["forecast"] if forecaster.options.source == "simulated" else [])
    to_come = weather.filter(pl.col("time") > now - HOUR)
    priced = known.prices.drop_nulls("price_usd_per_mwh").filter(pl.col("time") >= weather["time"][0]).height
    if made_up:
        yield f"Synthetic {', '.join(made_up)}: not for real work."
    if missing_hours := to_come.height - to_come.drop_nulls().height:
        yield f"The forecast lacks {missing_hours} hour(s), which count as closed."
    if not forecaster.has_history(problem.state.day):
        yield "The site has too little history, so days beyond the forecast assume the New York Bight's autumn."
    if priced < HOURS_OF_A_PRICED_DAY:
        usual = f"{study.sign}{study.prices.flat_usd_per_mwh:g}/MWh"
        yield f"The day's prices are not all published. The season's mean stands in or, with none, {usual}."


def without_a_day(plan: Plan) -> Iterator[str]:
    if count := sum(not order.holds for order in plan.not_placed):
        yield f"{count} order(s) have no day within the horizon. The expected cost leaves them undone."
