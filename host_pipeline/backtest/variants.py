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
    """Stores inputs and results, so that they need not be worked out again, and is told the progress.

    This base class stores nothing. The lake has a subclass that does.
    """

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
        """Takes each study under its variant's name, or under BASE."""
        self._studies = studies
        self._keeper = keeper
        self._workers = workers
        self._kpis: dict[tuple[str, date], pl.DataFrame] = {}
        self._inputs: dict[str, Inputs] = {}
        self._days: dict[str, list[date]] = {}
        first = next(iter(studies.values()))
        require_backtest(first)
        for name, study in studies.items():
            if _extent(study) != _extent(first):
                raise InputError(
                    f'{first.path}: variant "{name}" has other scenarios, operating_days or currency than the study, '
                    "so they cannot be paired. Change those for all of them at once."
                )
        self._twin: dict[str, str] = {}  # by study: the first one with the same settings, whose runs it shares
        first_alike: dict[str, str] = {}
        for name, study in studies.items():
            settings = study.model_dump_json(exclude_unset=True)
            first_alike.setdefault(settings, name)
            self._twin[name] = first_alike[settings]

    @property
    def count(self) -> int:
        """The number of scenarios that have been wanted of all the studies, counted as if no two were alike."""
        return sum(map(len, self._days.values()))

    def inputs_of(self, study: Study) -> Inputs:
        """The study's input tables, which are loaded once for all studies that read the same."""
        key = _sources_key(study)
        if key not in self._inputs:
            self._inputs[key] = self._keeper.sources(study) or _load(study, self._keeper)
            self._keeper.keep_sources(study, self._inputs[key])
        return self._inputs[key]

    def solve(self, wanted: Mapping[str, Sequence[date]], expected: int = 0) -> None:
        """Runs the wanted scenarios of each study, except those that the keeper has.

        Progress counts towards `expected` scenarios, if that is more than are wanted.
        """
        self._days |= {name: sorted({*self._days.get(name, ()), *days}) for name, days in wanted.items()}
        pairs = {(self._twin[name], day): None for name, days in wanted.items() for day in days}
        total = max(len(pairs.keys() | self._kpis), expected)
        missing: defaultdict[str, list[date]] = defaultdict(list)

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
        """The KPIs of each named study, in all the scenarios that have been wanted of it."""
        return {name: pl.concat([self._kpis[self._twin[name], day] for day in self._days[name]]) for name in names}


def variants_kpis(studies: Mapping[str, Study], keeper: Keeper, workers: str = "") -> ScenarioTables:
    """The KPIs of every scenario, by variant. The first of `studies` is BASE."""
    runs = VariantRuns(studies, keeper, workers)
    for study in studies.values():
        keeper.keep_sources(study, runs.inputs_of(study))
    runs.solve(dict.fromkeys(studies, studies[BASE].backtest.scenario_days))
    return runs.kpis(studies)


def _extent(study: Study) -> tuple[object, ...]:
    """The settings that studies must share for their scenarios to be paired."""
    return study.backtest.scenario_days, study.backtest.operating_days, study.currency


def _load(study: Study, keeper: Keeper) -> Inputs:
    try:
        return load_inputs(study, keeper.downloads(study))
    except InputError as error:
        if study.variant is None:
            raise
        raise InputError(f'{study.path}, with variant "{study.variant}": {error}') from error


def _sources_key(study: Study) -> str:
    """A text of all the settings that bear on which inputs are read. Studies with the same key share theirs."""
    sections = study.model_dump(
        mode="json", exclude_unset=True, include={"farm", "currency", "weather", "forecast", "prices", "power_curve"}
    )
    sections["further_columns"] = study.further_columns
    if export := study.replayed_file:  # its rows are checked against the task types, and chosen by the notice
        sections |= study.model_dump(mode="json", include={"task_types", "planning"})
        sections["export"] = export.model_dump(mode="json", exclude={"strategies"})
    return json.dumps(
        [sections, study.backtest.perfect_forecast, bool(study.called), scenario_span_days(study)], sort_keys=True
    )
