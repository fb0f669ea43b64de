"""Checks a backtest against the rules, from the study's own text. It imports nothing from the package."""

import math
import tomllib
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from itertools import accumulate, islice, pairwise, repeat
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from host_pipeline_tests.support import sun
from host_pipeline_tests.support.route_checker import check_day, check_rest, hours_between, leg_of

HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)


def minutes_between(start, end):
    first = start.astimezone(UTC)
    count = int((end.astimezone(UTC) - first) / MINUTE)
    return set(islice(accumulate(repeat(MINUTE), initial=first), max(count, 0)))


def on_rota(day, rota):
    if isinstance(rota, bool):
        return rota
    ranges = [each for each in rota if isinstance(each, dict)]
    for first, last in ((each["from"], each["to"]) for each in ranges if isinstance(each["from"], str)):
        if (first <= f"{day:%m-%d}") + (f"{day:%m-%d}" <= last) + (last < first) == 2:
            return True
    ranges = [each for each in ranges if not isinstance(each["from"], str)]
    ranges = [each for each in ranges if each["from"] <= day <= each.get("to", day)]
    in_turn = ((day - each["from"]).days % each.get("every_days", 1) < each.get("days", 1) for each in ranges)
    return day in rota or f"{day:%a}" in rota or any(in_turn)


def is_in_bands(weather, bands):
    return all(
        weather[column] is not None and band.get("min", -math.inf) <= weather[column] <= band.get("max", math.inf)
        for column, band in bands.items()
    )


