"""What is tried, in turn, when the usual runs leave a team on its turbine. Each measure offers other runs to search."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from host_pipeline.farm.state import Team
from host_pipeline.farm.travel import passage_minutes
from host_pipeline.farm.windows import spell_ends
from host_pipeline.planning.trips.chart import Chart
from host_pipeline.planning.trips.records import DAY_END
from host_pipeline.planning.trips.runs import Run

Runs = tuple[Run, ...]
# Not tuned.
LEG_ALLOWANCE_MINUTES = 20  # for each team that a second run fetches, besides its transfer
SPARE_MINUTES = 60  # by which a second run would rather be early


def second_runs(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """A vessel with too few seats takes its own crews home early, and comes back for the others."""
    resources, conditions, runs = chart.problem.resources, chart.conditions, chart.runs
    orphans = [team for team in chart.teams if chart.is_orphan(team)]
    # The search may have given an orphan the seat of one of the vessel's own crews.
    if not (orphans := [team for team in orphans if team in stranded] or orphans[: len(stranded)]):
        return
    for spare in (SPARE_MINUTES, 0):
        for number, run in enumerate(runs):
            passage, transfer = passage_minutes(run.vessel, resources), resources.transfer_minutes[run.vessel]
            safe_until = 60 * spell_ends(conditions.limits.passage_ok[run.vessel], conditions.calendar)[run.ready // 60]
            home_by = min(safe_until, run.back_by, *(chart.shift_end(crew) for team in orphans for crew in team.crews))
            last_transfer_ends = min(conditions.dawn_and_dusk_of(run.vessel)[1, 0], home_by - passage)
            leaves = int(last_transfer_ends - len(orphans) * (transfer + LEG_ALLOWANCE_MINUTES) - passage - spare)
            if leaves > run.ready + passage:
                again = Run(run.vessel, leaves, run.back_by, fetches_only=True)
                yield (*runs[:number], replace(run, back_by=leaves), *runs[number + 1 :], again)


def distress(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """A late return, or a rough one, is better than a night on a turbine.

    Transfers still keep their limits, and a vessel makes none once the log has it out.
    """
    own, resources = {team.vessel for team in stranded}, chart.problem.resources

    def pressed(run: Run) -> Run:
        home_by = int(resources.vessel_hours.back_by[run.vessel, chart.day]) + passage_minutes(run.vessel, resources)
        return replace(run, in_distress=True, back_by=min(home_by, DAY_END))

    at_sea = [run for run in chart.runs if run.departed is not None]
    for hard_pressed in ([run for run in at_sea if run.vessel in own], at_sea):
        if hard_pressed:
            yield tuple(pressed(run) if run in hard_pressed else run for run in chart.runs)


# One second run may not be enough.
MEASURES: tuple[Callable[[Chart, Sequence[Team]], Iterator[Runs]], ...] = (second_runs, second_runs, distress)
