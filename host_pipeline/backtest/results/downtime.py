"""A backtest's downtime by cause, and where its contract year stands while it runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from host_pipeline.backtest.history import Scenario, ScenarioHistory
from host_pipeline.backtest.orders import Arising
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.books.causes import WaitingCauses
from host_pipeline.farm.books.contract import ContractOutlook, Tally, outlook_on, tally_of
from host_pipeline.farm.books.downtime import downtime_of
from host_pipeline.farm.fleet.charters import days_on_site
from host_pipeline.farm.fleet.resources import resources_of
from host_pipeline.farm.plant.derates import derate_of
from host_pipeline.farm.plant.standstill import standstills_of

REVIEW_DAYS = 14  # between one look at the contract year and the next


def obstacles_met(scenario: Scenario, history: ScenarioHistory, actual: Conditions) -> WaitingCauses:
    """What stood in the way of work on the days of `actual`, which are some of the scenario's."""
    study = scenario.study
    calendar = actual.calendar
    have_sailed = {study.fleet[trip.vessel].number for trip in history.trips}
    return WaitingCauses(
        study,
        actual,
        resources_of(study, replace(scenario.first_state, day=calendar.first_day), calendar.days),
        in_use=np.array([vessel.number in have_sailed for vessel in study.fleet]),
        on_site=days_on_site(history.charters, study.called, calendar),
        done=[visit for visit in history.done if visit.day >= calendar.date_of(-1)],
    )


class ContractWatch:
    """Keeps the contract's tally from what has happened, so that a planner can be told where the year stands."""

    def __init__(self, scenario: Scenario, work: Sequence[Arising], history: ScenarioHistory) -> None:
        self._scenario = scenario
        self._history = history
        self._unfinished = [each.truth for each in work]
        self._tally = Tally(scenario.actual.calendar.first_day, np.zeros(0), np.zeros(0))
        self._outlook = outlook_on(self._tally.first_day, self._tally, (), scenario.study)
        self._heavy = [each for each in work if each.order.is_heavy]
        self._days_with_news = {each.revealed_on for each in self._heavy}

    def outlook_on(self, day: date) -> ContractOutlook | None:
        """Where the contract year stands, as of its last review by that day. Days must be asked for in order.

        None after the horizon, where the books count the contract no more.
        """
        days = (day - self._tally.first_day).days
        if days >= self._scenario.horizon_days:
            return None
        if days >= self._tally.days + REVIEW_DAYS or day > self._outlook.last_day or day in self._days_with_news:
            self._days_with_news.discard(day)
            if days > self._tally.days:
                self._count(self._scenario.actual.window(self._tally.days, days - self._tally.days), day)
            unfinished = {order.name for order in self._unfinished}
            stopped = [
                each.truth
                for each in self._heavy
                if each.order.name in unfinished and (each.revealed_on or date.max) <= day
            ]
            self._outlook = outlook_on(day, self._tally, stopped, self._scenario.study)
        return self._outlook

    def _count(self, actual: Conditions, today: date) -> None:
        """Adds the days of `actual`, which end with yesterday, to the tally."""
        visits_of: defaultdict[str, list[Visit]] = defaultdict(list)
        calendar = actual.calendar
        for visit in self._history.every_visit:
            visits_of[visit.order.name].append(visit)
        known = [each for each in self._unfinished if each.raised and each.raised < today]
        known = [each for each in known if each.name not in self._history.merged]
        standstills = [each for order in known for each in standstills_of(order, visits_of[order.name], calendar)]
        derates = [each for order in known if (each := derate_of(order, visits_of[order.name], calendar))]
        downtime = downtime_of(standstills, derates, obstacles_met(self._scenario, self._history, actual))
        self._tally = self._tally.followed_by(tally_of(downtime, actual, self._scenario.study.terms_of_contract))
        ends = calendar.time_of(calendar.hours)
        over = {name for name, own in visits_of.items() if own and own[-1].finishes and own[-1].span[1] <= ends}
        self._unfinished = [each for each in self._unfinished if each.name not in over]