class StudyRules:
    """What the study itself says. A subclass adds the weather, as `calm`."""

    def __init__(self, path):
        self.study = study = tomllib.loads(path.read_text(encoding="utf-8"))
        self.farm, self.zone = study["farm"], ZoneInfo(study["farm"].get("timezone", "UTC"))
        self.costs = {"preventive_usd": 4000, "corrective_usd": 16000, "crew_hour_usd": 250, "overtime_hour_usd": 125}
        self.costs |= study.get("costs", {})
        self.crews = {"count": 2, "regular_hours": 8, "max_shift_hours": 24, "unavailable": {}, "skills": {}}
        self.crews |= study.get("crews", {})
        self.access = {"max_wind_mps": 15, "max_wave_m": 1.5, "daylight": [5, 20], "blocked_days": []} | study.get(
            "access", {}
        )
        usual = self.access | {"day_usd": self.costs.get("vessel_day_usd", 2500), "crew_seats": self.crews["count"]}
        usual |= {"unavailable": [], "passage_hours": 0, "speed_knots": 20, "transfer_minutes": 15, "on_charter": []}
        usual |= {"shift_usd": 0, "hour_usd": 0}
        self.shifts = study.get("shifts", {})
        self.vessels = {each["name"]: usual | each for each in study.get("vessels", [{"name": "vessel"}])}
        for vessel in self.vessels.values():
            vessel["on_charter"] = vessel.get("stays_offshore") or vessel["on_charter"]
            if mother := self.vessels.get(vessel.get("launched_from")):
                vessel |= {
                    "unavailable": vessel["unavailable"] + mother["unavailable"],
                    "crews": mother.get("crews", []),
                }
        self.structures, self.positions = self.farm.get("structures", {}), dict(self.farm.get("positions", {}))
        for name, structure in self.structures.items():
            self.positions |= {name: structure["position"]} if self.positions else {}
        self.feeds = {outer: inner for string in self.farm.get("strings", []) for inner, outer in pairwise(string)}
        self.outer_end = {f"{inner}-{outer}": outer for outer, inner in self.feeds.items()}

    def as_reached(self, visits):
        """Those that crews make, each under the place where they are landed."""
        return [
            each | {"turbine": self.outer_end.get(each["turbine"], each["turbine"])} for each in visits if each["crews"]
        ]

    def terms(self, name, day):
        """The vessel's keys on that day, or on the farm's day of that time."""
        day = day.astimezone(self.zone).date() if isinstance(day, datetime) else day
        terms, bands = self.vessels[name], defaultdict(dict)
        seasons = [each for each in terms.get("seasons", []) if on_rota(day, each["days"])]
        for source in (self.access, terms, *seasons):
            for column, band in source.get("limits", {}).items():
                bands[column] |= band
        for season in seasons:
            terms = terms | ({"max_wave_m_by_period": None} if "max_wave_m" in season else {}) | season
        return terms | {"limits": bands}

    def is_within(self, name, hour, wind, weather):
        """`weather` has the hour's waves and further columns."""
        terms = self.terms(name, hour)
        bands = {"wave_height_m": {"max": terms["max_wave_m"]}} | terms["limits"]
        if by_period := terms.get("max_wave_m_by_period"):
            period_s = weather["peak_period_s"] or math.nan
            points = sorted((float(seconds), height) for seconds, height in by_period.items())
            bands["wave_height_m"] = {"max": np.interp(period_s, *zip(*points, strict=True))}
        if terms["max_wave_m"] == math.inf and not by_period:
            del bands["wave_height_m"]
        return wind is not None and wind <= terms["max_wind_mps"] and is_in_bands(weather, bands)

    def shift_span(self, name, day):
        first, last = self.shifts[name]["hours"] if name else (0, 24)
        start = datetime.combine(day, time(first), self.zone)
        return start.astimezone(UTC), (start + ((last - first) % 24 or 24) * HOUR).astimezone(UTC)

    def day_of(self, row, moment):
        """On which the shift began that has this visit or step."""
        local, hours = moment.astimezone(self.zone), self.shifts.get(row.get("shift"), {"hours": (0, 24)})["hours"]
        return local.date() - timedelta(hours[1] < hours[0] and local.hour < hours[0])

    def crews_of(self, shift):
        listed = {crew for each in self.shifts.values() for crew in each.get("crews", ())}
        return set(self.shifts.get(shift, {}).get("crews", set(range(1, self.crews["count"] + 1)) - listed))

    def has_skill(self, crew, skill, moment):
        day, own = moment.astimezone(self.zone).date(), self.crews["skills"].get(str(crew), [])
        return skill in own or any(each["name"] == skill and day <= each["until"] for each in own if "until" in each)

    def midnight(self, day):
        return datetime.combine(day, time(), self.zone).astimezone(UTC)

    def workable(self, vessel, hour, turbine):
        """For the whole hour."""
        return self.may_be_out(vessel, turbine, hour, hour + HOUR)

    def may_be_out(self, vessel, turbine, start, end):
        """A crew may be on the turbine from the one time to the other."""
        calm = all(self.calm(vessel, hour, turbine) for hour in hours_between(start, end))
        moments = [start, *list(hours_between(start, end))[1:], end - timedelta(seconds=1)]
        if self.vessels[vessel]["daylight"] == "sun":
            return calm and all(sun.is_up(each, self.farm["latitude"], self.farm["longitude"]) for each in moments)
        first, last = self.vessels[vessel]["daylight"]
        return calm and all(first <= each.astimezone(self.zone).hour < last for each in moments)

    def shortest_light_hours(self, day, daylight):
        """Of the thirty days from then."""
        if daylight != "sun":
            return daylight[1] - daylight[0]
        position, days = (self.farm["latitude"], self.farm["longitude"]), (day + timedelta(each) for each in range(30))
        hours = min(sun.light_hours(self.midnight(each), *position) for each in days)
        return min(hours - 0.2 if self.positions else math.floor(hours - 1), 12)  # at the least

    def crews_on(self, day):
        worked = [name for name, shift in self.shifts.items() if on_rota(day, shift.get("days", True))]
        crews = set().union(*map(self.crews_of, worked if self.shifts else [None]))
        return [crew for crew in crews if not on_rota(day, self.crews["unavailable"].get(str(crew), []))]


