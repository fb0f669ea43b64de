"""Puts the studies' assets, jobs and resources together."""

import re
from dataclasses import replace

import dagster as dg

from host_pipeline.errors import InputError
from host_pipeline.orchestration import jobs
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.automation import automation
from host_pipeline.orchestration.by_hand import next_day_job, study_asset
from host_pipeline.orchestration.trials import backtest_trial_job, trial_job


def all_definitions(*setups: Setup) -> dg.Definitions:
    """The Dagster definitions of one study or several.

    With several, each farm's name goes before its asset keys, jobs, schedules and sensors.
    """
    if len(setups) > 1:
        setups = tuple(replace(each, farm=_prefix(each)) for each in setups)
        if len({each.farm for each in setups}) < len(setups):
            raise InputError("HOST_STUDY lists studies with the same name. Give each its own, at the top of its file.")
    return dg.Definitions.merge(jobs.shared(setups), *(part for setup in setups for part in _parts(setup)))


def _prefix(setup: Setup) -> str:
    """The study's name as a Python identifier, which Dagster's names must be."""
    name = setup.lake.study.name
    words = re.findall("[a-z0-9]+", name.lower() if name.isascii() else setup.lake.folder.name)
    if not words or not words[0].isidentifier():
        words.insert(0, "farm")
    return "_".join(words)


def _parts(setup: Setup) -> list[dg.Definitions]:
    """The jobs and the automation for which the study has the sections."""
    study = setup.lake.study
    parts = []
    if study.has_backtest:
        parts += [jobs.backtest(setup), jobs.compare(setup), jobs.choose(setup)]
        parts.append(dg.Definitions(jobs=[backtest_trial_job(setup)]))
    if study.weather.source != "none":
        parts.append(jobs.budget(setup))
    if study.operations or study.replayed_file:
        parts.append(jobs.statement(setup))
    if study.operations is not None:
        days = dg.DailyPartitionsDefinition(str(study.operations.first_day), timezone=study.farm.timezone, end_offset=2)
        daily = jobs.daily(replace(setup, takes_trials=True), days, study_asset(setup, days))
        by_hand = dg.Definitions(jobs=[next_day_job(setup), trial_job(setup, days)])
        plan_job = next(iter(daily.jobs or []))
        parts += [daily, by_hand, automation(setup, plan_job)]
    return parts
