"""Checks each plan of a history against the log, the study and the plans before it. It uses none of the package.

- Each crew is in exactly one place, and one that is not brought home is named.
- What had happened is unchanged.
- No limit is passed without an alert, and each alert is true.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from host_pipeline_tests.support.coordinator import DAY, ForecastRules, check_visits_of_each_order
from host_pipeline_tests.support.route_checker import (
    HOUR,
    LONG_AGO,
    SLACK,
    check_departure,
    hours_between,
    in_order,
    leg_of,
    transfer_of,
)


@dataclass
class Absence:
    who: str | int
    start: datetime
    end: datetime
    is_ended_by_an_entry: bool


def _named(texts, words):
    """The crews in those of the texts that have the words."""
    lists = (re.search(r"crews? (\d+(?:, \d+)*)", text) for text in texts if words in text)
    return {int(crew) for found in lists if found for crew in found[1].split(", ")}


class HistoryChecker:
    def __init__(self, farm):
        self.farm, self.seen, self.plans, self.times, self.damaged = farm, [], {}, {}, {}
        self.homeless = {}  # by day and crew: the turbine, or the vessel, on which that day's last plan leaves it

    # What the log says. A line that a plan has seen counts for ever.

    def has_seen(self, entry):
        return any(entry is each for each in self.seen)

    def entries(self, now):
        unseen = (each for each in self.farm.entries if not (self.has_seen(each) or each.get("is_cut")))
        return sorted(
            (each for each in (*self.seen, *unseen) if each["entered"] <= now), key=lambda each: each["entered"]
        )

    def absences(self, now):
        found = []
        for entry in self.entries(now):
            who, entered = entry.get("vessel") or entry.get("crew"), entry["entered"]
            if entry["event"] == "out":
                start, end = entry["from"] if isinstance(entry.get("from"), datetime) else entered, entry.get("to")
                found.append(Absence(who, start, self.farm.end_of_absence(start, end), isinstance(end, datetime)))
            elif entry["event"] == "clear" and who:
                own = sorted(
                    (each for each in found if each.who == who and each.end > entered), key=lambda each: each.start
                )
                for each in [each for each in own if each.start <= entered] or own[:1]:
                    each.end, each.is_ended_by_an_entry = max(entered, each.start), True
        return [each for each in found if each.start < each.end]

    def holds(self, now):
        """By order: its last day on hold."""
        held = {}
        for entry in self.entries(now):
            if entry["event"] == "hold":
                held[entry["order"]] = max(
                    entry.get("to") or DAY + timedelta(99), held.get(entry["order"], DAY - timedelta(9))
                )
            elif entry["event"] == "clear":
                held.pop(entry["order"], None)
        return held

    def not_back(self, day, now):
        """The crews that are surely at sea from the days before that one, since no entry says otherwise."""
        found = set()
        for (its_day, crew), place in self.homeless.items():
            since = self.times[its_day]
            news = [
                each
                for each in self.entries(now)
                if each["entered"] > self.farm.at("00:00", its_day) and each["event"] in ("back", "clear")
            ]
            is_cleared = any(each.get("crew") == crew or each.get("vessel") == place for each in news)
            is_towed = any(
                each.who == place and each.is_ended_by_an_entry and each.end > since for each in self.absences(now)
            )
            found |= {crew} if its_day < day and not (is_cleared or is_towed) else set()
        return found

    # The lake.

    def stored_files(self):
        return {file: file.stat().st_mtime_ns for file in self.farm.plans().parent.rglob("*.*")}

    def damage(self, files, removes):
        for file in files:
            self.damaged.setdefault(file, file.read_bytes())
            file.unlink() if removes else file.write_bytes(file.read_bytes()[:40])

    def mend_the_lake(self):
        for file, data in self.damaged.items():
            if not file.exists() or file.stat().st_size <= 40:
                file.write_bytes(data)

    def check_refusal(self, error, stored, is_study_edited):
        assert self.stored_files() == stored, "a refused plan has changed the lake"
        has_a_cause = {
            "study.toml: the day is under way": is_study_edited,
            "study.toml: shifts.night: the other shifts list every crew": is_study_edited,
            "is made": is_study_edited or any(each.get("is_cut") for each in self.farm.entries) or self.damaged,
        }
        assert any(words in str(error) and cause for words, cause in has_a_cause.items()), error

    # A plan.

    def check(self, plan, day, now, stored):
        rules, absences = ForecastRules(self.farm), self.absences(now)

        def is_out(who, moment):
            mother = rules.vessels.get(who, {}).get("launched_from")
            return any(each.who in (who, mother) and each.start <= moment < each.end for each in absences)

        folder, written = self.farm.plans(day), self.stored_files()
        for file, mtime in stored.items():
            assert written[file] == mtime or file.parent == folder or folder / "inputs" in file.parents, (
                f"{file} was written again"
            )
        self._check_the_past(plan, day, now, rules)
        left_port = {crew: step["time"] for step in plan.route if step["action"] == "depart" for crew in step["crews"]}
        back = {
            each["crew"]: each["entered"]
            for each in self.entries(now)
            if each["event"] == "back" and each["entered"] > left_port.get(each["crew"], now)
        }
        whereabouts, trips = _follow(plan.route, back)
        self._check_whereabouts(plan, day, now, whereabouts, is_out)
        self._check_stranded(plan, now, whereabouts, rules, absences, is_out)
        _check_steps(plan, now, rules, is_out)
        _check_limits(plan, DAY + timedelta(day), now, trips, rules)
        self._check_work(plan, day, now, rules, is_out, back)
        self.homeless = {key: place for key, place in self.homeless.items() if key[0] != day}
        # A crew lives aboard a service vessel, and a craft that is only out with that is beside it.
        afloat = {each.who for each in absences if not rules.vessels.get(each.who, {}).get("stays_offshore")}
        self.homeless |= {(day, crew): at for crew, at in whereabouts.items() if at in afloat or at.startswith("WT")}
        self.plans[day], self.times[day] = plan, now
        self.seen = self.entries(now)

    def _check_the_past(self, plan, day, now, rules):
        """Nothing is put into the past. Only an absence or a record takes a step out, and none from before its time."""
        before, since = self.plans.get(day), self.times.get(day, LONG_AGO)
        assert plan.number - (before.number if before else 0) in (0, 1)

        def steps(revision, until):
            """A return is a forecast until a plan has seen it pass. A shift offshore may always be taken up again."""
            found = {
                (each["vessel"], each["time"], each["action"], each["turbine"], crew)
                for each in revision.route
                for crew in each["crews"] or [None]
                if each["time"] < until and each["action"] != "return"
            }
            return found | {
                (each["order"], each["start"], each["turbine"], *each["crews"])
                for each in revision.visits
                if each["start"] < until
            }

        assert steps(plan, now) <= (steps(before, now) if before else set()), "it has put something into the past"
        if before is None:
            return
        news = [each for each in self.entries(now) if each["entered"] > since and each["event"] not in ("new", "lock")]
        times = [
            min(each["entered"], each["from"]) if isinstance(each.get("from"), datetime) else each["entered"]
            for each in news
        ]
        sure_until = min([now, *times])
        assert steps(plan, sure_until) == steps(before, sure_until), "it has taken something out of the past"
        for visit in (each for each in before.visits if each["end"] <= min(sure_until, since)):
            same = next(
                each for each in plan.visits if (each["order"], each["start"]) == (visit["order"], visit["start"])
            )
            assert same["end"] == visit["end"] or same["end"] > min(sure_until, since), visit
        for step in (each for each in before.route if each["action"] == "return" and each["time"] < sure_until):
            assert step in plan.route or rules.vessels.get(step["vessel"], {}).get("stays_offshore"), step

    def _check_whereabouts(self, plan, day, now, whereabouts, is_out):
        on_turbines = {crew for crew, place in whereabouts.items() if place.startswith("WT")}
        assert on_turbines == _named(plan.alerts, "Nobody can fetch"), "a crew is left on a turbine, or said to be"
        assert whereabouts.keys() - on_turbines == _named(plan.notes, "is out of service at sea, with")
        for vessel in {step["vessel"] for step in plan.route}:
            last = [step for step in plan.route if step["vessel"] == vessel][-1]
            assert last["action"] == "return" or is_out(vessel, now), f"{vessel} never comes home"
        missing, named = self.not_back(day, now), _named(plan.notes, "no return on record")
        assert missing <= named, f"{missing - named} are not back, and the plan does not say so"
        sailing = {
            crew for step in plan.route if step["action"] == "depart" and step["time"] >= now for crew in step["crews"]
        }
        assert not sailing & named, "a crew that is not back leaves port"
        was_out = any(each["event"] == "out" and each.get("vessel") for each in self.entries(now))
        assert not named or was_out or self.homeless, "a crew is said not to be back, though nothing has kept it"

    def _check_stranded(self, plan, now, whereabouts, rules, absences, is_out):
        """No idle vessel could plainly fetch a crew of which the plan says that nobody can."""
        for turbine in {place for place in whereabouts.values() if place.startswith("WT")}:
            crews = sum(place == turbine for place in whereabouts.values())
            for name, vessel in rules.vessels.items():
                own = [step for step in plan.route if step["vessel"] == name]
                if own and own[-1]["action"] != "return":
                    continue
                passage = vessel["passage_hours"] * HOUR
                leaves = max([now, *(step["time"] for step in own)]) + timedelta(minutes=30)
                home = leaves + 2 * passage + transfer_of(rules, name) + timedelta(minutes=1)
                is_free = not any(
                    each.who in (name, vessel.get("launched_from")) and each.end > now for each in absences
                )
                is_able = (
                    is_free
                    and not vessel["unavailable"]
                    and vessel["crew_seats"] >= crews
                    and (home.date() == now.date() or bool(self.farm.night_hours))
                )
                is_safe = all(rules.calm(name, hour) for hour in hours_between(now, home))
                is_light = rules.may_be_out(name, turbine, leaves + passage, home - passage)
                assert not (is_able and is_safe and is_light), f"{name} could fetch from {turbine}"

    def _check_work(self, plan, day, now, rules, is_out, back):
        held, reports = (
            self.holds(now),
            {each["order"]: each["event"] for each in self.entries(now) if each["event"] in ("done", "left")},
        )
        rows = {row["order"]: row for row in self.farm.orders}
        check_visits_of_each_order(rules, plan)
        for crew in {crew for visit in plan.visits for crew in visit["crews"]}:
            own = sorted((visit["start"], visit["end"]) for visit in plan.visits if crew in visit["crews"])
            assert all(end <= start for (_, end), (start, _) in pairwise(own)), f"crew {crew} does two jobs at once"
        for visit in plan.visits:
            for crew in visit["crews"]:
                calls = [each for each in plan.route if crew in each["crews"] and each["turbine"]]
                last = [each for each in calls if (each["time"], each["action"]) <= (visit["start"], "drop off")]
                last = max(last, key=lambda each: (each["time"], each["action"] == "drop off"))
                assert (last["action"], last["turbine"]) == ("drop off", visit["turbine"]), visit
                assert not any(visit["start"] < each["time"] < visit["end"] for each in calls), visit
                assert visit["end"] <= back.get(crew, visit["end"]), visit
        for visit in (each for each in plan.visits if each["end"] > now):
            order, first, last = visit["order"], max(visit["start"], now), visit["end"] - SLACK
            row = rows.get(order, {"turbine": visit["turbine"]} if order.startswith("N") else {})
            assert held.get(order, DAY - timedelta(9)) < DAY + timedelta(day) and not row.get("status"), (
                f"{order} is on hold"
            )
            assert reports.get(order) != "done" and row.get("turbine") == visit["turbine"], visit
            assert len(visit["crews"]) >= 1 + (row.get("type") == "lift"), visit
            assert not any(is_out(crew, moment) for crew in visit["crews"] for moment in (first, last)), visit
            assert rules.may_be_out(visit["vessel"], visit["turbine"], first + SLACK, last), visit


def _follow(route, back):
    """Where each crew is that is not in port at the end, and each trip's steps with the state after them."""
    place, left_port, trips, at_sea = {}, {}, [], {}
    for step in in_order(route):
        vessel, crews = step["vessel"], set(step["crews"])
        place = {crew: where for crew, where in place.items() if crew not in back or back[crew] >= step["time"]}
        aboard = {crew for crew, where in place.items() if where == vessel}
        assert (vessel in at_sea) == (step["action"] != "depart"), f"{vessel} is in port and at sea"
        if step["action"] == "depart":
            assert crews.isdisjoint(left_port), f"a crew sails twice: {step}"
            left_port |= dict.fromkeys(crews, step["time"])
            place |= dict.fromkeys(crews, vessel)
            trips.append(at_sea.setdefault(vessel, []))
        elif step["action"] == "drop off":
            assert crews <= aboard, f"a crew is not aboard: {step}"
            place |= dict.fromkeys(crews, step["turbine"])
        elif step["action"] == "pick up":
            assert all(place.get(crew) == step["turbine"] for crew in crews), f"a crew is not there: {step}"
            place |= dict.fromkeys(crews, vessel)
        else:
            assert crews == aboard, f"it does not bring back those aboard: {step}"
            place = {crew: where for crew, where in place.items() if crew not in crews}
        at_sea[vessel].append(
            step | {"aboard": sum(where == vessel for where in place.values()), "places": dict(place)}
        )
        if step["action"] == "return":
            del at_sea[vessel]
    return {crew: where for crew, where in place.items() if crew not in back}, trips


