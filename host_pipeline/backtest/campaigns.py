"""One called vessel's campaigns in the measured weather. The crews' work bears on them only through the contract."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.backtest.orders import Arising
from host_pipeline.conditions.coverage import OVERRUN_DAYS
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes
from host_pipeline.conditions.forecasts.past_seasons import SiteHistory
from host_pipeline.conditions.power.curves import Curve
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.books.contract import ContractOutlook
from host_pipeline.farm.fleet.charters import Charter, HeavyJob, fixed_charters
from host_pipeline.farm.heavy_work import safe_hours, spells_of
from host_pipeline.farm.orders import Order
from host_pipeline.planning.campaigns.calling import Future, future_of
from host_pipeline.planning.campaigns.planner import Campaign, VesselStanding, plan_campaign
from host_pipeline.planning.campaigns.seasons import YEAR_DAYS, Seasons, seasons_of
from host_pipeline.planning.under_contract import seasons_under
from host_pipeline.study.fleet import CalledVessel
from host_pipeline.study.rotas import listed_days
from host_pipeline.study.settings import Study

OutlookOn = Callable[[date], ContractOutlook | None]  # None: the contract does not steer


@dataclass(frozen=True, eq=False)
class Site:
    """The site's past, from which a campaign's planner learns the seasons. It takes only the days before its own."""

    history: SiteHistory
    curves: tuple[Curve, ...]


@dataclass
class Campaigns:
    """What has happened with one called vessel in a scenario: its charters, its visits and the work left undone."""

    charters: list[Charter] = field(default_factory=list)
    in_force: Charter | None = None  # while the backtest runs: the one that is not over yet
    visits: list[Visit] = field(default_factory=list)
    left: list[Arising] = field(default_factory=list)
    # Each time that the plan changed: the day, and the jobs as they were then expected.
    outlooks: list[tuple[date, tuple[HeavyJob, ...]]] = field(default_factory=list)
    worked_on: dict[date, list[Order]] = field(default_factory=dict)  # by day, with setting up

    def expected_on(self, day: date) -> list[HeavyJob]:
        """The jobs to come as that day's plan has them, and those that the vessel is at."""
        latest = bisect_right(self.outlooks, day, key=lambda each: each[0])
        at_work = self.worked_on.get(day, [])
        tomorrow = day + timedelta(1)
        names = {order.name for order in at_work}
        coming = [job for job in self.outlooks[latest - 1][1] if job.order.name not in names] if latest else []
        return [
            *(HeavyJob(order, day, day) for order in at_work),
            *(replace(job, first_day=max(job.first_day, tomorrow)) for job in coming),
        ]


