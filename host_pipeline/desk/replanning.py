"""Shows what a change would do without writing anything, and issues it if that is still what it would do."""

import contextlib
import hashlib
import json
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import chain

import polars as pl

from host_pipeline import account
from host_pipeline.desk.log_writer import LogCells, log_as_it_is, log_path, with_entries
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.farm.record.advance import advanced
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.timetable import route_rows
from host_pipeline.files import File
from host_pipeline.operations.day_plan import DayPlan, EarlierPlans, make_day_plan
from host_pipeline.operations.inputs.known import LOADERS, Known, known_from
from host_pipeline.operations.issued.revisions import essentials
from host_pipeline.operations.plan_time import PlanTime, plan_time
from host_pipeline.operations.sketch import Sketch, sketch_of
from host_pipeline.orchestration.day_in_lake import Read, stored_for
from host_pipeline.orchestration.lake.issued_plans import days_to_replan, newest_plan
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.plans import planned_days, store_plan
from host_pipeline.orchestration.lake.records import past_of
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.orchestration.messages.delivery import deliver
from host_pipeline.orchestration.messages.recipients import NOTIFY, recipients
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.study.settings import Study

_SLOW_TO_CHANGE = ("buoy_weather", "prices", "power_curves", "recent_weather", "contract_year")
MOST_PLANS_KEPT = 12  # of the latest previews, each of which may hold a few days
PATIENCE_S = 30  # with a provider that fails, while someone waits


@dataclass(frozen=True, eq=False)
class Replan:
    """One day's new plan, with the issued plan that it would replace and the inputs that it was made from."""

    when: PlanTime
    before: IssuedPlan | None
    inputs: dict[str, Read]
    plan: DayPlan
    without_entries: Sketch | None  # how the day would stand at the same time, if that was asked for

    @property
    def is_new(self) -> bool:
        """Whether this is the day's first plan, or a new revision."""
        return self.before is None or self.plan.issued.revision != self.before.revision

    def denies_what_happened_by(self, present: datetime) -> bool:
        """Whether the replan calls off a step of the issued plan, such as a landing, whose time has come since."""

        def steps(plan: IssuedPlan) -> set[tuple[object, ...]]:
            timed = [
                (row["time"], row["vessel"], row["turbine"], *row["crews"]) for row in route_rows(plan.routed_trips)
            ]
            timed += [(visit.start, visit.order, visit.vessels, visit.crews) for visit in plan.visits]
            return {step for step in timed if self.when.at <= step[0] <= present}

        return self.before is not None and not steps(self.before) <= steps(self.plan.issued)

    @property
    def moves_anyone(self) -> bool:
        return self.is_new and (self.before is None or bool(self.plan.issued.differences))


