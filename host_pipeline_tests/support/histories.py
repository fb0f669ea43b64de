"""Several days of random events on a small farm, with a plan after most of them. The history checker follows each."""

import copy
import tomllib
from datetime import timedelta

import numpy as np

from host_pipeline import PipelineError
from host_pipeline_tests.support.coordinator import DAY, SHIFTS, Coordinator, Revision, at, fleet, stopped
from host_pipeline_tests.support.farms import toml
from host_pipeline_tests.support.history_checker import HistoryChecker

MINUTE = timedelta(minutes=1)
SERVICE_VESSEL = {"name": "Petrel", "crew_seats": 4, "stays_offshore": True, "speed_knots": 8, "day_usd": 20_000}
CRAFT = {"name": "Tern", "crew_seats": 2, "launched_from": "Petrel", "day_usd": 500}
FARMS = {
    "port": {"vessels": fleet(2, 2)},
    "roomy port": {"vessels": fleet(3, 3), "crews": {"count": 5, "min_rest_hours": 11, "max_reach_minutes": 6}},
    "service vessel": {"vessels": [SERVICE_VESSEL, CRAFT]},
    "no positions": {"vessels": fleet(2, 2), "positions": False},
}
_BY_NIGHT = {"vessels": fleet(2, 2, daylight=[0, 24]), "shifts": SHIFTS, "crews": {"min_rest_hours": 11}}
# The clocks go back in Sydney, and forward in Mexico City, in the night that begins on day 3.
NIGHT_FARMS = {
    "night": _BY_NIGHT,
    "long night": _BY_NIGHT | {"farm": {"timezone": "Australia/Sydney"}},
    "short night": _BY_NIGHT | {"farm": {"timezone": "America/Mexico_City"}},
}


