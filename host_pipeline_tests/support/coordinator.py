"""A farm that is run through its files and a lake. Rules that share no code with it check every revision."""

import csv
import math
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from host_pipeline.cli import main
from host_pipeline.operations.inputs.known import LOADERS
from host_pipeline.orchestration.day_in_lake import plan_and_store, read_input
from host_pipeline.orchestration.lake.issued_plans import time_in_lake, would_rewrite_history
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.checker import StudyRules, is_in_bands
from host_pipeline_tests.support.farms import START, hourly_csv, steady, write_study
from host_pipeline_tests.support.route_checker import HOUR, LONG_AGO, check_day, check_rest, in_utc

DAY = (START + timedelta(30)).date()
ORDER_COLUMNS = [
    "order",
    "turbine",
    "type",
    "due",
    "failed",
    "repair_hours",
    "hours_done",
    "raised",
    "completed",
    "status",
    "earliest_start",
    "derated_to",
]
LOG_COLUMNS = [
    "entered",
    "event",
    "order",
    "vessel",
    "crew",
    "from",
    "to",
    "hours",
    "note",
    "turbine",
    "failed",
    "type",
    "derated_to",
]
_FILE_OF_INPUT = {"forecast": "forecast.csv", "buoy_weather": "weather.csv", "power_curves": "curve.csv"}
_READ = {}
TYPES = {
    "reset": {"repair_hours": 2},
    "repair": {"repair_hours": 7, "shortest_visit_hours": 2},
    "look": {"repair_hours": 0.5, "late_usd_per_day": 900},
    "grease": {"repair_hours": 3, "late_usd_per_day": 900},
    "upgrade": {"repair_hours": 6, "shortest_visit_hours": 2, "late_usd_per_day": 900},
    "lift": {"repair_hours": 4, "crews": 2, "max_wind_mps": 11, "late_usd_per_day": 900},
}
HELICOPTER = {
    "name": "Kite",
    "crew_seats": 1,
    "day_usd": 1000,
    "hour_usd": 1500,
    "passage_hours": 0.25,
    "speed_knots": 120,
    "transfer_minutes": 5,
    "max_wave_m": math.inf,
    "limits": {"visibility_m": {"min": 3000}},
}
SHIFTS = {"day": {"hours": [7, 19], "crews": [1, 2]}, "night": {"hours": [19, 7]}}


def at(clock, day=0):
    """On a farm whose clock is UTC."""
    return datetime.fromisoformat(f"{DAY + timedelta(day)} {clock}").replace(tzinfo=UTC)


