"""The work that arises in one scenario: listed in the study, or drawn from yearly rates."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from host_pipeline.farm.orders import Order
from host_pipeline.farm.parts import Need, arrivals
from host_pipeline.farm.tasks import days_until_notice, opening_day, split_minutes
from host_pipeline.sources.providers.noise import generator
from host_pipeline.study.rotas import YearlyRange
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.sections.run_settings import Failure, PlannedTask
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class RecordedFailure:
    """A failure that the farm's export records. It stops the turbine, even if the order's type may run late."""

    work: Work
    told: date  # the first day whose plan knows of it


@dataclass(frozen=True)
class Arising:
    """An order, as a planner is told of it on the day that it is raised, and what then really happens."""

    order: Order
    late_from: date | None  # the turbine fails on that day or, if the work may run late, it is late
    failure: RecordedFailure | None = None  # if the export records one on that day

    @property
    def known(self) -> date:
        """The day on which a planner is first told of the order."""
        assert self.order.raised is not None
        return self.order.raised

    @property
    def revealed_on(self) -> date | None:
        """The day on which the planner learns its true due day, by seeing it pass."""
        day = self.failure.told if self.failure else self.late_from
        return max(day, self.known) if day else None

    def splits(self, study: Study) -> bool:
        """Whether the order may be split into several visits, as of the day on which it becomes known."""
        return split_minutes(self.order.work, self.order.total_minutes, self.known, study) is not None

    def revealed(self, order: Order) -> Order:
        """That state of the order, with its true due day and any failure."""
        if self.late_from is None:
            return order
        if self.failure:
            fee_usd = self.order.work.late_usd_per_day or 0
            return replace(
                order, work=self.failure.work, failed=self.late_from, due_spread_days=0, late_usd_until_failure=fee_usd
            )
        failed = self.late_from if order.work.can_fail else None
        return replace(order, due=self.late_from - timedelta(1), due_spread_days=0, failed=failed)

    @property
    def truth(self) -> Order:
        """The order as hindsight and the books see it: with its true due day, and no start before it is known."""
        return replace(
            self.revealed(self.order), earliest_start=max(self.known, self.order.earliest_start or self.known)
        )


def scenario_work(study: Study, scenario: date) -> list[Arising]:
    """The listed and the drawn work of the scenario that begins on that day, in the order in which it becomes known."""
    listed: list[PlannedTask | Failure] = [
        *study.tasks,
        *sorted(study.failures, key=lambda failure: failure.after_days),
    ]
    entries = [*listed, *_drawn(study, scenario)]
    work = [_arising(study, scenario, entry, name) for entry, name in zip(entries, _names(entries), strict=True)]
    plain = [at for at, entry in enumerate(listed) if _is_plain(entry, work[at], study)]
    failures = [at for at in plain if isinstance(listed[at], Failure)]
    for turbine in {work[at].order.asset.name for at in failures}:
        own = [at for at in plain if work[at].order.asset.name == turbine]
        _merge(work, [at for at in own if at not in failures], [at for at in own if at in failures])
    return sorted(work, key=lambda each: each.known)


def part_needs(orders: Iterable[Order]) -> list[Need]:
    return [Need(order.raised, order.name, order.work.part) for order in orders if order.work.part and order.raised]


def with_parts(work: Sequence[Arising], study: Study) -> list[Arising]:
    """The work, with the day on which each order's part arrives.

    The stock is full before the first order, and a part's day depends only on the orders before its own.
    """
    days = arrivals(part_needs(each.order for each in work), study.parts)
    return [
        replace(each, order=replace(each.order, part_arrives=days[each.order.name]))
        if each.order.name in days
        else each
        for each in work
    ]


def _is_plain(entry: PlannedTask | Failure, arising: Arising, study: Study) -> bool:
    """Whether the entry is like the paper's tasks: it has no rule of its own, and is done in one visit."""
    special = entry.type or entry.earliest_day or entry.priority_usd_per_day or arising.order.pinned
    return not (special or arising.splits(study))


def _merge(work: list[Arising], tasks: list[int], failures: list[int]) -> None:
    """Links one turbine's failures to its task, in place. `tasks` and `failures` are indices into `work`.

    A failure turns the task corrective, if that is still open. Of several tasks, it takes the next one due.
    """

    def nearness(at: int) -> tuple[bool, int, int]:
        order = work[at].order
        assert order.first_late_day is not None
        days = (order.first_late_day - work[failures[0]].known).days
        return days < 0, abs(days), order.total_minutes

    chain = sorted(tasks, key=nearness)[:1]
    for at in failures:
        earlier = tuple(work[each].order.name for each in chain)
        work[at] = replace(work[at], order=replace(work[at].order, merges_into=earlier))
        for each in chain:
            day = min(work[each].late_from or date.max, work[at].known)
            work[each] = Arising(replace(work[each].order, raised=min(work[each].known, day)), day)
        chain.append(at)


