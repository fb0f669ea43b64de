"""The part of lost revenue that ties slots together: shared stops of one turbine, and curtailment."""

from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints, distinct, expand_ranges, running_total
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import Slots
from host_pipeline.planning.milp.builder import MilpBuilder, each, total


class _Stops(NamedTuple):
    """Possible standstills, as parallel arrays: if `variable` is 1, that row of output is lost between those hours."""

    variable: Ints
    output: Ints  # a task's row, or one after the tasks' for turbines that several share
    first_hour: Ints
    until_hour: Ints


def cost_standstill(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """Charges the standstill of turbines that tasks share, and credits what curtailed output makes up for."""
    stops: list[_Stops] = []
    output_mw = [costing.place_output_mw[costing.place_row]]
    for tasks, turbines in costing.shared_blocks.items():
        own = np.isin(slots.task, tasks)
        shared_mw = costing.output_of([turbines])
        stopped, cuts = stop_once(builder, costing, slots.take(own), chosen[own], costing.revenue_of(shared_mw)[0])
        output_row = len(costing.hours) + len(stops)
        stops.append(_Stops(stopped, np.full(len(stopped), output_row), cuts[:-1], cuts[1:]))
        output_mw.append(shared_mw)
    if costing.is_curtailed:
        every = _Stops(*map(np.concatenate, zip(*stops, *_own_stops(costing, slots, chosen), strict=True)))
        credit_curtailment(builder, costing, every, np.vstack(output_mw))


def _own_stops(costing: Costing, slots: Slots, chosen: Ints) -> tuple[_Stops, _Stops]:
    """The standstills of tasks that share no turbine: those during the work, and those while it has failed."""
    alone = ~costing.shares_turbine[slots.task]
    down_from = costing.down_from[slots.task]
    works = alone & costing.work_stops[slots.task] & (slots.work_from < down_from)
    down = alone & slots.finishes
    return (
        _Stops(chosen[works], slots.task[works], slots.work_from[works], (slots.work_from + slots.hours)[works]),
        _Stops(chosen[down], slots.task[down], down_from[down], slots.open_until[down]),
    )


def stop_once(
    builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, revenue_usd: Floats
) -> tuple[Ints, Ints]:
    """Cuts the turbines' time into spans, and charges each span once, however many tasks stop them.

    Returns each span's variable, and the cuts.
    """
    problem = costing.problem
    calendar = costing.problem.calendar
    tasks = np.unique(slots.task)
    end = calendar.start_of(problem.days)
    work_until = np.minimum(slots.work_from + slots.hours, end)
    changes = [calendar.day_starts[1:][np.diff(costing.down[task]) > 0].clip(max=end) for task in tasks]
    cuts = np.unique(np.concatenate([[0], slots.work_from, work_until, slots.open_until, *changes]))
    stopped = builder.variables(np.diff(running_total(revenue_usd)[cuts]), integer=False)
    begins, ends, closes = map(cuts.searchsorted, (slots.work_from, work_until, slots.open_until))
    for task in tasks:
        own = (slots.task == task).nonzero()[0]
        stays_down = problem.tasks[task].stays_down
        slot, span = expand_ranges(begins[own], ends[own] * costing.work_stops[task])
        spans, its_span = distinct(span)
        builder.require(total(chosen[own[slot]], by=its_span) <= each(stopped[spans]), for_each=spans)

        chance_down = costing.down[task, calendar.day_of_hour[cuts[:-1]]]
        final = own[slots.finishes[own]]
        first = 0 if stays_down else int((chance_down == 0).sum())
        is_open = _still_open(builder, chosen[final], closes[final] - first, len(stopped) - first)
        builder.require(each(is_open, chance_down[first:]) <= each(stopped[first:]), for_each=is_open)
        if stays_down:
            # Never 1 again once it is 0, and 1 only while the task is open and not being visited.
            not_begun = builder.variables(np.zeros(len(stopped)), integer=False)
            builder.require(each(not_begun[1:]) <= each(not_begun[:-1]), for_each=not_begun[1:])
            builder.require(each(not_begun) <= each(is_open) - total(chosen[own[slot]], by=span), for_each=stopped)
            builder.require(each(is_open) - each(not_begun) <= each(stopped), for_each=stopped)
    return stopped, cuts


def _still_open(builder: MilpBuilder, finishing: Ints, closes: Ints, spans: int) -> Ints:
    """Adds a variable for each span, which is 1 if the task is open in the next or is finished as this one ends."""
    is_open = builder.variables(np.zeros(spans), integer=False)
    finished = total(finishing[closes > 0], by=closes[closes > 0] - 1)
    builder.require(each(is_open).equals(each(is_open[1:]) + finished), for_each=is_open)
    return is_open


def credit_curtailment(builder: MilpBuilder, costing: Costing, stops: _Stops, output_mw: Floats) -> None:
    """Gives back, for each hour, what curtailed turbines would make up, since stops are charged all lost output.

    A stop earns at most what it is charged, so the model gains nothing by stopping a turbine for no reason.
    """
    conditions = costing.problem.conditions
    stop, at = expand_ranges(stops.first_hour, np.minimum(stops.until_hour, costing.committed_hours))
    stopped_mw = np.minimum(output_mw[stops.output[stop], at], conditions.spare_mw[at])
    worth = stopped_mw * conditions.price_usd_per_mwh[at] > 0
    hours, hour = distinct(at[worth])
    made_up = builder.variables(-conditions.price_usd_per_mwh[hours], conditions.spare_mw[hours], integer=False)
    lost = total(stops.variable[stop[worth]], by=hour, times=stopped_mw[worth])
    builder.require(each(made_up) <= lost, for_each=hours)
