"""Checks a backtest against the rules, from the study's own text. It imports nothing from the package."""

import math
import tomllib
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

HOUR = timedelta(hours=1)


def hours_between(start, end):
    hour = start.astimezone(UTC).replace(minute=0, second=0)
    while hour < end:
        yield hour
        hour += HOUR


class Rules:
    def __init__(self, path, tables):
        self.study = study = tomllib.loads(path.read_text(encoding="utf-8"))
        self.farm, self.zone = study["farm"], ZoneInfo(study["farm"].get("timezone", "UTC"))
        self.costs = {"preventive_usd": 4000, "corrective_usd": 16000, "crew_hour_usd": 250, "overtime_hour_usd": 125}
        self.costs |= study.get("costs", {})
        self.crews = {"count": 2, "regular_hours": 8, "unavailable": {}} | study.get("crews", {})
        self.access = {"max_wind_mps": 15, "max_wave_m": 1.5, "daylight": [5, 20], "blocked_days": []} | study.get(
            "access", {}
        )
        usual = self.access | {"day_usd": self.costs.get("vessel_day_usd", 2500), "crew_seats": self.crews["count"]}
        usual |= {"unavailable": [], "passage_hours": 0, "speed_knots": 20, "transfer_minutes": 15}
        self.vessels = {each["name"]: usual | each for each in study.get("vessels", [{"name": "vessel"}])}
        self.buoy = {
            row[0]: row[1:] for row in tables["weather"].select("time", "wind_speed_mps", "wave_height_m").rows()
        }
        self.wind, self.output = {}, defaultdict(dict)
        for hour, turbine, wind, output in (
            tables["output"].select("time", "turbine", "wind_speed_mps", "output_mw").rows()
        ):
            self.wind[hour, turbine], self.output[hour][turbine] = wind, output
        self.market = {
            row[0]: row[1:] for row in tables["prices"].select("time", "price_usd_per_mwh", "saleable_fraction").rows()
        }

    def midnight(self, day):
        return datetime.combine(day, time(), self.zone).astimezone(UTC)

    def calm(self, vessel, hour, turbine=None):
        wind, wave = self.buoy[hour][0] if turbine is None else self.wind[hour, turbine], self.buoy[hour][1]
        limits = self.vessels[vessel]
        return None not in (wind, wave) and wind <= limits["max_wind_mps"] and wave <= limits["max_wave_m"]

    def workable(self, vessel, hour, turbine):
        first, last = self.access["daylight"]
        return self.calm(vessel, hour, turbine) and first <= hour.astimezone(self.zone).hour < last

    def crews_on(self, day):
        return [
            crew
            for crew in range(1, self.crews["count"] + 1)
            if day not in self.crews["unavailable"].get(str(crew), [])
        ]

    def loss(self, stopped):
        """MWh and dollars, for the turbines stopped in each hour."""
        mwh = usd = 0
        for hour, turbines in stopped.items():
            price, saleable = self.market[hour]
            lost = max(
                0, sum(self.output[hour][each] for each in turbines) - (1 - saleable) * sum(self.output[hour].values())
            )
            mwh, usd = (
                mwh + lost,
                usd + lost * max(0, price + self.study.get("prices", {}).get("incentive_usd_per_mwh", 0)),
            )
        return mwh, usd

    def about(self, name):
        """A task's entry in the study, over its type's settings. Unnamed work is known by its type, if any."""
        backtest, types = self.study["backtest"], self.study.get("task_types", {})
        entry = next(
            (each for each in backtest.get("tasks", []) + backtest.get("failures", []) if each.get("name") == name), {}
        )
        kind = types.get(entry.get("type") or [*name.split(), ""][1], {})
        return self.costs | {"crews": 1, "vessels": list(self.vessels), "runs_between_visits": True} | kind | entry


def check(path, tables):
    rules = Rules(path, tables)
    assert tables["kpis"].height
    for kpis in tables["kpis"].to_dicts():

        def own(name, kpis=kpis):
            frame = tables[name].filter(scenario=kpis["scenario"])
            return (frame if name == "tasks" else frame.filter(strategy=kpis["strategy"])).to_dicts()

        done, cancelled = own("schedule"), own("cancellations")
        for visit in done:
            for vessel in visit["vessels"]:
                assert all(
                    rules.workable(vessel, hour, visit["turbine"])
                    for hour in hours_between(visit["start"], visit["end"])
                ), visit
        _check_resources(rules, done + cancelled)
        _check_routes(rules, done, own("routes"))
        last_day = max(row["day"] for row in own("daily_books"))
        stopped, task_usd = _check_tasks(rules, own("tasks"), done, own("not_placed"), kpis, last_day)
        _check_costs(rules, done, cancelled, stopped, task_usd, kpis)