class CampaignRoll:
    """Plans one called vessel's campaigns day by day, and carries them out in the measured weather."""

    def __init__(
        self,
        study: Study,
        vessel: CalledVessel,
        actual: Conditions,
        site: Site,
        horizon_days: int,
        outlook_on: OutlookOn,
    ) -> None:
        self._study = study
        self._vessel = vessel
        self._actual = actual
        self._site = site
        self._calendar = actual.calendar
        self._horizon_days = horizon_days
        blocked = listed_days(study.access.blocked_days, self._calendar.first_day, self._calendar.days)
        light = fully_lit_hours(light_minutes(study, self._calendar, vessel.daylight))
        self._may_work: Flags = light & ~blocked[self._calendar.day_of_hour]
        self._outlook_on = outlook_on
        self._seasons: dict[int, Seasons] = {}
        self._futures: dict[object, Future] = {}

    def days(self, work: Sequence[Arising], weighs_costs: bool, done: Campaigns) -> Iterator[None]:
        """Enters one more day in `done` at each step. `work` is the vessel's own, in the order of being raised."""
        calendar = self._calendar
        coming = deque(work)
        waiting: list[Arising] = []
        fixed = deque(fixed_charters(self._vessel, calendar.first_day, self._horizon_days))
        charter: Charter | None = None
        campaign: Campaign | None = None
        free_hour = 0

        def plan(day: int) -> Campaign:
            today = calendar.date_of(day)
            orders = [_as_known(each, today) for each in waiting]
            busy_days = max(free_hour - calendar.start_of(day), 0) / 24
            standing = VesselStanding(
                today, orders, charter, fixed[0] if fixed else None, busy_days, self._last_call(day)
            )
            planned = plan_campaign(standing, self._future(day), weighs_costs)
            done.outlooks.append((today, planned.jobs))
            return planned

        for day in range(calendar.days):
            today = calendar.date_of(day)
            day_end = calendar.start_of(day + 1)
            if not (coming or waiting or charter or fixed):
                break
            while coming and coming[0].known <= today:
                waiting.append(coming.popleft())
                campaign = None
            if fixed and fixed[0].first_day == today:
                begins = fixed.popleft()
                charter = charter.kept_through(begins.last_day) if charter else begins
                campaign = None
            if day == self._horizon_days or any(each.revealed_on == today for each in waiting):
                campaign = None
            if self._expectation_on(day) not in self._futures:
                campaign = None
            if waiting and (campaign is None or (charter is None and campaign.is_called_on(today))):
                campaign = plan(day)
            if charter is None and campaign and campaign.charter and campaign.is_called_on(today):
                first_day = campaign.charter.first_day
                charter = replace(campaign.charter, last_day=first_day + timedelta(self._vessel.min_charter_days - 1))
            if charter is None or today < charter.first_day:
                yield
                continue
            free_hour = max(free_hour, calendar.start_of(day))
            stays_on = False
            # On the last day that is paid, a job that ends at midnight still leaves the choice to go on.
            while waiting and free_hour < day_end + (today == charter.last_day) and free_hour < calendar.hours:
                campaign = plan(day)
                if not campaign.jobs:
                    break
                order = campaign.jobs[0].order
                free_day = calendar.date_of(int(calendar.day_of_hour[free_hour]))
                stays_on = campaign.jobs[0].first_day > free_day
                if stays_on:
                    break
                waiting = [each for each in waiting if each.order.name != order.name]
                free_hour = self._carry_out(order, free_hour, done)
                done.outlooks.append((today, campaign.jobs[1:]))
                charter = charter.kept_through(calendar.date_of(int(calendar.day_of_hour[free_hour - 1])))
            if today == charter.last_day and stays_on:
                charter = charter.kept_through(today + timedelta(1))
            elif today == charter.last_day:
                done.charters.append(charter)
                charter = campaign = None
            done.in_force = charter
            yield
        done.in_force = None
        finished = {visit.order.name for visit in done.visits if visit.finishes}
        if charter:
            done.charters.append(charter)
        done.left = [each for each in work if each.order.name not in finished]

    def _expectation_on(self, day: int) -> tuple[int, bool, object]:
        """What the future is worked out from: the year, whether more will fail, and what the contract charges."""
        outlook = self._outlook_on(self._calendar.date_of(day))
        expects_failures = day < self._horizon_days and bool(self._study.backtest.operating_days)
        return (
            day // YEAR_DAYS,
            expects_failures,
            outlook and (outlook.last_day, outlook.usd_per_unit, outlook.later_usd_per_unit),
        )

    def _future(self, day: int) -> Future:
        """What the vessel can expect from that day on.

        The seasons are learned anew once a year. After the last operating day, nothing more fails.
        """
        key = self._expectation_on(day)
        year, expects_failures, _ = key
        if year not in self._seasons:
            site = self._site
            first_day = self._calendar.date_of(year * YEAR_DAYS)
            self._seasons = {year: seasons_of(self._study, self._vessel, site.history, site.curves, first_day)}
        if key not in self._futures:
            seasons = seasons_under(self._outlook_on(self._calendar.date_of(day)), self._seasons[year])
            self._futures = {key: future_of(seasons, expects_failures)}
        return self._futures[key]

    def _last_call(self, day: int) -> date | None:
        """The last day on which to call the vessel before the scenario's weather runs out. None within the horizon."""
        latest = self._calendar.days - self._vessel.mobilization_days - 2 * OVERRUN_DAYS
        return self._calendar.date_of(max(latest, day)) if day >= self._horizon_days else None

    def _carry_out(self, order: Order, hour: int, done: Campaigns) -> int:
        """Does the order from that hour on, and enters it in `done`. Returns the hour at which the vessel is free."""
        calendar = self._calendar
        weather = self._actual.readings_at(order.place)
        to_set_up = safe_hours(self._vessel, None, weather) & self._may_work
        to_work = safe_hours(self._vessel, order.work, weather) & self._may_work
        minutes_left = order.minutes_left
        end = calendar.hours
        for hours in self._by_day(spells_of(order, self._vessel, hour, to_set_up, to_work)):
            minutes = min(60 * len(hours), minutes_left)
            day = int(calendar.day_of_hour[hours.start])
            minutes_left -= minutes
            start = calendar.time_of(hours.start)
            done.visits.append(Visit(order, calendar.date_of(day), start, minutes, not minutes_left, group=0))
            if not minutes_left:
                end = hours.stop
        for day in np.unique(calendar.day_of_hour[hour:end]).tolist():
            done.worked_on.setdefault(calendar.date_of(day), []).append(order)
        return end

    def _by_day(self, spells: Iterator[range]) -> Iterator[range]:
        """The spells of hours, each cut at midnight."""
        for spell in spells:
            for day in np.unique(self._calendar.day_of_hour[spell.start : spell.stop]).tolist():
                first = self._calendar.start_of(day)
                end = self._calendar.start_of(day + 1)
                yield range(max(spell.start, first), min(spell.stop, end))


def _as_known(arising: Arising, today: date) -> Order:
    """The order as a planner knows it today: with its true due day only once that has been revealed."""
    return arising.revealed(arising.order) if (arising.revealed_on or date.max) <= today else arising.order