def _check_steps(plan, now, rules, is_out):
    """Those to come. No alert excuses a transfer outside its limits, or a step by somebody who is out."""
    by_vessel = defaultdict(list)
    for step in plan.route:
        by_vessel[step["vessel"]].append(step)
    for name, steps in by_vessel.items():
        for last, step in pairwise([None, *steps]):
            if step["time"] < now or step["action"] == "return":
                continue
            assert not is_out(name, step["time"]), step
            if step["action"] == "depart":
                check_departure(rules, step)
            assert step["action"] == "pick up" or not any(is_out(crew, step["time"]) for crew in step["crews"]), step
            assert (
                step["action"] == "pick up"
                or not rules.vessels[name]["unavailable"]
                or step["time"].astimezone(rules.zone).date() not in rules.vessels[name]["unavailable"]
            ), step
            if step["turbine"]:
                transfer = transfer_of(rules, name)
                assert not transfer or rules.may_be_out(
                    name, step["turbine"], step["time"], step["time"] + transfer - SLACK
                ), step
                way = (
                    transfer + leg_of(rules, name, last["turbine"], step["turbine"], step["time"])
                    if last["turbine"]
                    else rules.vessels[name]["passage_hours"] * HOUR
                )
                assert step["time"] - last["time"] + SLACK >= way, f"{name} is too fast: {step}"


