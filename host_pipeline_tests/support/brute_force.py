"""The cheapest schedule of a tiny study, by trying every one. It imports nothing from the package."""

import math
from collections import defaultdict
from datetime import timedelta
from functools import cache
from itertools import product

from host_pipeline_tests.support.checker import HOUR
from host_pipeline_tests.support.route_checker import hours_between


def cheapest_usd(rules, days):
    """For named tasks in UTC, without positions. Infinite if they cannot all be done."""
    first_day = rules.study["backtest"]["first_day"]
    tasks = [rules.about(entry["name"]) for entry in rules.study["backtest"]["tasks"]]

    def at(day, hour=0):
        return rules.midnight(first_day + timedelta(day)) + hour * HOUR

    def ways(task, day, left):
        """Lists of visits, each as day, start, end and vessel."""
        for today, vessel, start in product(range(day, days), task["vessels"], range(*rules.access["daylight"])):
            for hours in range(min(task.get("shortest_visit_hours", left), left), left + 1):
                if all(
                    rules.workable(vessel, at(today, hour), task["turbine"]) for hour in range(start, start + hours)
                ):
                    rests = ways(task, today + 1, left - hours) if hours < left else [[]]
                    yield from ([(today, start, start + hours, vessel), *rest] for rest in rests)

    @cache
    def day_usd(day, visits):
        date, usd, crews_out = first_day + timedelta(day), 0, 0
        paid = sum(crews * (end - start) for start, end, _, crews in visits)
        for name in {visit[2] for visit in visits}:
            vessel, own = rules.vessels[name], [visit for visit in visits if visit[2] == name]
            aboard = max(sum(crews for start, end, _, crews in own if start <= hour < end) for hour in range(24))
            passage = vessel["passage_hours"]
            at_sea = hours_between(at(day, min(own)[0] - passage), at(day, max(each[1] for each in own) + passage))
            off = date in vessel["unavailable"] + rules.access["blocked_days"]
            if off or aboard > vessel["crew_seats"] or (passage and not all(rules.calm(name, hour) for hour in at_sea)):
                return math.inf
            usd, paid, crews_out = usd + vessel["day_usd"], paid + 2 * passage * aboard, crews_out + aboard
        at_hand = len(rules.crews_on(date))
        overtime = max(0, paid - at_hand * rules.crews["regular_hours"])
        return (
            usd + rules.costs["crew_hour_usd"] * paid + rules.costs["overtime_hour_usd"] * overtime
            if crews_out <= at_hand
            else math.inf
        )

    def alone(task, visits):
        end, life = at(visits[-1][0], visits[-1][2]), task["residual_life_days"]
        spans = [(at(day, start), at(day, until)) for day, start, until, _ in visits] + [(at(life), end)]
        spans += [] if task["runs_between_visits"] else [(spans[0][0], end)]
        usd = task["corrective_usd" if visits[-1][0] >= life else "preventive_usd"]
        return visits, usd, {hour for span in spans for hour in hours_between(*span)}

    @cache
    def hour_usd(hour, turbines):
        return rules.loss({hour: turbines})[1]

    options = [
        [
            alone(task, visits)
            for visits in ways(task, task.get("earliest_day", 0), task["repair_hours"])
            if task.get("pinned_day", 0) <= visits[0][0]
        ]
        for task in tasks
    ]
    best = math.inf, math.inf  # pins missed, and cost
    for choice in product(*options):
        by_day, stopped = defaultdict(list), defaultdict(set)
        for task, (visits, _, _) in zip(tasks, choice, strict=True):
            for day, *visit in visits:
                by_day[day].append((*visit, task["crews"]))
        usd = sum(each[1] for each in choice) + sum(day_usd(day, tuple(visits)) for day, visits in by_day.items())
        missed = sum(
            task.get("pinned_day", each[0][0][0]) != each[0][0][0] for task, each in zip(tasks, choice, strict=True)
        )
        if usd < math.inf and (missed, usd) < best:
            for task, (_, _, hours) in zip(tasks, choice, strict=True):
                for hour in hours:
                    stopped[hour].add(task["turbine"])
            best = min(
                best, (missed, usd + sum(hour_usd(hour, frozenset(turbines)) for hour, turbines in stopped.items()))
            )
    return best[1]