class History:
    """Each method in EVENTS is something that happens at `self.now`."""

    def __init__(self, folder, kind, seed):
        self.random, self.told = np.random.default_rng(seed), [f"{kind}, seed {seed}"]
        orders = [stopped(name, 1 + number, self.pick([3, 7, 9])) for number, name in enumerate("ABC")]
        orders += [stopped("D", 4, 20, type="repair"), {"order": "E", "turbine": "WT5", "type": "lift", "due": DAY}]
        sections = copy.deepcopy((FARMS | NIGHT_FARMS)[kind])
        orders = orders if sections.get("positions", True) else orders[:3]
        self.first_day = 3 if "farm" in sections else 0
        if kind in NIGHT_FARMS:
            orders += [stopped(name, 1 + number, 30, type="repair") for number, name in enumerate("FGH")]
        self.farm = Coordinator(folder, orders, planning={"horizon_days": 11}, **sections)
        self.first_study = tomllib.loads(self.farm.path.read_text())
        self.study, self.planned_under, self.has_edited_the_study = self.first_study, {}, False
        self.checker, self.day = HistoryChecker(self.farm), self.first_day
        self.now = self.farm.at("17:00", self.day - 1)

    @property
    def today(self):
        return self.now.astimezone(self.farm.zone).date()

    def pick(self, choices):
        return list(choices)[self.random.integers(len(choices))]

    def happens(self, chance):
        return self.random.random() < chance

    def live(self, days=2, events_a_day=4):
        try:
            self.plan(self.day)
            for day in range(self.first_day, self.first_day + days):
                self.day = day
                (self._live_the_night if self.farm.night_hours else self._live_the_day)(events_a_day)
            self.now = max(self.farm.at("06:30", self.day + 1), self.now + MINUTE)
            self.plan(self.day + 1)
        except Exception as error:
            error.add_note("\n".join(self.told))
            raise

    def _live_the_day(self, events):
        """Events come in bursts. Tomorrow is first planned at any hour of the afternoon."""
        self.now, evening = at("03:00", self.day), at("14:00", self.day) + self.pick(range(7 * 60)) * MINUTE
        for left in range(events, 0, -1):
            rest_of_the_day = (at("20:00", self.day) - self.now) // MINUTE
            gap = (
                self.pick([1, 3, 20])
                if self.happens(0.3)
                else self.pick(range(1, max(2 * rest_of_the_day // (left + 1), 2)))
            )
            self.now += gap * MINUTE
            self.pick(EVENTS)(self)
            if self.happens(0.85):
                self.plan(self.day)
            if self.now > evening and self.happens(0.7):
                self.plan(self.day + 1)
        self.now = max(self.now + MINUTE, evening)
        self.plan(self.day + 1)

    def _live_the_night(self, events):
        """Events come from the afternoon to the next morning, and tomorrow is planned while the night shift is out."""
        first = max(self.farm.at("15:00", self.day), self.now)
        minutes = range(1, (self.farm.at("06:00", self.day + 1) - first) // MINUTE)
        for minute in sorted(self.random.choice(minutes, events + 1, replace=False).tolist()):
            self.now = first + minute * MINUTE
            self.pick(EVENTS)(self)
            if self.happens(0.85):
                self.plan(self.day)
            if self.happens(0.4):
                self.plan(self.day + 1)
        self.now += MINUTE
        self.plan(self.day + 1)

    def plan(self, day):
        """A plan that is refused must leave the last one. Then the coordinator restores the files, and tries again."""
        self.told.append(f"{self.now:%d %H:%M} plan day {day}")
        studies = [self.study, *reversed(self.planned_under.values()), self.first_study]
        for turn, study in enumerate(studies):
            stored = self.checker.stored_files()
            try:
                self._write_study(study)
                self.farm.issue(self.now, day)
                break
            except PipelineError as error:
                self.told.append(f"  refused: {error}")
                self.checker.check_refusal(error, stored, is_study_edited=self.has_edited_the_study)
                if turn == len(studies) - 1:
                    return
                self.farm.entries = [entry for entry in self.farm.entries if not entry.get("is_cut")]
                self.checker.mend_the_lake()
        self.planned_under[day] = self.study
        revision = Revision(self.farm.plans(day))
        self.told += [f"  revision {revision.number}", *(f"  ! {alert}" for alert in revision.alerts)]
        self.told += [
            f"    {step['vessel']} {step['time']:%H:%M} {step['action']} {step['turbine'] or ''} {step['crews']}"
            for step in revision.route
        ]
        self.told += [
            f"    {each['order']} {each['start']:%H:%M}-{each['end']:%H:%M} {each['crews']}" for each in revision.visits
        ]
        self.checker.check(revision, day, self.now, stored)

    # The log.

    def enter(self, event, order=None, **cells):
        self.told.append(
            f"{self.now:%d %H:%M} {event} {order or ''} { {name: str(each) for name, each in cells.items()} }"
        )
        self.farm.enter(self.now, event, order, **cells)

    def a_vessel(self):
        return {"vessel": self.pick([each["name"] for each in self.study["vessels"]])}

    def a_crew(self):
        return {"crew": 1 + self.pick(range(self.study["crews"]["count"]))}

    def an_order(self):
        """Mostly one that is being worked on."""
        plan = self.checker.plans.get(self.day)
        at_work = [each["order"] for each in plan.visits if each["start"] < self.now < each["end"]] if plan else []
        return self.pick(at_work if at_work and self.happens(0.7) else [row["order"] for row in self.farm.orders])

    def _out(self, who):
        start = self.pick(
            [None, None, self.today, self.now - 20 * MINUTE, self.now + 5 * MINUTE, self.now + 120 * MINUTE]
        )
        first = start if isinstance(start, type(self.now)) else self.now
        end = self.pick(
            [None, None, self.today + timedelta(1), *(max(first, self.now) + each * MINUTE for each in (10, 60, 200))]
        )
        self.enter("out", **who, **{"from": start, "to": end})

    def vessel_out(self):
        self._out(self.a_vessel())

    def crew_out(self):
        self._out(self.a_crew())

    def put_back(self):
        if absent := [each.who for each in self.checker.absences(self.now) if each.end > self.now]:
            who = self.pick(absent)
            return self.enter("clear", **{"vessel" if isinstance(who, str) else "crew": who})
        return self.vessel_out()

    def rescue(self):
        if lost := sorted(self.checker.not_back(self.day + 1, self.now)):
            return self.enter("back", crew=self.pick(lost))
        return self.put_back()

    def failure(self):
        self.enter(
            "new",
            f"N{self.now:%d%H%M}",
            turbine=f"WT{1 + self.pick(range(6))}",
            hours=self.pick([1, 6]),
            failed=self.now,
        )

    def hold(self):
        self.enter("hold", self.an_order(), to=self.pick([None, self.today, self.today + timedelta(1)]))

    def lift(self):
        held = sorted(self.checker.holds(self.now))
        return self.enter("clear", self.pick(held)) if held else self.hold()

    def record(self):
        hours = self.pick([None, 1, 5])
        self.enter("left" if hours else "done", self.an_order(), hours=hours)

    def lock(self):
        self.enter("lock", self.an_order(), **self.pick([self.a_vessel(), self.a_crew()]), **{"from": self.today})

    def weather(self):
        start, hours = self.now.replace(minute=0) + timedelta(hours=self.pick(range(4))), self.pick(range(1, 10))
        self.told.append(f"{self.now:%d %H:%M} rough from {start:%H:%M} for {hours} h")
        self.farm.close_the_sea(start, hours)

    # Edits.

    def _write_study(self, study):
        self.study = study
        self.farm.path.write_text("".join(f"{name} = {toml(each)}\n" for name, each in study.items()))

    def edit_the_study(self):
        study, what = copy.deepcopy(self.study), self.pick(["seats", "count", "shift", "order", "name", "unavailable"])
        vessel = self.pick(study["vessels"])
        match what:
            case "seats":
                vessel["crew_seats"] = self.pick([1, 4])
            case "count":
                study["crews"]["count"] = self.pick([2, 6])
            case "shift":
                study["crews"]["max_shift_hours"] = self.pick([9, 14])
            case "order":
                study["vessels"].reverse()
            case "name" if not vessel.get("stays_offshore"):
                vessel["name"] += " II"
            case "unavailable":
                vessel["unavailable"] = [self.today]
        self.told.append(f"{self.now:%d %H:%M} study: {what}: {study['vessels']} {study['crews']}")
        self._write_study(study)
        self.has_edited_the_study = True

    def edit_the_export(self):
        name, rows = self.an_order(), self.farm.orders
        change = self.pick(
            [
                {"turbine": "WT6"},
                {"hours_done": 2},
                {"status": "hold"},
                {"status": "closed"},
                {"type": "lift"},
                {"repair_hours": 1},
                None,
            ]
        )
        self.told.append(f"{self.now:%d %H:%M} export: {name} {change}")
        self.farm.orders = [
            row | change if row["order"] == name else row for row in rows if change or row["order"] != name
        ] or rows

    def edit_the_log(self):
        """Only lines that a plan has seen, since nobody can know of the others."""
        if not (seen := [entry for entry in self.farm.entries if self.checker.has_seen(entry)]):
            return self.hold()
        entry, what = self.pick(seen), self.pick(["lose", "empty", "cut", "shorten", "note", "move"])
        self.told.append(f"{self.now:%d %H:%M} log: {what} {entry}")
        at_line, entries = next(at for at, each in enumerate(self.farm.entries) if each is entry), self.farm.entries
        match what:
            case "lose":
                del entries[at_line]
            case "empty":
                entries[:] = [each for each in entries if not self.checker.has_seen(each)]
            case "cut":
                entries[at_line] = {"entered": entry["entered"], "event": entry["event"][:2], "is_cut": True}
            case "shorten" if (
                entry["event"] == "hold" and entry["entered"].astimezone(self.farm.zone).date() == self.today
            ):
                entries[at_line] = entry | {"to": self.today}
            case "note":
                entry["note"] = "Checked"
            case "move":
                entries.append(entries.pop(at_line))
        return None

    def damage(self):
        day = self.pick(sorted(self.checker.plans))
        name = self.pick(
            ["route.parquet", "timetable.parquet", "issued.json", "record.json", "plan.json", "log.parquet", "*"]
        )
        files = sorted(self.farm.plans(day).rglob(name) if self.happens(0.5) else self.farm.plans(day).glob(name))
        self.told.append(f"{self.now:%d %H:%M} damage day {day}: {name}, {len(files)} file(s)")
        self.checker.damage([file for file in files if file.is_file()], removes=self.happens(0.3) and name != "*")


EVENTS = [
    *[History.vessel_out] * 4,
    *[History.put_back] * 3,
    *[History.failure, History.edit_the_study, History.edit_the_log, History.record] * 2,
    *[History.crew_out, History.rescue, History.hold, History.lift, History.lock, History.weather],
    *[History.edit_the_export, History.damage],
]
