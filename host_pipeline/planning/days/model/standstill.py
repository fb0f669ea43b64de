"""The part of lost revenue that ties slots together: shared stops of one turbine, and curtailment."""

import numpy as np

from host_pipeline.arrays import Floats, Ints, expand_ranges, running_total
from host_pipeline.planning.costs import Costing, stops_once_started
from host_pipeline.planning.days.milp import MilpBuilder
from host_pipeline.planning.days.slots.slot import Slots

Stops = tuple[Ints, Ints, Ints, Ints]  # if the variable is 1, a row of output is lost from one hour until another


def cost_standstill(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    conditions, stops = costing.problem.expected.conditions, []
    shared = {
        tasks: turbines for tasks, turbines in costing.blocks.items() if costing.shares_turbine[list(tasks)].any()
    }
    output_mw = costing.output_of(list(shared.values()))
    for row, (tasks, revenue_usd) in enumerate(
        zip(shared, costing.revenue_of(output_mw) if shared else [], strict=True)
    ):
        own = np.isin(slots.task, tasks)
        stopped, cuts = _stop_once(builder, costing, slots.take(own), chosen[own], revenue_usd)
        stops.append((stopped, np.full(len(stopped), len(costing.hours) + row), cuts[:-1], cuts[1:]))
    exact = conditions.calendar.start_of(costing.committed_days)
    if not conditions.spare_mw[:exact].any():
        return
    alone, down_from = ~costing.shares_turbine[slots.task], costing.down_from[slots.task]
    working, down = alone & costing.work_stops[slots.task] & (slots.work_from < down_from), alone & slots.finishes
    stops.append(
        (chosen[working], slots.task[working], slots.work_from[working], (slots.work_from + slots.hours)[working])
    )
    stops.append((chosen[down], slots.task[down], down_from[down], slots.open_until[down]))
    variables, rows, first, until = (np.concatenate(part) for part in zip(*stops, strict=True))
    lost_mw = np.vstack([costing.output_mw, output_mw])
    _credit_curtailment(builder, costing, (variables, rows, first, until.clip(max=exact)), lost_mw)


def _stop_once(
    builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, revenue_usd: Floats
) -> tuple[Ints, Ints]:
    """Cuts the turbines' time into spans, and charges each span once, however many tasks stop them.

    Returns each span's variable, and the cuts.
    """
    problem, calendar = costing.problem, costing.problem.calendar
    end = calendar.start_of(problem.days)
    work_until = np.minimum(slots.work_from + slots.hours, end)
    down = {index: costing.down[index] for index in np.unique(slots.task)}
    changes = [calendar.day_starts[1:][np.diff(chance) > 0].clip(max=end) for chance in down.values()]
    cuts = np.unique(np.concatenate([[0], slots.work_from, work_until, slots.open_until, *changes]))
    revenue, day = running_total(revenue_usd), calendar.day_of_hour[cuts[:-1]]
    stopped = builder.variables(np.diff(revenue[cuts]), integer=False)
    begins, ends, closes = (np.searchsorted(cuts, each) for each in (slots.work_from, work_until, slots.open_until))

    for index, chance in down.items():
        own, holds = np.flatnonzero(slots.task == index), stops_once_started(problem.tasks[index])
        slot, span = expand_ranges(begins[own], ends[own] * costing.work_stops[index])
        spans, row = np.unique(span, return_inverse=True)
        rows = builder.rows(len(spans))
        builder.add(rows[row], chosen[own[slot]])
        builder.add(rows, stopped[spans], -1)

        final, first = own[slots.finishes[own]], 0 if holds else int((chance[day] == 0).sum())
        is_open = _still_open(builder, chosen[final], closes[final] - first, len(stopped) - first)
        rows = builder.rows(len(is_open))
        builder.add(rows, is_open, chance[day[first:]])
        builder.add(rows, stopped[first:], -1)
        if holds:
            # Not yet begun: never 1 again once it is 0, and only while the task is open and not being visited.
            waiting = builder.variables(np.zeros(len(stopped)), integer=False)
            rows = builder.rows(len(waiting) - 1)
            builder.add(rows, waiting[1:])
            builder.add(rows, waiting[:-1], -1)
            rows = builder.rows(len(waiting))
            builder.add(rows, waiting)
            builder.add(rows, is_open, -1)
            builder.add(rows[span], chosen[own[slot]])
            rows = builder.rows(len(waiting))
            builder.add(rows, is_open)
            builder.add(rows, waiting, -1)
            builder.add(rows, stopped, -1)
    return stopped, cuts


def _still_open(builder: MilpBuilder, finishing: Ints, closes: Ints, spans: int) -> Ints:
    """For each span, a variable that is 1 if the slot that finishes the task closes it only later."""
    is_open, rows = builder.variables(np.zeros(spans), integer=False), builder.rows(spans, equality=True)
    builder.add(rows, is_open)
    builder.add(rows[:-1], is_open[1:], -1)
    builder.add(rows[closes[closes > 0] - 1], finishing[closes > 0], -1)
    return is_open


def _credit_curtailment(builder: MilpBuilder, costing: Costing, stops: Stops, output_mw: Floats) -> None:
    """Stops are charged all their lost output. Give back what curtailed turbines would have made up.

    A stop earns at most what it is charged, so the model gains nothing by stopping a turbine for no reason.
    """
    conditions, (variables, source, first, until) = costing.problem.expected.conditions, stops
    stop, hour = expand_ranges(first, until)
    stopped_mw = np.minimum(output_mw[source[stop], hour], conditions.spare_mw[hour])
    worth = stopped_mw * conditions.price_usd_per_mwh[hour] > 0
    hours, row = np.unique(hour[worth], return_inverse=True)
    made_up = builder.variables(-conditions.price_usd_per_mwh[hours], conditions.spare_mw[hours], integer=False)
    rows = builder.rows(len(hours))
    builder.add(rows, made_up)
    builder.add(rows[row], variables[stop[worth]], -stopped_mw[worth])