class Rules(StudyRules):
    """With a backtest's measured weather and prices."""

    def __init__(self, path, tables):
        super().__init__(path)
        self.buoy = {row["time"]: row for row in tables["weather"].to_dicts()}
        self.wind, self.output = {}, defaultdict(dict)
        for hour, turbine, wind, output in (
            tables["output"].select("time", "turbine", "wind_speed_mps", "output_mw").rows()
        ):
            self.wind[hour, turbine], self.output[hour][turbine] = wind, output
        for name in self.structures:
            self.wind |= {(hour, name): row["wind_speed_mps"] for hour, row in self.buoy.items()}
        self.turbines = set(tables["output"]["turbine"])
        self.market = {
            row[0]: row[1:] for row in tables["prices"].select("time", "price_usd_per_mwh", "saleable_fraction").rows()
        }

    def calm(self, vessel, hour, turbine=None):
        wind = self.buoy[hour]["wind_speed_mps"] if turbine is None else self.wind[hour, turbine]
        return self.is_within(vessel, hour, wind, self.buoy[hour])

    def stopped_with(self, asset):
        if asset in self.turbines:
            return {asset}
        stops = self.structures.get(asset, {}).get("stops", [])
        return set(self.turbines if stops == "all" else stops) | self._beyond(self.outer_end.get(asset, asset))

    def _beyond(self, place):
        further = (self._beyond(outer) for outer, inner in self.feeds.items() if inner == place)
        return ({place} & self.turbines).union(*further)

    def derated_mw(self, hour, standing, derates):
        """What caps hold back in one minute. `derates` are by asset: the share of its rating that is left."""

        def capped(asset, mw):
            ratings = (
                self.farm.get("ratings", {}).get(each, self.farm.get("rated_mw", 12))
                for each in self.stopped_with(asset)
            )
            return min(mw, derates[asset] * sum(ratings)) if asset in derates else mw

        def leaving(place):
            own = self.output[hour][place] if place in self.turbines and place not in standing else 0
            cables = (
                capped(f"{place}-{outer}", leaving(outer)) for outer, inner in self.feeds.items() if inner == place
            )
            return capped(place, own) + sum(cables) if place in self.turbines else capped(place, sum(cables))

        running_mw = sum(mw for turbine, mw in self.output[hour].items() if turbine not in standing)
        return running_mw - sum(leaving(place) for place in {*self.turbines, *self.structures} - set(self.feeds))

    def loss(self, stopped, share=1, derated_mwh=None):
        """MWh and dollars, for the turbines stopped in each hour. Each mention of one stands for that share of it."""
        mwh = usd = 0
        for hour, turbines in (dict.fromkeys(derated_mwh or (), ()) | stopped).items():
            price, saleable = self.market[hour]
            lost = max(
                0,
                sum(self.output[hour][each] for each in turbines) * share
                + (derated_mwh or {}).get(hour, 0)
                - (1 - saleable) * sum(self.output[hour].values()),
            )
            mwh, usd = (
                mwh + lost,
                usd + lost * max(0, price + self.study.get("prices", {}).get("incentive_usd_per_mwh", 0)),
            )
        return mwh, usd * self.study.get("contract", {}).get("revenue_share", 1)

    def about(self, name):
        """A task's entry in the study, over its type's settings. Unnamed work is known by its type, if any."""
        backtest, types = self.study["backtest"], self.study.get("task_types", {})
        entry = next(
            (each for each in backtest.get("tasks", []) + backtest.get("failures", []) if each.get("name") == name), {}
        )
        kind = types.get(entry.get("type") or [*name.split(), ""][1], {})
        usual = {"crews": 1, "vessels": list(self.vessels), "runs_between_visits": True, "stops_turbine": True}
        return self.costs | usual | kind | entry


def check(path, tables):
    rules = Rules(path, tables)
    assert tables["kpis"].height
    for kpis in tables["kpis"].to_dicts():

        def own(name, kpis=kpis):
            frame = tables[name].filter(scenario=kpis["scenario"])
            return (frame if name == "tasks" else frame.filter(strategy=kpis["strategy"])).to_dicts()

        done, cancelled = own("schedule"), own("cancellations")
        for visit in rules.as_reached(done):
            span = visit["turbine"], visit["start"], visit["end"]
            assert all(rules.may_be_out(vessel, *span) for vessel in visit["vessels"]), visit
            for hour in hours_between(visit["start"], visit["end"]):
                assert rules.wind[hour, visit["turbine"]] <= rules.about(visit["order"]).get("max_wind_mps", 999), visit
                assert is_in_bands(rules.buoy[hour], rules.about(visit["order"]).get("limits", {})), visit
        _check_resources(rules, rules.as_reached(done + cancelled))
        _check_routes(rules, rules.as_reached(done), own("routes"))
        last_day = max(row["day"] for row in own("daily_books"))
        stopped, derates, task_usd = _check_tasks(rules, own("tasks"), done, own("not_placed"), kpis, last_day)
        _check_blocked_work(rules, own("tasks"), done)
        _check_vessel_cost(rules, done, cancelled, own("routes"), kpis, last_day)
        _check_costs(rules, done, cancelled, stopped, derates, task_usd, kpis)


