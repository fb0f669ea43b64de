"""The day's output, cut into the blocks that the search counts: each is held back whole, or not at all."""

from collections.abc import Iterator, Sequence

import numpy as np

from host_pipeline.arrays import Floats, Ints, running_total
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.farm.plant.loss import held_back_mw
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.records import BLOCK, NONE, SearchRecords, bounds


def blocks_of(chart: Chart, stakes: Stakes) -> tuple[SearchRecords, Ints]:
    """The BLOCK records, and a table of the jobs that can hold each block back.

    A row of the table has the block, the job, and 1 if the job holds the block back until it is finished. The rows are
    in the order of the blocks.
    """
    costing = chart.costing
    hours = chart.conditions.calendar.hours
    job_of = {task: job for job, task in enumerate(chart.tasks.tolist()) if task != NONE}
    rows: list[tuple[int, int, bool]] = []
    slices_mw: list[Floats] = []
    for tasks, turbines in costing.blocks.items():
        own = [task for task in tasks if task in job_of]
        for output_mw, holders in _slices(chart, own, turbines):
            rows += [
                (len(slices_mw), job_of[task], task in holders)
                for task in own
                if task in holders or costing.work_stops[task]
            ]
            slices_mw.append(output_mw)
    blocks = np.zeros(len(slices_mw), BLOCK)
    listed = np.array(rows, dtype=np.int64).reshape(-1, 3)
    blocks["first_job"], blocks["end_job"] = bounds(listed[:, 0], len(blocks))
    holds_until_finished = listed[:, 2] > 0
    blocks["is_down"][listed[holds_until_finished, 0]] = True
    blocks["output_mw"][:, :hours] = np.reshape(slices_mw, (-1, hours))
    price_usd_per_mwh = np.zeros(LONGEST_DAY_HOURS + 1)
    price_usd_per_mwh[:hours] = chart.conditions.price_usd_per_mwh * stakes.counts_revenue
    blocks["earned_usd"] = running_total(blocks["output_mw"] * price_usd_per_mwh)
    return blocks, listed


def _slices(chart: Chart, tasks: Sequence[int], turbines: list[int]) -> Iterator[tuple[Floats, list[int]]]:
    """The turbines' output by hour from the top down, each slice with the tasks that hold it back while they are open.

    Every derate holds the top slice, and the one with the highest cap drops out at each step. That is exact for caps
    on single turbines. Behind a cap on several, each turbine is taken to keep its share of it.
    """
    costing = chart.costing
    orders = chart.problem.orders
    output_mw = costing.turbine_output_mw[:, chart.hours]
    outages = [task for task in tasks if chart.is_outage[task]]
    down = [task for task in outages if costing.down[task, chart.day] == 1]
    derates = sorted(set(outages) - set(down), key=lambda task: (-orders[task].work.derates_to, task))
    left_mw = whole_mw = output_mw[turbines].sum(axis=0)
    for step, task in enumerate(derates):
        held_mw = held_back_mw(output_mw, [orders[task].outage])[turbines].sum(axis=0)
        passing_mw = np.minimum(whole_mw - held_mw, left_mw)
        yield left_mw - passing_mw, [*down, *derates[step:]]
        left_mw = passing_mw
    yield left_mw, down