def grid(turbines):
    across = math.ceil(math.sqrt(turbines))
    return {f"WT{n + 1}": [40 + n // across / 60, -73 + n % across / 46] for n in range(turbines)}


def backlog(count, turbines, seed, days=20):
    random, kinds = np.random.default_rng(seed), ["look", "grease", "grease", "upgrade", "upgrade", "lift"]
    return [
        {
            "order": f"WO-{number}",
            "turbine": f"WT{random.integers(turbines) + 1}",
            "type": str(random.choice(kinds)),
            "due": DAY + timedelta(int(random.integers(-1, days))),
        }
        for number in range(count)
    ]


def stopped(order, turbine, hours, **more):
    return {"order": order, "turbine": f"WT{turbine}", "failed": DAY - timedelta(1), "repair_hours": hours, **more}


def fleet(count, seats, **more):
    names = ["Petrel", "Tern", "Gannet"][:count]
    return [{"name": name, "crew_seats": seats, "passage_hours": 1, "day_usd": 3000, **more} for name in names]


@lru_cache(maxsize=8)
def _forecast_csv(**columns):
    return hourly_csv(**{name: np.frombuffer(values) for name, values in columns.items()})


class ForecastRules(StudyRules):
    def __init__(self, farm):
        super().__init__(farm.path)
        self._columns = {"wind_speed_mps": farm.wind, "wave_height_m": farm.wave} | farm.further

    def weather_at(self, hour):
        return {name: values[(hour - START) // HOUR] for name, values in self._columns.items()}

    def wind_at(self, hour):
        return self.weather_at(hour)["wind_speed_mps"]

    def calm(self, vessel, hour, turbine=None):
        return self.is_within(vessel, hour, self.wind_at(hour), self.weather_at(hour))


class Revision:
    def __init__(self, folder):
        self.folder = folder
        self.summary = self.table("plan_summary").row(0, named=True)
        self.visits, self.route = (in_utc(self.table(name).to_dicts()) for name in ("timetable", "route"))
        self.number, self.notes, self.alerts = (self.summary[name] for name in ("revision", "notes", "alerts"))
        self.briefing = (folder / "briefing.html").read_text(encoding="utf-8")
        self.waiting = {row["order"]: row for row in reversed(self.table("outlook").to_dicts())}
        self.by_order = {row["order"]: row for row in self.visits}

    def table(self, name):
        return pl.read_parquet(self.folder / f"{name}.parquet")

    def steps(self, action, crew):
        return [step for step in self.route if step["action"] == action and crew in step["crews"]]


def check_visits_of_each_order(rules, revision):
    assert rules.shifts or len(revision.by_order) == len(revision.visits), "an order has two visits in a day"
    for order in revision.by_order:
        own = sorted((each["start"], each["end"]) for each in revision.visits if each["order"] == order)
        assert all(end <= start for (_, end), (start, _) in pairwise(own)), f"{order} has two visits at once"


class Coordinator:
    def __init__(self, folder, orders, turbines=6, positions=True, further=None, **sections):
        """`further` gives other columns of the forecast, each with its usual value."""
        self.folder, self.orders, self.entries, self.issued = folder, list(orders), [], {}
        self.wind, self.wave = steady(75, wind=6.0)
        self.further = {name: np.full(len(self.wind), float(value)) for name, value in (further or {}).items()}
        usual = {
            "farm": {"turbines": turbines, "positions": grid(turbines) if positions else {}},
            "forecast": {"file": "forecast.csv", "days": 5},
            "operations": {"work_orders": "orders.csv", "log": "log.csv"},
            "access": {"daylight": [6, 19]},
            "crews": {"count": 4, "max_shift_hours": 12},
            "costs": {"preventive_usd": 0, "corrective_usd": 0, "crew_hour_usd": 20, "overtime_hour_usd": 0},
            "vessels": fleet(2, 2),
            "task_types": TYPES,
        }
        sections = usual | {
            name: usual.get(name, {}) | own if isinstance(own, dict) else own for name, own in sections.items()
        }
        self.path = write_study(folder, steady(75), backtest=None, **sections)
        self.lake, self.zone = folder / "lake", ZoneInfo(sections["farm"].get("timezone", "UTC"))
        ends = [each["hours"][1] for each in sections.get("shifts", {}).values() if each["hours"][1] < each["hours"][0]]
        self.night_hours = max(ends, default=0)

    def at(self, clock, day=0):
        """By this farm's clock."""
        return at(clock, day).replace(tzinfo=self.zone).astimezone(UTC)

    def end_of_absence(self, start, end):
        """One without a time for its end lasts until the shifts of its last day are over."""
        if isinstance(end, datetime):
            return end
        if end:
            return self.at(f"{self.night_hours:02}:00", (end - DAY).days + 1)
        night_ends = (self.at(f"{self.night_hours:02}:00", (start.date() - DAY).days + each) for each in range(-1, 3))
        return next(each for each in night_ends if each > start)

    def enter(self, entered, event, order=None, **cells):
        self.entries.append({"entered": entered, "event": event, "order": order, **cells})

    def close_the_sea(self, moment, hours=24):
        self.wave[(moment - START) // HOUR :][:hours] = 3

    def save(self):
        columns = {"wind": self.wind, "waves": self.wave} | self.further
        text = _forecast_csv(**{name: values.tobytes() for name, values in columns.items()})
        (self.folder / "forecast.csv").write_text(text)
        for name, columns, rows in (("orders", ORDER_COLUMNS, self.orders), ("log", LOG_COLUMNS, self.entries)):
            with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                (table := csv.DictWriter(file, columns, extrasaction="ignore")).writeheader()
                for row in rows:
                    table.writerow(
                        {key: self._written(each) if isinstance(each, datetime) else each for key, each in row.items()}
                    )

    def _written(self, moment):
        return f"{moment:%Y-%m-%d %H:%M}" if self.zone.key == "UTC" else moment.astimezone(self.zone).isoformat()

    def run(self, *arguments, day=0):
        self.save()
        return main(["plan", str(self.path), "--date", str(DAY + timedelta(day)), "--lake", str(self.lake), *arguments])

    def plans(self, day=0):
        return self.lake / "studies" / "test" / "plans" / str(DAY + timedelta(day))

    def issue(self, moment, day=0):
        """What the command does, without the second that Dagster takes."""
        self.save()
        lake = open_lake(str(self.lake), load_study(self.path, daily=True))
        when = time_in_lake(lake, DAY + timedelta(day), moment)
        assert not would_rewrite_history(lake, when)
        plan_and_store(lake, when, {name: self._read(name, lake, when) for name in LOADERS})

    def _read(self, name, lake, when):
        """Reading the weather takes longer than planning, so a file is read once for all farms that have it."""
        study, file = lake.study, self.folder / _FILE_OF_INPUT.get(name, "none")
        if not file.is_file() or "synthetic" in repr(study.weather) or study.forecast.source == "simulated":
            return read_input(name, lake, when, Downloads(lake.downloads))
        settings = study.model_dump_json(include={"farm", "weather", "forecast", "power_curve"})
        key = (
            name,
            file.read_bytes(),
            settings.replace(str(self.folder), ""),
            when.day,
            bool(study.called),
            repr(study.further_columns),
        )
        if key not in _READ:
            evening = replace(when, at=when.day_start - timedelta(hours=7))
            _READ[key] = read_input(name, lake, evening, Downloads(lake.downloads))
        return _READ[key]

    def plan(self, moment=None, *arguments, day=0, is_checked=True):
        """By default on the evening before. With arguments, through the command."""
        moment = moment or self.at("17:00", day - 1)
        if arguments:
            assert self.run("--at", f"{moment:%Y-%m-%d %H:%M}", *arguments, day=day) == 0
        else:
            self.issue(moment, day)
        revision = Revision(self.plans(day))
        if is_checked:  # the checker knows only the study and the log as they are now
            self._check(revision, moment, day)
        self.issued[day] = revision
        return revision

    def _absences(self, moment):
        """By vessel or crew: from when to when."""
        absences = defaultdict(list)
        for entry in (
            each for each in self.entries if isinstance(each["entered"], datetime) and each["entered"] <= moment
        ):
            who = entry.get("vessel") or entry.get("crew")
            if entry["event"] == "out":
                start = entry["from"] if isinstance(entry.get("from"), datetime) else entry["entered"]
                absences[who].append((start, self.end_of_absence(start, entry.get("to"))))
            elif entry["event"] == "clear" and who:
                absences[who] = [(start, min(end, entry["entered"])) for start, end in absences[who]]
        return absences

    def _check(self, revision, moment, day):
        rules, absences, alerts = (ForecastRules(self), self._absences(moment), " ".join(revision.alerts))

        def is_out(who, time):
            mother = rules.vessels.get(who, {}).get("launched_from")
            return any(start <= time < end for start, end in (*absences[who], *absences[mother]))

        in_distress = set(rules.vessels) if alerts else set()
        for crew in check_day(rules, revision.route, rules.as_reached(revision.visits), moment, in_distress):
            assert any(
                alert.startswith("Nobody can fetch") and str(crew) in alert.split(" from ")[0]
                for alert in revision.alerts
            ), f"crew {crew} is lost"
        for name in {step["vessel"] for step in revision.route}:
            last = [step for step in revision.route if step["vessel"] == name][-1]
            assert last["action"] == "return" or is_out(name, moment), f"{name} never comes home"
        if day - 1 in self.issued:
            check_rest(
                rules, [*self.issued[day - 1].route, *(step for step in revision.route if step["time"] >= moment)]
            )
        for step in (each for each in revision.route if each["time"] >= moment):
            assert not (is_out(step["vessel"], step["time"]) and step["action"] != "return"), step
            assert step["action"] in ("pick up", "return") or not any(
                is_out(crew, step["time"]) for crew in step["crews"]
            ), step
        self._check_visits(rules, revision, moment, is_out)
        offshore = [name for name, vessel in rules.vessels.items() if vessel.get("stays_offshore")]
        self._check_the_morning(offshore, revision, self.issued.get(day), moment)

    def _check_visits(self, rules, revision, moment, is_out):
        check_visits_of_each_order(rules, revision)
        for crew in range(1, rules.crews["count"] + 1):
            own = sorted((visit["start"], visit["end"]) for visit in revision.visits if crew in visit["crews"])
            assert all(end <= start for (_, end), (start, _) in pairwise(own)), f"crew {crew} does two jobs at once"
        types = {row["order"]: rules.study["task_types"].get(row.get("type"), {}) for row in self.orders}
        for visit in (each for each in revision.visits if each["end"] > moment):
            kind, start, last = (
                types.get(visit["order"], {}),
                max(visit["start"], moment),
                visit["end"] - timedelta(minutes=1),
            )
            assert len(visit["crews"]) == kind.get("crews", 1)
            assert not any(is_out(crew, time) for crew in visit["crews"] for time in (start, last)), visit
            assert max(rules.wind_at(start), rules.wind_at(last)) <= kind.get("max_wind_mps", 99), visit
            assert all(is_in_bands(rules.weather_at(each), kind.get("limits", {})) for each in (start, last)), visit
            assert "skill" not in kind or all(rules.has_skill(each, kind["skill"], last) for each in visit["crews"])
            assert (
                rules.positions
                or not visit["crews"]
                or rules.may_be_out(visit["vessel"], visit["turbine"], start, visit["end"])
            ), visit
            if visit["start"] >= moment and not visit["finishes"]:
                assert visit["work_minutes"] >= 60 * kind.get("shortest_visit_hours", 4), visit

    def _check_the_morning(self, offshore, revision, before, moment):
        """Nothing is put into the past, and with no news nothing is taken out of it. A shift may be extended."""

        def past(plan):
            steps = {
                (each["vessel"], each["time"], each["action"], each["turbine"], crew)
                for each in plan.route
                for crew in each["crews"]
                if each["time"] < moment and not (each["action"] == "return" and each["vessel"] in offshore)
            }
            return steps | {
                (each["order"], each["start"], *each["crews"]) for each in plan.visits if each["start"] < moment
            }

        issued, since = (past(before), before.summary["made_at"]) if before else (set(), LONG_AGO)
        assert past(revision) <= issued, past(revision) - issued
        late_news = [
            each
            for each in self.entries
            if isinstance(each["entered"], datetime)
            and since <= each["entered"] <= moment
            and (each["entered"] < moment or each.get("from"))
        ]
        assert late_news or past(revision) == issued, issued - past(revision)