def _check_resources(rules, visits):
    busy, carried = defaultdict(set), defaultdict(set)
    for visit in visits:
        day, about = rules.day_of(visit, visit["start"]), rules.about(visit["order"])
        last, (begins, ends) = visit["end"] - timedelta(seconds=1), rules.shift_span(visit["shift"], day)
        assert begins <= visit["start"] and visit["end"] <= ends
        assert not any(on_rota(each, rules.access["blocked_days"]) for each in (day, last.date()))
        assert visit["work_minutes"] == len(minutes_between(visit["start"], visit["end"]))
        assert len(set(visit["crews"])) == about["crews"]
        for crew, vessel in zip(visit["crews"], visit["vessels"], strict=True):
            assert (
                crew in rules.crews_on(day)
                and vessel in about["vessels"]
                and not on_rota(day, rules.vessels[vessel]["unavailable"])
            )
            assert "skill" not in about or rules.has_skill(crew, about["skill"], last)
            carried[day, vessel, visit["shift"]].add(crew)
            minutes = minutes_between(visit["start"], visit["end"])
            assert not minutes & busy[day, crew], f"crew {crew} is in two places on {day}"
            busy[day, crew] |= minutes
            at_sea = (
                max(busy[day, crew])
                + MINUTE
                - min(busy[day, crew])
                + 2 * rules.terms(vessel, day)["passage_hours"] * HOUR
            )
            assert at_sea <= rules.crews["max_shift_hours"] * HOUR
    assert all(len(crews) <= rules.vessels[vessel]["crew_seats"] for (_, vessel, _), crews in carried.items())
    seats = [(day, crew) for (day, *_), crews in carried.items() for crew in crews]
    assert len(seats) == len(set(seats)), "a crew is on two vessels"


def _check_routes(rules, visits, steps):
    by_day = defaultdict(lambda: ([], []))
    for step in steps:
        by_day[rules.day_of(step, step["time"] - timedelta(seconds=2 * (step["action"] == "return")))][0].append(step)
    for visit in visits:
        by_day[rules.day_of(visit, visit["start"])][1].append(visit)
    for own_steps, own_visits in by_day.values():
        assert not check_day(rules, own_steps, own_visits), "a crew is left on a turbine"
        actions = [step["action"] for step in own_steps]
        trips = {(step["vessel"], step["shift"]) for step in own_steps}
        assert actions.count("depart") == actions.count("return") == len(trips)
    check_rest(rules, steps)