def _end_of_its_shift(departure, day, rules):
    """None without shifts. A night shift ends at midnight if its vessel is unavailable on the next day."""
    if not departure["shift"]:
        return None
    end = rules.shift_span(departure["shift"], day)[1]
    next_day = day + timedelta(1)
    if next_day in rules.vessels[departure["vessel"]].get("unavailable", ()):
        return min(end, datetime.combine(next_day, datetime.min.time(), rules.zone))
    return end


def _check_limits(plan, day, now, trips, rules):
    """Each is passed if and only if an alert says so. A vessel that passes one does no more than fetch crews."""
    late, rough, full, far = set(), set(), set(), set()
    for trip in (each for each in trips if each[-1]["action"] == "return" and each[-1]["time"] > now):
        name, end = trip[0]["vessel"], trip[-1]
        vessel, to_come = rules.vessels[name], [step for step in trip if step["time"] >= now]
        shift = rules.crews["max_shift_hours"] * HOUR
        # A crew keeps to the end of its own shift, on whichever vessel it comes home.
        shift_ends = {
            crew: min(step["time"] + shift, _end_of_its_shift(step, day, rules) or step["time"] + shift)
            for step in plan.route
            if step["action"] == "depart"
            for crew in step["crews"]
        }
        its_late = {crew for crew in end["crews"] if end["time"] > shift_ends[crew]}
        hours = hours_between(max(now, trip[0]["time"]) + SLACK, end["time"] - SLACK)
        is_rough = not vessel.get("stays_offshore") and not all(rules.calm(name, hour) for hour in hours)
        late, rough = late | its_late, rough | ({name} if is_rough else set())
        full |= (
            {name}
            if max(step["aboard"] for step in to_come) > vessel["crew_seats"]
            or len(end["crews"]) > vessel["crew_seats"]
            else set()
        )
        assert not is_rough or trip[0]["time"] < now, f"{name} leaves port into a rough sea"
        if its_late or is_rough:
            assert all(step["action"] != "drop off" for step in to_come), (
                f"{name} is late or in a rough sea, and lands a crew"
            )
            assert not any(visit["end"] > now and set(visit["crews"]) & set(end["crews"]) for visit in plan.visits), (
                f"{name} is late or in a rough sea, and its crews work on"
            )
        landed = set()
        for step in trip:
            landed = landed | set(step["crews"]) if step["action"] == "drop off" else landed
            places = [step["places"][crew] for crew in landed if step["places"].get(crew, "").startswith("WT")]
            reach = timedelta(minutes=rules.crews.get("max_reach_minutes", 1e6)) + SLACK
            is_far = (
                step["turbine"]
                and step["time"] >= now
                and any(leg_of(rules, name, step["turbine"], each, step["time"]) > reach for each in places)
            )
            far |= {name} if is_far else set()

    def vessels(words):
        return {
            name
            for name in rules.vessels
            for alert in plan.alerts
            if re.match(rf"{name} (?!II)", alert) and words in alert
        }

    assert late == _named(plan.alerts, "after the end of the shift")
    assert rough == vessels("Tell the master now.") - vessels("seats for") or rough == vessels("outside its limits")
    assert full == vessels("seats for")
    assert far <= vessels("minutes from")
