"""From the allocation's shares of work, to visits on named days and vessels."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from host_pipeline.arrays import Flags, Floats
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.planning.outlook.diary import Diary, DiaryEntry, Offer
from host_pipeline.planning.value.linear_model.finishing import finishing_by_day
from host_pipeline.planning.value.prospects import Prospects

# Neither is tuned, since the outlook is planned again tomorrow.
LEAST_WISHED_SHARE = 0.05  # of a split task's work, to count as a wish for that period
TRIFLE_MINUTES = 240  # a vessel with less work is booked only if doing without it would cost more


@dataclass(frozen=True, eq=False)
class _Layout:
    entries: list[DiaryEntry]
    unfinished: list[int]  # tasks
    missed_pins: int
    cost_usd: float  # of the vessels, and of the days on which tasks are finished


def lay_out(prospects: Prospects, shares: Floats, seconds_left: Callable[[], float]) -> tuple[list[Visit], list[Order]]:
    """The later visits, and the orders that they leave unfinished. `shares` of the work are by task and period."""
    problem = prospects.costing.problem
    offers = _offers(prospects)
    closed: set[tuple[int, int]] = set()
    _, _, own_usd, lost_usd = finishing_by_day(prospects)
    fill_days = partial(_fill_days, prospects, shares, offers, own_usd + lost_usd)
    layout = fill_days(closed)
    for day in range(problem.expected.forecast_days):
        minutes: Counter[int] = Counter()
        for entry in (each for each in layout.entries if each.day == day):
            minutes[entry.vessel] += entry.minutes
        if any(each < TRIFLE_MINUTES for each in minutes.values()) and seconds_left():
            spared = {(day, each) for each in range(len(problem.resources.fleet)) if minutes[each] < TRIFLE_MINUTES}
            trial = fill_days(closed | spared)
            if _badness(trial) < _badness(layout):
                layout = trial
                closed = closed | spared
    visits = [
        Visit(
            problem.orders[entry.task],
            problem.calendar.date_of(entry.day),
            start=None,
            minutes=entry.minutes,
            finishes=entry.finishes,
            group=entry.vessel,
            chance=float(offers[entry.day].visit_chance[entry.vessel, entry.task]),
        )
        for entry in layout.entries
    ]
    return visits, [problem.orders[task] for task in layout.unfinished]


def _badness(layout: _Layout) -> tuple[int, int, float]:
    return len(layout.unfinished), layout.missed_pins, layout.cost_usd


def _offers(prospects: Prospects) -> dict[int, Offer]:
    """What each later day offers, by day.

    A stretch's days all offer the best of its kinds, and its share of workable days is spread evenly.
    """
    offers: dict[int, Offer] = {}
    periods = prospects.periods
    for days in dict.fromkeys(map(range, periods.first_day, periods.end_day)):
        kinds = periods.first_day == days.start
        minutes = periods.visit_minutes[..., kinds].max(axis=2).round()
        chance = periods.visit_chance[..., kinds] @ periods.share[kinds]
        # Work tomorrow books a vessel, which nobody does for weather that is not known.
        bookable = [day for day in days if day > 1 or day < prospects.costing.problem.expected.forecast_days]
        is_seen = days.start < prospects.costing.problem.expected.forecast_days
        workable_share = 1 if is_seen else (periods.trip_chance[:, kinds] @ periods.share[kinds]).max()
        workable_so_far = np.ceil(np.arange(len(bookable) + 1) * workable_share - 1e-9)
        counted_on = {day for day, gain in zip(bookable, np.diff(workable_so_far), strict=True) if gain}
        offers |= {day: Offer(minutes, chance, minutes.max(axis=1).tolist(), day in counted_on) for day in days}
    return offers


def _fill_days(
    prospects: Prospects, shares: Floats, offers: dict[int, Offer], finishing_usd: Floats, closed: set[tuple[int, int]]
) -> _Layout:
    """The layout in which each task in turn takes the days that the allocation gave it, then later ones, then any."""
    costing = prospects.costing
    diary = Diary(prospects, offers, closed)
    wished = _wished_days(prospects, shares)
    entries: list[DiaryEntry] = []
    unfinished: list[int] = []
    missed_pins = 0
    blocked: dict[int, set[int]] = defaultdict(set)  # by task: the days on which another task blocks it
    for task in _turns(prospects, wished, offers):
        pin = costing.pinned_day[task]
        last_wish = np.flatnonzero(wished[task]).max(initial=-1)
        usual_days = [
            day for day, offer in offers.items() if offer.counted_on and (wished[task, day] or day > last_wish)
        ]
        any_days = [day for day, offer in offers.items() if offer.counted_on or day > 1]
        for days in (usual_days, any_days):
            with_pin = {*days, pin} if pin in offers else set(days)
            own = diary.find_visits(task, sorted(with_pin - blocked[task]))
            if own and own[-1].finishes:
                break
        else:
            unfinished.append(task)
        finished_on = own[-1].day if own and own[-1].finishes else costing.problem.days
        for other in (other for blocker, other in costing.blocking if blocker == task):
            blocked[other].update(range(costing.life_days[task], finished_on))
        for entry in own:
            diary.enter(entry)
        entries += own
        if pin in offers and all(entry.day != pin for entry in own):
            missed_pins += 1
    hired = {(entry.vessel, entry.day) for entry in entries}
    cost_usd = sum(finishing_usd[entry.task, entry.day] for entry in entries if entry.finishes)
    return _Layout(entries, unfinished, missed_pins, cost_usd + sum(costing.vessel_usd[each] for each in hired))


def _wished_days(prospects: Prospects, shares: Floats) -> Flags:
    """Whether the allocation puts a task on a day, by task and day.

    A task that is done in one visit wishes for the period with its largest share.
    """
    enough = np.where(prospects.costing.splits, LEAST_WISHED_SHARE, shares.max(axis=1, initial=LEAST_WISHED_SHARE))
    wished: Flags = (shares >= enough[:, None]) @ prospects.in_period.T > 0
    return wished


def _turns(prospects: Prospects, wished: Flags, offers: dict[int, Offer]) -> list[int]:
    """The tasks, in the order in which they choose their days.

    Tasks that block others choose first, and then pinned ones, beginning with the fewest vessels.
    The others follow by their earliest wish, and then by their due day.
    """
    costing = prospects.costing
    pinned = np.isin(costing.pinned_day, list(offers))
    vessels_on_pin = prospects.allowed[:, np.arange(len(wished)), np.where(pinned, costing.pinned_day, 0)].sum(axis=0)
    first_wish = np.where(wished.any(axis=1), wished.argmax(axis=1), costing.problem.days)
    blocks_none = ~np.isin(np.arange(len(wished)), [blocker for blocker, _ in costing.blocking])
    turns: list[int] = np.lexsort(
        (costing.life_days, first_wish, np.where(pinned, vessels_on_pin, 0), ~pinned, blocks_none)
    ).tolist()
    return turns
