"""Follows every vessel and crew through a day's route, step by step. It imports nothing from the package."""

import math
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

HOUR, SLACK = timedelta(hours=1), timedelta(seconds=2)
LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC)


def in_utc(rows):
    """Python subtracts two times of one zone by their clocks."""
    return [
        {name: each.astimezone(UTC) if isinstance(each, datetime) else each for name, each in row.items()}
        for row in rows
    ]


def in_order(steps):
    """One shift's return may be the next one's departure."""
    return sorted(steps, key=lambda step: (step["time"], not (step["action"] == "return" and step.get("shift"))))


def hours_between(start, end):
    hour = start.astimezone(UTC).replace(minute=0, second=0)
    while hour < end:
        yield hour
        hour += HOUR


def transfer_of(rules, vessel):
    return timedelta(minutes=rules.vessels[vessel]["transfer_minutes"] * bool(rules.positions))


def leg_of(rules, vessel, one, other, moment):
    if not rules.positions:
        return timedelta()
    (north, east), (north2, east2) = rules.positions[one], rules.positions[other]
    metres = 111_195 * math.hypot(north - north2, (east - east2) * math.cos(math.radians((north + north2) / 2)))
    return metres / (1852 * rules.terms(vessel, moment)["speed_knots"]) * HOUR


def check_day(rules, steps, visits, since=LONG_AGO, in_distress=()):
    """Returns the crews that are left on turbines. The weather is checked from `since` on.

    A vessel `in_distress` may pass its shift, its reach and its limits at sea, but not those of a transfer.
    """
    steps, visits = in_order(in_utc(steps)), in_utc(visits)
    for name in {step["vessel"] for step in steps}:
        _check_vessel(rules, name, [step for step in steps if step["vessel"] == name], since, name in in_distress)
    stays = _follow_crews(rules, steps, in_distress)
    for (turbine, begins, vessel), (next_turbine, next_begins, _) in pairwise(
        sorted((step["turbine"], step["time"], step["vessel"]) for step in steps if step["turbine"])
    ):
        assert turbine != next_turbine or next_begins >= begins + transfer_of(rules, vessel), (
            f"two vessels at {turbine}"
        )
    for crew, off, up in stays:
        if up and rules.vessels[off["vessel"]].get("stays_offshore") and up["time"] > since and not in_distress:
            out = max(off["time"], since) + SLACK, up["time"] + transfer_of(rules, up["vessel"]) - SLACK
            assert rules.may_be_out(off["vessel"], off["turbine"], *out), f"crew {crew} waits out rough weather"
        there = [up for _, other, up in stays if other["turbine"] == off["turbine"] and other["time"] <= off["time"]]
        crews = sum(up is None or up["time"] > off["time"] for up in there)
        assert crews <= rules.crews.get("max_per_turbine", crews), f"too many crews on {off['turbine']}"
    for visit in visits:
        for crew, name in zip(visit["crews"], visit["vessels"], strict=True):
            if rules.vessels[name]["passage_hours"] or rules.positions:
                assert any(_holds(rules, off, up, visit, since) for who, off, up in stays if who == crew), visit
    return {crew for crew, _, up in stays if up is None}


def _holds(rules, off, up, visit, since):
    if off["turbine"] != visit["turbine"] or off["time"] + transfer_of(rules, off["vessel"]) - SLACK > visit["start"]:
        return False
    if up is None or visit["end"] <= since:
        return up is None or visit["end"] <= up["time"] + SLACK
    out = max(off["time"], since) + SLACK, up["time"] + transfer_of(rules, up["vessel"]) - SLACK
    return visit["end"] <= up["time"] + SLACK and rules.may_be_out(up["vessel"], visit["turbine"], *out)