def _check_resources(rules, visits):
    busy, carried = set(), defaultdict(set)
    for visit in visits:
        day, about = visit["start"].date(), rules.about(visit["order"])
        assert day not in rules.access["blocked_days"] and (visit["end"] - timedelta(seconds=1)).date() == day
        assert len(set(visit["crews"])) == about["crews"]
        for crew, vessel in zip(visit["crews"], visit["vessels"], strict=True):
            assert (
                crew in rules.crews_on(day)
                and vessel in about["vessels"]
                and day not in rules.vessels[vessel]["unavailable"]
            )
            carried[day, vessel].add(crew)
            for hour in hours_between(visit["start"], visit["end"]):
                assert (crew, hour) not in busy, f"crew {crew} is in two places at {hour}"
                busy.add((crew, hour))
    assert all(len(crews) <= rules.vessels[vessel]["crew_seats"] for (_, vessel), crews in carried.items())
    seats = [(day, crew) for (day, _), crews in carried.items() for crew in crews]
    assert len(seats) == len(set(seats)), "a crew is on two vessels"


def _metres(rules, one, other):
    if "positions" not in rules.farm:
        return 0
    (north, east), (north2, east2) = rules.farm["positions"][one], rules.farm["positions"][other]
    return 111_195 * math.hypot(north - north2, (east - east2) * math.cos(math.radians((north + north2) / 2)))


def _check_routes(rules, visits, steps):
    trips, slack = defaultdict(list), timedelta(seconds=2)
    for step in steps:
        trips[
            step["time"].date() if step["action"] != "return" else (step["time"] - slack).date(), step["vessel"]
        ].append(step)
    for (_, name), trip in trips.items():
        vessel, (depart, *calls, back) = rules.vessels[name], trip
        transfer = timedelta(minutes=vessel["transfer_minutes"] * ("positions" in rules.farm))
        assert (depart["action"], back["action"]) == ("depart", "return")
        assert all(rules.calm(name, hour) for hour in hours_between(depart["time"] + slack, back["time"] - slack))
        assert calls[0]["time"] - depart["time"] + slack >= vessel["passage_hours"] * HOUR
        assert back["time"] - calls[-1]["time"] + slack >= vessel["passage_hours"] * HOUR + transfer
        for here, there in pairwise(calls):
            sailing = _metres(rules, here["turbine"], there["turbine"]) / (1852 * vessel["speed_knots"]) * HOUR
            assert there["time"] - here["time"] + slack >= transfer + sailing
        aboard = set(depart["crews"])
        for call in calls:
            assert set(call["crews"]) <= aboard if call["action"] == "drop off" else not set(call["crews"]) & aboard
            aboard ^= set(call["crews"])
        assert aboard == set(depart["crews"]), "a crew is left on a turbine"
    for visit in visits:
        for crew, name in zip(visit["crews"], visit["vessels"], strict=True):
            if rules.vessels[name]["passage_hours"] or "positions" in rules.farm:
                transfer = timedelta(minutes=rules.vessels[name]["transfer_minutes"] * ("positions" in rules.farm))
                calls = [
                    each for each in trips[visit["start"].date(), name] if crew in each["crews"] and each["turbine"]
                ]
                stays = zip(calls[::2], calls[1::2], strict=True)
                assert any(
                    off["turbine"] == up["turbine"] == visit["turbine"]
                    and off["time"] + transfer - slack <= visit["start"]
                    and visit["end"] <= up["time"] + slack
                    and all(
                        rules.workable(name, hour, visit["turbine"])
                        for hour in hours_between(off["time"] + slack, up["time"] + transfer - slack)
                    )
                    for off, up in stays
                ), visit


