"""Algorithm 1 of the paper: plan, carry out the first day in the weather that came, and move on."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import zip_longest

from host_pipeline.backtest.campaigns import CampaignRoll, Campaigns, OutlookOn
from host_pipeline.backtest.history import Scenario, ScenarioHistory
from host_pipeline.backtest.orders import Arising
from host_pipeline.backtest.results.downtime import ContractWatch
from host_pipeline.backtest.sailed import Sailed, sailed_or_cancelled, trips_made
from host_pipeline.backtest.turning_back import sailed_by_a_master
from host_pipeline.conditions.coverage import scenario_span_days
from host_pipeline.conditions.forecasts.expectation import perfect
from host_pipeline.conditions.working_day import day_end
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.books.contract import ContractOutlook
from host_pipeline.farm.from_shore import visit_from_shore
from host_pipeline.farm.orders import Order
from host_pipeline.farm.record.advance import advance
from host_pipeline.farm.record.events import DayOutcome
from host_pipeline.farm.record.for_planning import standing_on
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.state import FarmState, back_in_port
from host_pipeline.farm.tasks import days_until_planned, tasks_on
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import MIN_LATER_DAYS, Problem, problem_of
from host_pipeline.planning.reasons.no_place import why_not_placed
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.under_contract import expectation_under
from host_pipeline.planning.value.view import due_days
from host_pipeline.study.settings import Study


def roll(
    scenario: Scenario,
    work: Sequence[Arising],
    strategy: Strategy,
    solver: Solver,
    on_day: Callable[[int], None] | None = None,
) -> ScenarioHistory:
    """Runs one strategy through a scenario, day by day, and returns what happened.

    `work` is in the order in which it becomes known. `on_day` is told how many days have been done.
    """
    history = ScenarioHistory(campaigns=[Campaigns() for _ in scenario.study.called])
    outlook_on = _contract_outlooks(scenario, work, history, strategy)
    campaign_days = _campaign_days(scenario, work, history, strategy, outlook_on)
    work = [each for each in work if not each.order.is_heavy]
    study = scenario.study
    calendar = scenario.actual.calendar
    by_name = {each.order.name: each for each in work}
    record = Record(study.farm.timezone)
    state = scenario.first_state
    coming = deque(work)

    def plan_for(problem: Problem) -> Plan:
        plan = make_plan(problem, strategy, solver, Purpose.BACKTEST)
        history.solves += [(problem.state.day, solve) for solve in plan.solves]
        return plan

    foreseen = None
    # Trips and campaigns are planned a day at a time, so with either, hindsight rolls like any other strategy.
    if strategy.commits_every_day and not study.farm.positions and not history.campaigns:
        whole = _whole_problem(scenario, (each for each in work if each.order.is_for_crews))
        foreseen = whole, plan_for(whole)

    sailed = Sailed()
    while history.days < calendar.days and (state.orders or coming):
        outlook = outlook_on(state.day)
        orders = _with_news(state, coming, by_name, history)
        state = _state_on(state.day, record, orders, scenario)
        if history.campaigns:
            next(campaign_days, None)
            heavy_jobs = tuple(job for each in history.campaigns for job in each.expected_on(state.day))
            state = replace(state, heavy_jobs=heavy_jobs)
        if study.shifts:  # last night's trips may reach into this day
            state = replace(state, other_trips=tuple(trips_made(sailed.trips, sailed.cancelled)))
        tomorrow = state.day + timedelta(1)
        sailed = Sailed()
        booked: frozenset[tuple[date, int]] = frozenset()
        if foreseen is not None:
            whole_problem, whole_plan = foreseen
            trips = [trip for trip in whole_plan.trips if trip.day == state.day]
            sailed = sailed_or_cancelled(trips, whole_problem, scenario.actual)
        elif (told := _in_notice(_for_crews(state), scenario)).orders:
            if strategy.commits_every_day:
                told = _for_crews(_in_hindsight(told, coming, by_name))
            problem = _days_problem(scenario, told, strategy, outlook)
            plan = plan_for(problem)
            trips = [trip for trip in plan.trips if trip.day == state.day]
            sailed = _sailed(trips, problem, record, scenario, plan_for)
            history.booked |= {(state.day, study.fleet[trip.vessel].number) for trip in trips}
            if not strategy.commits_every_day:
                booked = frozenset(each for each in plan.vessel_days if each[0] == tomorrow)
        done = [*sailed.done, *_from_shore(state, study)]
        history.trips += sailed.trips
        history.done += done
        history.cancelled += sailed.cancelled
        history.rough_days += [state.day] * sailed.rough_trips
        record = advance(record, _outcome(sailed.trips, done, booked, state, study))
        state = _state_on(tomorrow, record, {order.name: order for order in state.orders}, scenario)
        history.booked |= booked
        history.days += 1
        if on_day:
            on_day(history.days)
    for _ in campaign_days:  # heavy work may go on when the crews have no more to do
        pass
    if left := [*(by_name[order.name] for order in state.orders), *coming]:
        history.not_placed = _why_left(scenario, left, strategy)
    for vessel, campaigns in zip(scenario.study.called, history.campaigns, strict=True):
        reason = f"{vessel.name} has not finished it by {calendar.date_of(calendar.days - 1)}, where the scenario ends"
        history.not_placed |= {each.order.name: reason for each in campaigns.left}
    return history


def _sailed(
    trips: Sequence[Trip], problem: Problem, record: Record, scenario: Scenario, plan_for: Callable[[Problem], Plan]
) -> Sailed:
    """What becomes of the day's trips in the measured weather.

    A master turns back only if the study asks for that, and the measured weather covers the whole working day. A night
    that it does not cover is not sailed.
    """
    actual = scenario.actual.window(scenario.actual.calendar.day_of(problem.state.day), 2)
    last_hour = actual.calendar.time_of(actual.calendar.hours)
    if scenario.study.backtest.turns_back and day_end(scenario.study, problem.state.day) <= last_hour:
        return sailed_by_a_master(trips, problem, record, actual, plan_for)
    return sailed_or_cancelled(trips, problem, actual)


def _contract_outlooks(
    scenario: Scenario, work: Sequence[Arising], history: ScenarioHistory, strategy: Strategy
) -> OutlookOn:
    if scenario.study.contract and strategy.weighs_contract:
        return ContractWatch(scenario, work, history).outlook_on
    return lambda _day: None


def _campaign_days(
    scenario: Scenario, work: Sequence[Arising], history: ScenarioHistory, strategy: Strategy, outlook_on: OutlookOn
) -> Iterator[object]:
    """An iterator of which each step carries out one more day of all called vessels, and enters it in the history."""
    study = scenario.study
    rolls = []
    for index, (vessel, done) in enumerate(zip(study.called, history.campaigns, strict=True)):
        assert scenario.site is not None
        own = [each for each in work if each.order.work.called_vessel == index]
        vessels_roll = CampaignRoll(study, vessel, scenario.actual, scenario.site, scenario.horizon_days, outlook_on)
        rolls.append(vessels_roll.days(own, strategy.weighs_campaigns, done))
    return zip_longest(*rolls)


def _state_on(day: date, record: Record, orders: Mapping[str, Order], scenario: Scenario) -> FarmState:
    state = standing_on(day, None, record, orders, scenario.study).state
    return replace(state, last_charter_day=scenario.first_state.last_charter_day)


def _outcome(
    trips: Sequence[Trip], done: Sequence[Visit], booked: Iterable[tuple[date, int]], state: FarmState, study: Study
) -> DayOutcome:
    minutes_left = {order.name: order.minutes_left for order in state.orders}
    for visit in done:
        minutes_left[visit.order.name] = 0 if visit.finishes else minutes_left[visit.order.name] - visit.minutes
    return DayOutcome(
        {visit.order.name: minutes_left[visit.order.name] for visit in done},
        {crew + 1: back for crew, back in back_in_port(trips).items()},
        frozenset((day, study.fleet[vessel].name) for day, vessel in booked),
    )


def _with_news(
    state: FarmState, coming: deque[Arising], by_name: dict[str, Arising], history: ScenarioHistory
) -> dict[str, Order]:
    """The open orders, with those raised today and the failures that strike. Only here is a planner told of these."""
    orders = {order.name: order for order in state.orders}
    while coming and coming[0].known <= state.day:
        order = coming.popleft().order
        if any(name in orders for name in order.merges_into):
            history.merged.add(order.name)
        else:
            orders[order.name] = replace(order, merges_into=())
    for name, order in orders.items():
        day = by_name[name].revealed_on
        is_first_day = not history.days  # which also brings the news from before the scenario
        if day and (day == state.day or (day < state.day and is_first_day)):
            orders[name] = by_name[name].revealed(order)
    return orders


def _for_crews(state: FarmState) -> FarmState:
    return replace(state, orders=tuple(order for order in state.orders if order.is_for_crews))


def _from_shore(state: FarmState, study: Study) -> list[Visit]:
    """The work from shore that is done on the state's day."""
    visits = (
        visit_from_shore(order, state.day, None, study.farm.zone) for order in state.orders if order.is_from_shore
    )
    return [visit for visit in visits if visit and visit.day == state.day]


