"""Backtests a study and its variants together. They share their inputs, and one set of workers."""

import json
from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from host_pipeline.backtest.kpis import scenario_kpis
from host_pipeline.backtest.roll import Scenario
from host_pipeline.backtest.scenario import Result
from host_pipeline.backtest.site_data import Inputs, load_inputs, require_backtest, scenarios
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.conditions.coverage import scenario_span_days
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.settings import BASE, Study

Tables = dict[str, pl.DataFrame]


class Keeper:
    """Keeps nothing. The lake's own kind spares what it has already."""

    def downloads(self, study: Study) -> Downloads:
        return Downloads()

    def sources(self, study: Study) -> Inputs | None:
        return None

    def scenario(self, study: Study, day: date) -> Tables | None:
        return None

    def keep_sources(self, study: Study, sources: Inputs) -> None:
        pass

    def keep_scenario(self, study: Study, result: Result) -> None:
        pass

    def progress(self, done: float, total: int) -> None:
        pass


def variants_kpis(studies: Mapping[str, Study], keeper: Keeper, workers: str = "") -> Tables:
    """By variant, of which the first is BASE."""
    base, done, shared = studies[BASE], dict[tuple[str, date], pl.DataFrame](), dict[str, Inputs]()
    require_backtest(base)
    days, twins = base.backtest.scenario_days, dict[str, str]()
    for name, study in studies.items():
        if _extent(study) != _extent(base):
            raise InputError(
                f'{base.path}: variant "{name}" has other scenarios, operating_days or currency than the study, so '
                "they cannot be paired. Change those for all, with --set."
            )
        twins.setdefault(study.model_dump_json(exclude_unset=True), name)
    total = len(twins) * len(days)

    def note(name: str, day: date, tables: Tables) -> None:
        done[name, day] = scenario_kpis(studies[name], tables["daily_books"], tables["bounds"])
        keeper.progress(len(done), total)

    for name in twins.values():
        key = _sources_key(study := studies[name])
        shared[key] = shared.get(key) or keeper.sources(study) or _load(study, keeper)
        keeper.keep_sources(study, shared[key])
        for day in days:
            if tables := keeper.scenario(study, day):
                note(name, day, tables)
    missing = {name: [day for day in days if (name, day) not in done] for name in twins.values()}

    def todo() -> Iterator[Scenario]:
        for name in filter(missing.get, missing):
            yield from scenarios(studies[name], shared[_sources_key(studies[name])], missing[name])

    failures = []
    for outcome in run_scenarios(
        todo(), sum(map(len, missing.values())), workers, lambda share: keeper.progress(len(done) + share, total)
    ):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            keeper.keep_scenario(studies[outcome.variant or BASE], outcome)
            note(outcome.variant or BASE, outcome.scenario, outcome.tables)
    if failures:
        raise PipelineError(failure_text(failures))
    twin_of = {name: twins[study.model_dump_json(exclude_unset=True)] for name, study in studies.items()}
    return {name: pl.concat([done[twin, day] for day in days]) for name, twin in twin_of.items()}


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