@dataclass(frozen=True, eq=False)
class Preview:
    """What a change would write: the log with its entries, and the new plan of each day that it bears on."""

    log_before: File
    log: File  # as it would be
    replans: list[Replan]  # the earliest day first
    why_no_plan: str | None = None  # a change can go in the log all the same

    @property
    def stamp(self) -> str:
        """A hash that differs if the stored log, a day's issued revision or the outcome does."""
        seen = [
            (each.when.day, each.before and each.before.revision, essentials(each.plan.issued)) for each in self.replans
        ]
        return hashlib.sha256(self.log_before.data + json.dumps(seen, default=str).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class _KeptPlan:
    """A day's plan, with all that it was made from."""

    study: Study
    when: PlanTime
    past: EarlierPlans
    inputs: dict[str, Read]
    plan: DayPlan

    def is_from(self, study: Study, when: PlanTime, past: EarlierPlans, inputs: dict[str, Read]) -> bool:
        def is_same(one: Read, other: Read) -> bool:
            return one[0].equals(other[0]) and one[1] == other[1]

        is_same_record = (past.record, past.last) == (self.past.record, self.past.last)
        is_same_input = all(is_same(inputs[name], own) for name, own in self.inputs.items())
        is_same_study = study.model_dump_json() == self.study.model_dump_json()
        return when == self.when and is_same_record and is_same_input and is_same_study


@dataclass
class Planner:
    """Makes the desk's previews.

    It stays warm between requests: the search is compiled, and the inputs that change slowly are kept for the hour.
    """

    _busy: threading.Lock = field(default_factory=threading.Lock)
    _kept: dict[tuple[str, date], tuple[str, Read]] = field(default_factory=dict)
    _made: deque[_KeptPlan] = field(default_factory=lambda: deque(maxlen=MOST_PLANS_KEPT))

    def preview(
        self, lake: Lake, entries: Sequence[LogCells], day: date | None, at: datetime, priced: bool = False
    ) -> Preview:
        """Replans with those entries added to the log, and writes nothing.

        It covers `day` and any other that is issued and still to be sailed, since an entry holds for them all. With
        `priced`, it also finds what each day costs without the entries.
        """
        log = log_as_it_is(lake)
        changed = _checked(with_entries(log, entries, lake), len(entries), lake) if entries else log
        replans: list[Replan] = []
        try:
            with self._busy:
                for each in _days_to_revise(lake, day, at):
                    replans.append(self._replan(lake, each, at, changed, replans, log if priced and entries else None))
        except PipelineError as error:
            if not entries:
                raise
            return Preview(log, changed, [], str(error))
        if replans:
            _refuse_a_used_number(replans[0].inputs["log"][0], entries)
        return Preview(log, changed, replans)

    def _replan(
        self, lake: Lake, day: date, at: datetime, log: File, earlier: Sequence[Replan], old_log: File | None
    ) -> Replan:
        before = newest_plan(lake, day)
        if before and before.made_at:
            at = max(at, before.made_at)
        when = replace(plan_time(lake.study, day), at=at, is_past=False)
        past = past_of(lake, when)
        without_entries = None
        if old_log and before:
            # The issued figure is of another time and forecast.
            with contextlib.suppress(PipelineError):  # the entry may be what mends the log
                known = _known(self._inputs(lake, when, old_log, past.record))
                without_entries = sketch_of(lake.study, when, known, past.record, before)
        if earlier:  # it follows from their new plans, which are not stored yet
            new = [each.plan.issued for each in earlier]
            last = max(filter(None, [new[-1], past.last]), key=lambda plan: plan.day)
            past = replace(past, record=advanced(past.record, new), last=last)
        inputs = self._inputs(lake, when, log, past.record)
        return Replan(when, before, inputs, self._plan(lake.study, when, past, inputs), without_entries)

    def _plan(self, study: Study, when: PlanTime, past: EarlierPlans, inputs: dict[str, Read]) -> DayPlan:
        """The day's plan, reused if one was made from the same inputs.

        A search that its time limit cut short would not give the same plan again.
        """
        if made := next((each for each in self._made if each.is_from(study, when, past, inputs)), None):
            return made.plan
        self._made.append(_KeptPlan(study, when, past, inputs, make_day_plan(study, when, _known(inputs), past)))
        return self._made[-1].plan

    def _inputs(self, lake: Lake, when: PlanTime, log: File, record: Record) -> dict[str, Read]:
        downloads = Downloads(lake.downloads, Client(patience_s=PATIENCE_S), writes=False)
        stored = replace(stored_for(lake, when), record=lambda: record, log_with_changes=log if log.data else None)
        version = downloads.this_hour + lake.study.model_dump_json()
        inputs = {}
        self._kept = {key: each for key, each in self._kept.items() if each[0] == version}
        for name, load in LOADERS.items():
            if kept := self._kept.get((name, when.day)):
                inputs[name] = kept[1]
                continue
            with account.kept() as said:
                frame = load(lake.study, when, replace(downloads, client=Client(patience_s=PATIENCE_S)), stored)
            inputs[name] = frame, said
            if name in _SLOW_TO_CHANGE:
                self._kept[name, when.day] = version, inputs[name]
        return inputs


def _known(inputs: dict[str, Read]) -> Known:
    return known_from((frame for frame, _ in inputs.values()), [*chain(*(said for _, said in inputs.values()))])


def _days_to_revise(lake: Lake, day: date | None, at: datetime) -> list[date]:
    first = days_to_replan(lake, at)[0]
    days = {each for each in planned_days(lake) if each >= first and newest_plan(lake, each)}
    return sorted(days | {day} if day else days)


def _refuse_a_used_number(log: pl.DataFrame, entries: Sequence[LogCells]) -> None:
    """Raises an InputError if a new failure takes the number of an exported order.

    A plan would pass the failure over, since the work orders' row replaces it.
    """
    used = {name.casefold() for name in log.filter(event="new", in_file=True)["order"]}
    for order in (str(entry["order"]) for entry in entries if entry["event"] == "new"):
        if order.casefold() in used:
            raise InputError(f"The work orders have an order {order} already. Give this one its own number, or none.")


def _checked(log: File, added: int, lake: Lake) -> File:
    """The log, once its last `added` lines are found to have no fault.

    The desk never writes an entry that a plan would pass over.
    """
    with account.kept():
        rows = read_log(log, lake.study, ()).tail(added)
    # What a plan has seen must be possible to end, also under a name that the study no longer has.
    ends_an_old_name = pl.col("has_unknown_name") & pl.col("event").is_in(["clear", "back", "release"])
    if faults := rows.filter(~ends_an_old_name)["fault"].drop_nulls().to_list():
        raise InputError(f"That cannot be entered: {faults[0]}")
    return log


def store(lake: Lake, preview: Preview) -> bool:
    """Writes the preview's log and plans, and returns whether it did.

    It does not if the log has just been saved by hand, which takes no lock. The caller is otherwise the sole writer.
    The log goes first: after a kill, the desk offers to replan on its entries.
    """
    if log_as_it_is(lake) != preview.log_before:
        return False
    if preview.log != preview.log_before:
        lake.write({log_path(lake): preview.log.data})
    for replan in preview.replans:
        frames = {name: frame for name, (frame, _) in replan.inputs.items()}
        store_plan(lake, replan.when, frames, {name: said for name, (_, said) in replan.inputs.items()}, replan.plan)
    write_index(lake.root)
    return True


def send(lake: Lake, preview: Preview) -> tuple[int, list[str]]:
    """Sends the preview's plans, and returns how many messages went and what failed."""
    if not recipients(NOTIFY):
        return 0, []
    sent = 0
    faults = []
    for replan in preview.replans:
        try:
            sent += deliver(lake, replan.when.day)
        except PipelineError as error:
            faults.append(str(error))
    return sent, faults