def _check_vessel(rules, name, steps, since, in_distress):
    vessel, transfer = rules.vessels[name], transfer_of(rules, name)
    assert steps[0]["action"] == "depart"
    for step, following in pairwise(steps):
        assert (step["action"] == "return") == (following["action"] == "depart"), f"{name} is in port and at sea"
        if step["turbine"] and following["turbine"]:
            least = transfer + leg_of(rules, name, step["turbine"], following["turbine"], step["time"])
        else:  # a vessel that turns round on its way out makes no whole passage
            passage = rules.terms(name, step["time"])["passage_hours"] * HOUR
            least = transfer * bool(step["turbine"]) + passage * bool(step["turbine"] or following["turbine"])
        assert following["time"] - step["time"] + SLACK >= least, f"{name} is too fast at {following['time']}"
        if (
            step["action"] != "return"
            and following["time"] > since
            and not (in_distress or vessel.get("stays_offshore"))
        ):
            at_sea = hours_between(max(step["time"], since) + SLACK, following["time"] - SLACK)
            assert all(rules.calm(name, hour) for hour in at_sea), f"{name} is at sea outside its limits"
    for step in steps:
        if step["turbine"] and step["time"] >= since and transfer:
            assert rules.may_be_out(name, step["turbine"], step["time"], step["time"] + transfer - SLACK), step
        if step["action"] == "return" and not in_distress:
            assert step["time"] <= rules.shift_span(step.get("shift"), rules.day_of(step, step["time"] - SLACK))[1], (
                step
            )
        if step["action"] == "depart":
            check_departure(rules, step)
            assert step["time"].astimezone(rules.zone).time() >= time.fromisoformat(
                vessel.get("earliest_departure", "00:00")
            )
            for crew in step["crews"]:
                owners = [each for each, its in rules.vessels.items() if crew in its.get("crews", ())]
                assert name in owners or not (owners or vessel.get("crews")), f"crew {crew} is not {name}'s"


def check_departure(rules, step):
    """It is within its shift, on a day on which that is worked, and with that shift's crews.

    A run that leaves empty only fetches crews, which may be long after their shift.
    """
    if step["crews"] and (shift := step.get("shift")):
        day = rules.day_of(step, step["time"])
        assert rules.shift_span(shift, day)[0] <= step["time"], step
        assert set(step["crews"]) <= rules.crews_of(shift) & set(rules.crews_on(day)), step


def _follow_crews(rules, steps, in_distress):
    """Returns each stay: the crew, its drop-off and its pick-up, if it has one."""
    aboard, landed, left_port, stays = defaultdict(set), {}, {}, []
    for step in steps:
        name, crews = step["vessel"], set(step["crews"])
        if step["action"] == "depart":
            assert crews.isdisjoint(left_port), "a crew sails twice"
            left_port |= dict.fromkeys(crews, step["time"])
            aboard[name] = crews
        elif step["action"] == "drop off":
            assert crews <= aboard[name], f"a crew is not aboard {name}"
            aboard[name] -= crews
            landed |= dict.fromkeys(crews, step)
        elif step["action"] == "pick up":
            assert all(crew in landed and landed[crew]["turbine"] == step["turbine"] for crew in crews), step
            stays += [(crew, landed.pop(crew), step) for crew in crews]
            aboard[name] |= crews
        else:
            assert aboard.pop(name) == crews, f"{name} does not bring back those aboard"
            shift = rules.crews["max_shift_hours"] * HOUR + SLACK
            assert in_distress or all(step["time"] - left_port[crew] <= shift for crew in crews), "a shift is too long"
        assert len(aboard[name]) <= rules.vessels[name]["crew_seats"], f"{name} has too few seats"
        reach = timedelta(minutes=rules.crews.get("max_reach_minutes", 1e6)) + SLACK
        for off in (
            each for each in landed.values() if each["vessel"] == name and step["turbine"] and name not in in_distress
        ):
            assert leg_of(rules, name, step["turbine"], off["turbine"], step["time"]) <= reach, (
                f"{name} is out of reach of a crew"
            )
    return [*stays, *((crew, off, None) for crew, off in landed.items())]


def check_rest(rules, steps):
    """Of any number of days."""
    back = {}
    for step in in_order(in_utc(steps)):
        for crew in step["crews"]:
            if step["action"] == "depart" and crew in back:
                assert step["time"] - back[crew] >= rules.crews.get("min_rest_hours", 0) * HOUR, (
                    f"crew {crew} has not rested"
                )
            if step["action"] == "return":
                back[crew] = step["time"]
