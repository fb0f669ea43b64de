"""Algorithm 1 of the paper: plan, carry out the first day in the weather that came, and move on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from host_pipeline.backtest.orders import Order
from host_pipeline.conditions.coverage import scenario_span_days
from host_pipeline.conditions.forecasts.expectation import perfect
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.days.solvers import Solver
from host_pipeline.planning.plan import SolveRecord, Trip, Visit, moved
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import MIN_LATER_DAYS, Problem
from host_pipeline.planning.rules.limits import unsafe_visits
from host_pipeline.planning.rules.obstacles import why_not_placed
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.vessels_and_crews import resources_of
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that one scenario runs on. `actual` begins on its first day."""

    study: Study
    actual: Conditions
    forecaster: Forecaster | None


@dataclass
class Log:
    """What happened, with days and hours counted from the scenario's start."""

    minutes_left: dict[str, int]
    done: list[Visit] = field(default_factory=list)
    cancelled: list[Visit] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    rented: set[tuple[int, int]] = field(default_factory=set)  # day and vessel
    merged: set[str] = field(default_factory=set)
    solves: list[tuple[int, SolveRecord]] = field(default_factory=list)
    not_placed: dict[str, str] = field(default_factory=dict)  # name to reason
    days: int = 0


def roll(scenario: Scenario, orders: list[Order], strategy: Strategy, solver: Solver) -> Log:
    log, actual = Log({order.task.name: order.task.work_minutes for order in orders}), scenario.actual
    whole = _whole_problem(scenario, orders)
    # Trips are built a day at a time, so with positions hindsight rolls like any other strategy.
    foreseen = make_plan(whole, strategy, solver) if strategy.commits_every_day and not whole.resources.routed else None
    log.solves += [(0, record) for record in foreseen.solves] if foreseen else []
    while log.days < actual.calendar.days and any(log.minutes_left.values()):
        day, log.days = log.days, log.days + 1
        for order in orders:
            if order.known_day == day and any(log.minutes_left[name] for name in order.task.merges_into):
                log.minutes_left[order.task.name] = 0
                log.merged.add(order.task.name)
        if foreseen is not None:
            _carry_out((trip for trip in foreseen.trips if trip.day == day), whole, log)
        elif any(order.known_day <= day and log.minutes_left[order.task.name] for order in orders):
            plan = make_plan(_problem(scenario, orders, day, strategy, log), strategy, solver, outlook=False)
            log.solves += [(day, record) for record in plan.solves]
            if not strategy.commits_every_day:
                log.rented |= {(day + 1, vessel) for its_day, vessel in plan.vessel_days if its_day == 1}
            _carry_out((moved(trip, day, 60 * actual.calendar.start_of(day)) for trip in plan.trips), whole, log)
    for order, task in zip(orders, whole.tasks, strict=True):
        if log.minutes_left[task.name]:
            # Work that a strategy holds back until the failure could start only then.
            earliest = max(task.earliest_day, order.failure_day if strategy.preventive_days == "none" else 0)
            log.not_placed[task.name] = why_not_placed(replace(task, earliest_day=earliest), whole) + _cut_short(
                scenario
            )
    return log


def _cut_short(scenario: Scenario) -> str:
    calendar = scenario.actual.calendar
    if calendar.days >= scenario_span_days(scenario.study):
        return ""
    return f"; the weather, prices or forecast break off on {calendar.date_of(calendar.days)}"


def _whole_problem(scenario: Scenario, orders: list[Order]) -> Problem:
    study, calendar = scenario.study, scenario.actual.calendar
    resources = resources_of(study, calendar.first_day, calendar.days + 1)
    return Problem(
        tuple(order.in_hindsight() for order in orders), perfect(scenario.actual), calendar.days, study.costs, resources
    )


def _problem(scenario: Scenario, orders: list[Order], day: int, strategy: Strategy, log: Log) -> Problem:
    """The only place where a planner is told anything."""
    study, actual, date = scenario.study, scenario.actual, scenario.actual.calendar.date_of(day)
    # A farm in operation always looks a whole horizon ahead. The paper's horizon ends on a fixed day.
    ahead = study.planning.horizon_days - (0 if study.backtest.operating_days else day)
    days = min(max(ahead, MIN_LATER_DAYS + 1), actual.calendar.days - day)
    if scenario.forecaster is None or strategy.commits_every_day:
        expected = perfect(actual.window(day, days + 1))
    else:
        uncertain = strategy.weighs_weather_risk or strategy.learns_from_season
        expected = scenario.forecaster.expect(date, days + 1, uncertain)
    booked = [(0, vessel) for vessel in range(len(study.fleet)) if (day, vessel) in log.rented]
    if strategy.commits_every_day:
        coming = [order for order in orders if order.known_day < day + (1 if order.task.merges_into else days)]
        orders = [replace(order, task=order.in_hindsight(), known_day=day) for order in coming]
    tasks = tuple(
        order.on_day(day, left)
        for order in orders
        if order.known_day <= day and (left := log.minutes_left[order.task.name])
    )
    return Problem(tasks, expected, days, study.costs, resources_of(study, date, days + 1, booked))


def _carry_out(trips: Iterable[Trip], whole: Problem, log: Log) -> None:
    """A visit whose hours turn out unsafe is cancelled, and its task stays open."""
    trips = list(trips)
    unsafe = {visit for trip in trips for visit in unsafe_visits(trip, whole.expected.conditions, whole.resources)}
    log.trips += trips
    log.rented |= {(trip.day, trip.vessel) for trip in trips}
    for visit in dict.fromkeys(visit for trip in trips for visit in trip.visits):
        if visit in unsafe:
            log.cancelled.append(visit)
        else:
            log.done.append(visit)
            log.minutes_left[visit.task.name] -= visit.minutes