def _check_tasks(rules, tasks, visits, not_placed, kpis, last_day):
    stopped, usd, counts = defaultdict(set), 0, defaultdict(int)
    undone, first_day = {row["order"] for row in not_placed}, kpis["scenario"]
    assert all(row["reason"] for row in not_placed) and len(undone) == kpis["tasks_not_placed"]
    for task in tasks:
        own, about = [visit for visit in visits if visit["order"] == task["order"]], rules.about(task["order"])
        if not own and task["order"] not in undone:  # a failure that found its turbine's task still open
            later = [visit["start"].date() >= task["fails"] for visit in visits if visit["turbine"] == task["turbine"]]
            assert any(later) or any(row["turbine"] == task["turbine"] for row in not_placed), f"{task} vanished"
            continue
        days = [visit["start"].date() for visit in own]
        hours = [len(list(hours_between(visit["start"], visit["end"]))) for visit in own]
        longest = rules.access["daylight"][1] - rules.access["daylight"][0] - 2 * ("positions" in rules.study["farm"])
        shortest = about.get("shortest_visit_hours", 4 if task["repair_hours"] > longest else task["repair_hours"])
        assert all(visit["finishes"] or length >= shortest for visit, length in zip(own, hours, strict=True))
        assert len(set(days)) == len(days) and all(
            day >= max(task["known"], first_day + timedelta(about.get("earliest_day", 0))) for day in days
        )
        assert all(day >= first_day + timedelta(about.get("pinned_day", 0)) for day in days)
        assert [visit["kind"] == "corrective" for visit in own] == [day >= task["fails"] for day in days]
        if task["order"] in undone:
            assert sum(hours) < task["repair_hours"]
            end = rules.midnight(last_day + timedelta(1))
        else:
            assert sum(hours) == task["repair_hours"] and [visit["finishes"] for visit in own] == [False] * len(
                own[1:]
            ) + [True]
            end, usd = own[-1]["end"], usd + about[f"{own[-1]['kind']}_usd"]
            counts[own[-1]["kind"]] += 1
        spans = [(visit["start"], visit["end"]) for visit in own] + [(rules.midnight(task["fails"]), end)]
        spans += [(own[0]["start"], end)] if own and not about["runs_between_visits"] else []
        for hour in {hour for span in spans for hour in hours_between(*span)}:
            stopped[hour].add(task["turbine"])
    assert (kpis["pm_actions"], kpis["cm_actions"]) == (counts["preventive"], counts["corrective"])
    return stopped, usd


def _check_costs(rules, done, cancelled, stopped, task_usd, kpis):
    paid, aboard = defaultdict(float), set()
    for visit in done + cancelled:
        paid[visit["start"].date()] += len(visit["crews"]) * len(list(hours_between(visit["start"], visit["end"])))
        aboard |= {(visit["start"].date(), *seat) for seat in zip(visit["crews"], visit["vessels"], strict=True)}
    for day, _, vessel in aboard:
        paid[day] += 2 * rules.vessels[vessel]["passage_hours"]
    overtime = sum(
        max(0, hours - len(rules.crews_on(day)) * rules.crews["regular_hours"]) for day, hours in paid.items()
    )
    sent = {(day, vessel) for day, _, vessel in aboard}
    rates, idle = [each["day_usd"] for each in rules.vessels.values()], kpis["vessel_rentals"] - len(sent)
    idle_usd = kpis["vessel_cost_usd"] - sum(rules.vessels[vessel]["day_usd"] for _, vessel in sent)
    assert idle >= 0 and idle * min(rates) - 0.01 <= idle_usd <= idle * max(rates) + 0.01
    assert kpis["vessel_dispatches"] == len(
        {(visit["start"].date(), each) for visit in done for each in visit["vessels"]}
    )

    lost_mwh, lost_usd = rules.loss(stopped)
    worked = {(hour, visit["turbine"]) for visit in done for hour in hours_between(visit["start"], visit["end"])}
    crew_usd = rules.costs["crew_hour_usd"] * sum(paid.values()) + rules.costs["overtime_hour_usd"] * overtime
    assert kpis["total_cost_usd"] == pytest.approx(task_usd + crew_usd + kpis["vessel_cost_usd"] + lost_usd, abs=0.01)
    assert kpis["production_loss_mwh"] == pytest.approx(lost_mwh, abs=1e-4)
    assert kpis["downtime_h"] == sum(map(len, stopped.values())) == kpis["access_downtime_h"] + len(worked)
    assert kpis["access_downtime_h"] == sum(hours for name, hours in kpis.items() if name.startswith("waiting_"))
    assert kpis["cancelled_tasks"] == len(cancelled)
