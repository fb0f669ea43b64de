"""What is tried, in turn, when the usual runs leave a team on its turbine. Each measure offers other runs to search."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from host_pipeline.farm.state import LONGEST_WAIT, Team
from host_pipeline.farm.travel import passage_minutes
from host_pipeline.farm.windows import spell_ends
from host_pipeline.planning.trips.chart import Chart
from host_pipeline.planning.trips.records import DAY_END
from host_pipeline.planning.trips.runs import Run

Runs = tuple[Run, ...]
Measure = Callable[[Chart, Sequence[Team]], Iterator[Runs]]
# Not tuned.
LEG_ALLOWANCE_MINUTES = 20  # for each team that a second run fetches, besides its transfer
SPARE_MINUTES = 60  # by which a second run would rather be early


def short_outages(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """A vessel that is soon to be out for a short time waits at sea until that is over."""
    return _after_outages(chart, stranded, is_short=True)


def long_outages(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """Likewise for a longer time, though then its crews stop work."""
    return _after_outages(chart, stranded, is_short=False)


def _after_outages(chart: Chart, stranded: Sequence[Team], is_short: bool) -> Iterator[Runs]:
    state, own = chart.problem.state, {team.vessel for team in stranded}
    for number, run in enumerate(chart.runs):
        outage = state.outage(run.vessel, chart.conditions.calendar.moment_at(run.ready))
        if not (outage and run.vessel in own and run.departed is not None and (trip := state.at_sea(run.vessel))):
            continue
        ready, following = chart.minute_of(outage[1]), state.outage(run.vessel, outage[1])
        if (outage[1] - outage[0] <= LONGEST_WAIT) == is_short and ready < 60 * chart.conditions.calendar.hours:
            shifts_end = map(chart.problem.shift_end, trip.aboard_at_the_end)
            back_by = min([chart.minute_of(following[0]) if following else DAY_END, *shifts_end])
            waiting = replace(run, ready=ready, back_by=back_by, is_away=run.is_away or not is_short)
            yield (*chart.runs[:number], waiting, *chart.runs[number + 1 :])
            if not is_short:
                yield (*chart.runs[:number], _pressed(waiting, chart), *chart.runs[number + 1 :])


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
            home_by = min(
                safe_until, run.back_by, *(chart.problem.shift_end(crew) for team in orphans for crew in team.crews)
            )
            last_transfer_ends = min(conditions.dawn_and_dusk_of(run.vessel)[1, 0], home_by - passage)
            leaves = int(last_transfer_ends - len(orphans) * (transfer + LEG_ALLOWANCE_MINUTES) - passage - spare)
            if leaves > run.ready + passage:
                again = Run(run.vessel, leaves, run.back_by, fetches_only=True)
                yield (*runs[:number], replace(run, back_by=leaves), *runs[number + 1 :], again)


def _pressed(run: Run, chart: Chart) -> Run:
    """Transfers still keep their limits, and a vessel makes none once the log has it out."""
    state, calendar = chart.problem.state, chart.conditions.calendar
    outage = state.outage(run.vessel, calendar.moment_at(run.ready))
    in_service_until = chart.minute_of(outage[0]) if outage else DAY_END
    if run.departed is None:
        return replace(run, in_distress=True, fetches_only=True, back_by=in_service_until)
    home_by = in_service_until + passage_minutes(run.vessel, chart.problem.resources)
    return replace(run, in_distress=True, back_by=min(home_by, DAY_END))


def distress(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """A late return, or a rough one, is better than a night on a turbine. The fewest vessels are pressed first."""
    own, resources = {team.vessel for team in stranded}, chart.problem.resources
    at_sea = [run for run in chart.runs if run.departed is not None]
    last_runs = {run.vessel: run for run in chart.runs}.values()
    in_port = sorted(
        (run for run in last_runs if run.departed is None),
        key=lambda run: run.ready + 2 * passage_minutes(run.vessel, resources),
    )
    is_second = [run for run in in_port if sum(each.vessel == run.vessel for each in chart.runs) > 1]
    only_runs = [run for run in at_sea if not any(each.vessel == run.vessel for each in is_second)]
    own_runs = [run for run in only_runs if run.vessel in own]
    tried: list[list[Run]] = [[]]
    for hard_pressed in (own_runs, only_runs, *([*own_runs, run] for run in in_port), [*only_runs, *in_port]):
        if hard_pressed not in tried:
            tried.append(hard_pressed)
            yield tuple(_pressed(run, chart) if run in hard_pressed else run for run in chart.runs)


def late_second_runs(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """A vessel with too few seats goes home with all that it can take, and comes back past the others' shift."""
    resources, runs = chart.problem.resources, chart.runs
    for run in {run.vessel: run for run in runs}.values():
        passage, stop = (
            passage_minutes(run.vessel, resources),
            resources.transfer_minutes[run.vessel] + LEG_ALLOWANCE_MINUTES,
        )
        stops = min(resources.fleet[run.vessel].crew_seats, len(chart.teams))
        leaves = run.ready + passage * (1 + (run.departed is None)) + stops * stop
        pressed, number = _pressed(run, chart), runs.index(run)
        if leaves < pressed.back_by:
            again = _pressed(Run(run.vessel, leaves, run.back_by), chart)
            yield (*runs[:number], replace(pressed, back_by=leaves), *runs[number + 1 :], again)


# Once any vessel may fetch the teams. One second run may not be enough.
MEASURES: tuple[Measure, ...] = (second_runs, second_runs, distress, long_outages, late_second_runs, late_second_runs)