def _check_tasks(rules, tasks, visits, not_placed, kpis, last_day):
    stopped, derates, usd, counts = defaultdict(set), defaultdict(dict), 0, defaultdict(int)
    undone, first_day = {row["order"] for row in not_placed}, kpis["scenario"]
    assert all(row["reason"] for row in not_placed) and len(undone) == kpis["tasks_not_placed"]
    for task in tasks:
        own, about = [visit for visit in visits if visit["order"] == task["order"]], rules.about(task["order"])
        if not own and task["order"] not in undone:  # a failure that found its turbine's task still open
            later = [visit["start"].date() >= task["fails"] for visit in visits if visit["turbine"] == task["turbine"]]
            assert any(later) or any(row["turbine"] == task["turbine"] for row in not_placed), f"{task} vanished"
            continue
        days = [rules.day_of(visit, visit["start"]) for visit in own]
        minutes = [visit["work_minutes"] for visit in own]
        assert all(visit["end"] <= following["start"] for visit, following in pairwise(own))
        if "repair_hours" in about:
            assert task["work_minutes"] == (
                round(60 * about["repair_hours"]) if rules.positions else 60 * math.ceil(about["repair_hours"])
            )
        for visit, done in zip(own, accumulate(minutes), strict=True):
            longest = _longest_hours(rules, about, visit["start"].date())
            shortest = about.get("shortest_visit_hours", min(4, longest) if task["repair_hours"] > longest else 999)
            assert visit["finishes"] or (visit["work_minutes"] >= 60 * shortest and task["work_minutes"] - done >= 30)
        assert len({(day, visit["shift"]) for day, visit in zip(days, own, strict=True)}) == len(days) and all(
            day >= max(task["known"], first_day + timedelta(about.get("earliest_day", 0))) for day in days
        )
        assert all(day >= first_day + timedelta(about.get("pinned_day", 0)) for day in days)
        runs_late = "late_usd_per_day" in about and "after_days" not in about
        assert [visit["kind"] == "corrective" for visit in own] == [
            day >= task["fails"] and not runs_late for day in days
        ]
        if task["order"] in undone:
            assert sum(minutes) < task["work_minutes"]
            end, closed = rules.midnight(last_day + timedelta(1)), last_day + timedelta(1)
        else:
            assert sum(minutes) == task["work_minutes"]
            assert [visit["finishes"] for visit in own] == [False] * len(own[1:]) + [True]
            end, closed, usd = own[-1]["end"], days[-1], usd + about[f"{own[-1]['kind']}_usd"]
            counts[own[-1]["kind"]] += 1
        usd += about.get("priority_usd_per_day", 0) * (closed - task["known"]).days
        usd += about["late_usd_per_day"] * max((min(closed, last_day) - task["fails"]).days + 1, 0) if runs_late else 0
        spans = [(visit["start"], visit["end"]) for visit in own if about["stops_turbine"]]
        failed = [] if runs_late else [(rules.midnight(task["fails"]), end)]
        spans += [] if about.get("derates_to") else failed
        for minute in minutes_between(*failed[0]) if failed and about.get("derates_to") else ():
            derates[minute][task["turbine"]] = min(derates[minute].get(task["turbine"], 1), about["derates_to"])
        assert about["crews"] or all(not visit["crews"] and visit["vessel"] is None for visit in own)
        assert about["crews"] == 0 or all(visit["crews"] for visit in own)
        spans += [(own[0]["start"], end)] if own and not about["runs_between_visits"] else []
        for turbine in rules.stopped_with(task["turbine"]):
            stopped[turbine].update(*(minutes_between(*span) for span in spans))
    assert (kpis["pm_actions"], kpis["cm_actions"]) == (counts["preventive"], counts["corrective"])
    return stopped, derates, usd


def _longest_hours(rules, about, day):
    """Of a visit on a calm day. A longer task is split without being told."""
    shift_hours = max(((each["hours"][1] - each["hours"][0]) % 24 for each in rules.shifts.values()), default=24)
    return max(
        min(
            rules.shortest_light_hours(day, each["daylight"]),
            min(rules.crews["max_shift_hours"], shift_hours) - 2 * rules.terms(name, day)["passage_hours"],
        )
        - each["transfer_minutes"] / 30 * bool(rules.positions)
        for name, each in rules.vessels.items()
        if name in about["vessels"]
    )


def _check_blocked_work(rules, tasks, visits):
    """Once an inspection is past its due day, other work on that turbine waits for its end."""
    for task in (each for each in tasks if rules.about(each["order"]).get("blocks_work")):
        ends = [visit["end"] for visit in visits if visit["order"] == task["order"] and visit["finishes"]]
        for visit in (each for each in rules.as_reached(visits) if each["turbine"] == task["turbine"]):
            is_free = rules.about(visit["order"]).get("blocks_work") or visit["end"] <= rules.midnight(task["fails"])
            assert is_free or (ends and ends[0] <= visit["start"]), visit


def _seats(rules, visits):
    return {
        (rules.day_of(visit, visit["start"]), visit["shift"], *seat)
        for visit in visits
        for seat in zip(visit["crews"], visit["vessels"], strict=True)
    }