def _names(entries: list[PlannedTask | Failure]) -> Iterator[str]:
    """A name for each entry: its own, or else its turbine and type, numbered if that is taken."""
    taken = Counter(entry.name for entry in entries)
    for entry in entries:
        kind = "failure" if isinstance(entry, Failure) else "task"
        stem = entry.name or f"{entry.turbine} {entry.type or kind}"
        name = stem
        while not entry.name and taken[name]:
            taken[stem] += 1
            name = f"{stem} {taken[stem]}"
        taken[name] = taken[name] or 1
        yield name


def _arising(study: Study, scenario: date, entry: PlannedTask | Failure, name: str) -> Arising:
    def day(number: int) -> date:
        return scenario + timedelta(number)

    minutes = study.planned_minutes(study.hours_of(entry.type, entry.repair_hours))
    order = Order(
        name,
        study.farm.assets[study.farm.asset_called(entry.turbine) or entry.turbine],
        study.work_of(entry.type, failed=isinstance(entry, Failure)),
        total_minutes=minutes,
        minutes_left=minutes,
        earliest_start=day(entry.earliest_day),
        priority_usd_per_day=entry.priority_usd_per_day,
    )
    if isinstance(entry, Failure):
        failed = day(entry.after_days)
        return Arising(replace(order, raised=failed, failed=failed), failed)
    life = true_life = entry.residual_life_days
    if entry.life_spread_days and life:
        draw = generator(study.backtest.seed, "life", scenario, name)
        true_life = max(round(draw.normal(life, entry.life_spread_days)), 1)
    known_at_once = entry.pinned_day is not None or entry.priority_usd_per_day
    has_start = "earliest_day" in entry.model_fields_set
    opens = opening_day(order.earliest_start if has_start else None, order.work, day(life - 1))
    opens_after_days = (opens - scenario).days if opens else None
    notice_day = 0 if known_at_once else days_until_notice(life, opens_after_days, study)
    if has_start and order.work.season and not study.planning.sets_notice:  # or the season would go unused
        notice_day = min(notice_day, entry.earliest_day)
    order = replace(
        order,
        raised=day(min(notice_day, true_life)),
        due=day(life - 1),
        due_spread_days=entry.life_spread_days,
        pinned=None if entry.pinned_day is None else day(entry.pinned_day),
    )
    return Arising(order, day(true_life))


def _drawn(study: Study, scenario: date) -> Iterator[PlannedTask | Failure]:
    """The work that the yearly rates give. Failures come at random, and services go to one turbine after another.

    The entries are not validated, since their days may lie beyond what a study may list.
    """
    days = study.backtest.operating_days or 0
    for name, kind in study.task_types.items():
        turbines = study.farm.assets_of(kind)
        for turbine in turbines:
            random = generator(study.backtest.seed, "failures", scenario, name, turbine)
            for day in np.repeat(np.arange(days), random.poisson(kind.failures_per_year / 365, days)):
                yield Failure.model_construct(turbine=turbine, type=name, after_days=int(day))
        services_a_year = kind.services_per_year * len(turbines)
        if kind.season:
            windows = _in_seasons(services_a_year, kind.season, scenario, days)
        else:
            windows = _evenly(services_a_year, days, min(study.planning.notice_days, days))
        for number, window in enumerate(windows):
            yield PlannedTask.model_construct(turbine=turbines[number % len(turbines)], type=name, **window)


def _evenly(services_a_year: float, days: int, notice_days: int) -> Iterator[dict[str, Any]]:
    """The day fields of services that fall due one after another, each with full notice."""
    count = round(services_a_year * days / 365)
    for number in range(count):
        yield {"residual_life_days": notice_days + (days - notice_days) * (number + 1) // count}


def _in_seasons(services_a_year: float, season: YearlyRange, scenario: date, days: int) -> Iterator[dict[str, Any]]:
    """The day fields of services that may start on a season's first day, and are due on its last.

    A part of a season gets its share of them.
    """
    seasons = 0.0
    count = 0
    for year in range(scenario.year - 1, (scenario + timedelta(days)).year + 1):
        whole = season.beginning_in(year)
        first = max((whole.first - scenario).days, 0)
        end = min((whole.last - scenario).days + 1, days)
        seasons += max(end - first, 0) / ((whole.last - whole.first).days + 1)
        while count < round(services_a_year * seasons):
            count += 1
            yield {"earliest_day": first, "residual_life_days": end}