def _in_notice(state: FarmState, scenario: Scenario) -> FarmState:
    """The state with only the orders that have entered planning.

    An export raises orders long before they are planned. After the last operating day, all of them are planned.
    """
    study = scenario.study
    if not study.backtest.work_orders or scenario.actual.calendar.day_of(state.day) >= scenario.horizon_days:
        return state
    tasks = tasks_on(state.day, state.orders, study)
    return replace(state, orders=tuple(task.order for task in tasks if not days_until_planned(task, state.day, study)))


def _in_hindsight(state: FarmState, coming: Iterable[Arising], by_name: dict[str, Arising]) -> FarmState:
    """The state with the true days of failure, and the orders to come that are sure to need a repair of their own."""
    open_orders = [by_name[order.name].revealed(order) for order in state.orders]
    return replace(state, orders=(*open_orders, *(each.truth for each in coming if not each.order.merges_into)))


def _days_problem(scenario: Scenario, state: FarmState, strategy: Strategy, outlook: ContractOutlook | None) -> Problem:
    """The problem of the state's day, with the weather that the strategy expects."""
    study = scenario.study
    actual = scenario.actual
    day = actual.calendar.day_of(state.day)
    # A farm in operation always looks a whole horizon ahead. The paper's horizon ends on a fixed day.
    ahead = study.planning.horizon_days - (0 if study.backtest.operating_days else day)
    days = min(max(ahead, MIN_LATER_DAYS + 1), actual.calendar.days - day)
    in_sight = tuple(order for order in state.orders if (order.raised or state.day) < state.day + timedelta(days))
    if study.farm.positions and strategy.later_days != "none":
        days = min(due_days(tasks_on(state.day, in_sight, study), days), actual.calendar.days - day)
    if scenario.forecaster is None or strategy.commits_every_day:
        expected = perfect(actual.window(day, days + 1))
    else:
        uncertain = strategy.weighs_weather_risk or strategy.learns_from_season
        expected = scenario.forecaster.expect(state.day, days + 1, uncertain)
    return problem_of(study, replace(state, orders=in_sight), expectation_under(outlook, expected, study), days)


def _whole_problem(scenario: Scenario, work: Iterable[Arising]) -> Problem:
    """One problem of the whole scenario, in which all the work and the weather are known from the start."""
    state = replace(scenario.first_state, orders=tuple(each.truth for each in work))
    return problem_of(scenario.study, state, perfect(scenario.actual), scenario.actual.calendar.days)


def _why_left(scenario: Scenario, left: Sequence[Arising], strategy: Strategy) -> dict[str, str]:
    """Why each order that the scenario leaves undone had no day, by name."""
    whole = _whole_problem(scenario, left)
    calendar = scenario.actual.calendar
    reasons = {}
    breaks_off = f"; the weather, prices or forecast break off on {calendar.date_of(calendar.days)}"
    ending = breaks_off if calendar.days < scenario_span_days(scenario.study) else ""
    for task in whole.tasks:
        # Work that a strategy holds back until the failure could start only then.
        held_until = task.residual_life_days if strategy.preventive_days == "none" else 0
        held_back = replace(task, earliest_day=max(task.earliest_day, held_until))
        reasons[task.name] = why_not_placed(held_back, whole) + ending
    return reasons