def _check_vessel_cost(rules, done, cancelled, steps, kpis, last_day):
    shifts = defaultdict(set)
    for day, shift, _, vessel in _seats(rules, done + cancelled):
        shifts[day, vessel].add(shift)
    horizon = rules.study["backtest"].get("operating_days") or rules.study.get("planning", {}).get("horizon_days", 60)
    days = [kpis["scenario"] + timedelta(day) for day in range(min((last_day - kpis["scenario"]).days + 1, horizon))]
    chartered = {
        (day, name) for day in days for name, each in rules.vessels.items() if on_rota(day, each["on_charter"])
    }
    sent = chartered | shifts.keys()
    usd = sum(rules.terms(name, day)["day_usd"] for day, name in sent)
    usd += sum(rules.terms(name, day)["shift_usd"] * (len(own) - 1) for (day, name), own in shifts.items())
    rounding_usd = 0.01
    for name in rules.vessels:
        for step, following in pairwise(each for each in steps if each["vessel"] == name):
            terms = rules.terms(name, rules.day_of(step, step["time"]))
            if step["turbine"] and following["turbine"]:
                usd += terms["hour_usd"] * (
                    leg_of(rules, name, step["turbine"], following["turbine"], step["time"]) / HOUR
                )
            elif step["action"] != "return":
                usd += terms["hour_usd"] * terms["passage_hours"]
            rounding_usd += terms["hour_usd"] / 60  # each leg takes whole minutes
    rates = [rules.terms(name, day)["day_usd"] for name in rules.vessels for day in days]
    idle = kpis["vessel_rentals"] - len(sent)
    idle_usd = kpis["vessel_cost_usd"] - usd
    assert idle >= 0 and idle * min(rates) - 0.01 - rounding_usd / 30 <= idle_usd <= idle * max(rates) + rounding_usd
    assert kpis["vessel_dispatches"] == len({(day, vessel) for day, _, _, vessel in _seats(rules, done)})


def _check_costs(rules, done, cancelled, stopped, derates, task_usd, kpis):
    paid = defaultdict(float)
    for visit in done + cancelled:
        paid[rules.day_of(visit, visit["start"])] += len(visit["crews"]) * visit["work_minutes"] / 60
    for day, _, _, vessel in _seats(rules, done + cancelled):
        paid[day] += 2 * rules.terms(vessel, day)["passage_hours"]
    overtime = sum(
        max(0, hours - len(rules.crews_on(day)) * rules.crews["regular_hours"]) for day, hours in paid.items()
    )

    by_hour = defaultdict(list)
    for turbine, minutes in stopped.items():
        for minute in minutes:
            by_hour[minute.replace(minute=0)].append(turbine)
    derated_mwh = defaultdict(float)
    for minute, shares in derates.items():
        standing = {turbine for turbine, minutes in stopped.items() if minute in minutes}
        derated_mwh[minute.replace(minute=0)] += rules.derated_mw(minute.replace(minute=0), standing, shares) / 60
    lost_mwh, lost_usd = rules.loss(by_hour, 1 / 60, derated_mwh)
    worked = {
        (minute, turbine)
        for visit in done
        if (about := rules.about(visit["order"]))["stops_turbine"]
        or (visit["kind"] == "corrective" and not about.get("derates_to"))
        for turbine in rules.stopped_with(visit["turbine"])
        for minute in minutes_between(visit["start"], visit["end"])
    }
    crew_usd = rules.costs["crew_hour_usd"] * sum(paid.values()) + rules.costs["overtime_hour_usd"] * overtime
    yearly_usd = kpis["salary_cost_usd"] + kpis["fixed_cost_usd"] + kpis["damages_usd"]
    assert kpis["total_cost_usd"] == pytest.approx(
        yearly_usd + task_usd + crew_usd + kpis["vessel_cost_usd"] + lost_usd, abs=0.01
    )
    assert kpis["production_loss_mwh"] == pytest.approx(lost_mwh, abs=1e-4)
    assert kpis["downtime_minutes"] == sum(map(len, stopped.values()))
    assert kpis["downtime_h"] == math.ceil(kpis["downtime_minutes"] / 60)
    assert kpis["access_downtime_h"] == math.ceil((kpis["downtime_minutes"] - len(worked)) / 60)
    waiting_h = sum(hours for name, hours in kpis.items() if name.startswith("waiting_"))
    released_h = sum(kpis[f"waiting_{cause}_h"] for cause in ("waves", "wind", "darkness", "crews", "other"))
    assert kpis["access_downtime_h"] == waiting_h - kpis["waiting_other_h"] == released_h
    assert kpis["cancelled_tasks"] == len(cancelled)
