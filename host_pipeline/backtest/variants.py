"""Backtests a study and its variants together. They share their inputs, and one set of workers."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from host_pipeline.backtest.history import Scenario
from host_pipeline.backtest.results.kpis import scenario_kpis
from host_pipeline.backtest.scenario import ScenarioResult
from host_pipeline.backtest.site_data import Inputs, load_inputs, require_backtest, scenarios
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.conditions.coverage import scenario_span_days
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.settings import BASE, Study

ScenarioTables = dict[str, pl.DataFrame]


class Keeper:
    """Keeps nothing. The lake's own kind spares what it has already."""

    def downloads(self, study: Study) -> Downloads:
        return Downloads()

    def sources(self, study: Study) -> Inputs | None:
        return None

    def scenario(self, study: Study, day: date) -> ScenarioTables | None:
        return None

    def keep_sources(self, study: Study, sources: Inputs) -> None:
        pass

    def keep_scenario(self, study: Study, result: ScenarioResult) -> None:
        pass

    def progress(self, done: float, total: int) -> None:
        pass


class VariantRuns:
    """The scenarios that some studies have been through. Studies that are alike in every setting share theirs."""

    def __init__(self, studies: Mapping[str, Study], keeper: Keeper, workers: str) -> None:
        """Each is under its variant's name, or BASE."""
        self._studies = studies
        self._keeper = keeper
        self._workers = workers
        self._kpis = dict[tuple[str, date], pl.DataFrame]()
        self._inputs = dict[str, Inputs]()
        self._days = dict[str, list[date]]()
        first = next(iter(studies.values()))
        first_alike = dict[str, str]()
        require_backtest(first)
        for name, study in studies.items():
            if _extent(study) != _extent(first):
                raise InputError(
                    f'{first.path}: variant "{name}" has other scenarios, operating_days or currency than the study, '
                    "so they cannot be paired. Change those for all of them at once."
                )
        self._twin = {
            name: first_alike.setdefault(study.model_dump_json(exclude_unset=True), name)
            for name, study in studies.items()
        }

    @property
    def count(self) -> int:
        """As if no two were alike."""
        return sum(map(len, self._days.values()))

    def inputs_of(self, study: Study) -> Inputs:
        if (key := _sources_key(study)) not in self._inputs:
            self._inputs[key] = self._keeper.sources(study) or _load(study, self._keeper)
            self._keeper.keep_sources(study, self._inputs[key])
        return self._inputs[key]

    def solve(self, wanted: Mapping[str, Sequence[date]], expected: int = 0) -> None:
        """Those of the scenarios that the keeper does not have. Progress counts towards `expected`, if that is more."""
        self._days |= {name: sorted(days) for name, days in wanted.items()}
        pairs = {(self._twin[name], day): None for name, days in wanted.items() for day in days}
        total = max(len(pairs.keys() | self._kpis), expected)
        missing = defaultdict[str, list[date]](list)

        def note(name: str, day: date, tables: ScenarioTables) -> None:
            self._kpis[name, day] = scenario_kpis(self._studies[name], tables["daily_books"], tables["bounds"])
            self._keeper.progress(len(self._kpis), total)

        for name, day in (each for each in pairs if each not in self._kpis):
            self.inputs_of(self._studies[name])  # so that a fault in any input is told before anything is solved
            if tables := self._keeper.scenario(self._studies[name], day):
                note(name, day, tables)
            else:
                missing[name].append(day)

        def todo() -> Iterator[Scenario]:
            for name, days in missing.items():
                yield from scenarios(self._studies[name], self.inputs_of(self._studies[name]), days)

        def on_progress(share: float) -> None:
            self._keeper.progress(len(self._kpis) + share, total)

        failures = []
        for outcome in run_scenarios(todo(), sum(map(len, missing.values())), self._workers, on_progress):
            if isinstance(outcome, Failed):
                failures.append(outcome)
            else:
                self._keeper.keep_scenario(self._studies[outcome.variant or BASE], outcome)
                note(outcome.variant or BASE, outcome.scenario, outcome.tables)
        if failures:
            raise PipelineError(failure_text(failures))

    def kpis(self, names: Iterable[str]) -> ScenarioTables:
        """By study: of the scenarios that were last wanted of it."""
        return {name: pl.concat([self._kpis[self._twin[name], day] for day in self._days[name]]) for name in names}


def variants_kpis(studies: Mapping[str, Study], keeper: Keeper, workers: str = "") -> ScenarioTables:
    """By variant, of which the first is BASE."""
    runs = VariantRuns(studies, keeper, workers)
    for study in studies.values():
        keeper.keep_sources(study, runs.inputs_of(study))
    runs.solve(dict.fromkeys(studies, studies[BASE].backtest.scenario_days))
    return runs.kpis(studies)


def _extent(study: Study) -> tuple[object, ...]:
    return study.backtest.scenario_days, study.backtest.operating_days, study.currency


def _load(study: Study, keeper: Keeper) -> Inputs:
    try:
        return load_inputs(study, keeper.downloads(study))
    except InputError as error:
        if study.variant is None:
            raise
        raise InputError(f'{study.path}, with variant "{study.variant}": {error}') from error


def _sources_key(study: Study) -> str:
    """All that bears on what is read."""
    sections = study.model_dump(
        mode="json", exclude_unset=True, include={"farm", "currency", "weather", "forecast", "prices", "power_curve"}
    )
    if export := study.replayed_file:  # its rows are checked against the task types, and chosen by the notice
        sections |= study.model_dump(mode="json", include={"task_types", "planning"})
        sections["export"] = export.model_dump(mode="json", exclude={"strategies"})
    return json.dumps(
        [sections, study.backtest.perfect_forecast, bool(study.called), scenario_span_days(study)], sort_keys=True
    )
