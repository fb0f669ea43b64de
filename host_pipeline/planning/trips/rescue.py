"""What is tried, in turn, when the usual runs leave a team on its turbine. Each measure offers other runs to search."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from host_pipeline.farm.rules.windows import spell_ends
from host_pipeline.farm.state import LONGEST_WAIT, Team
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.runs import Run
from host_pipeline.planning.trips.read_out import homeward_trips
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Sea

Runs = tuple[Run, ...]
Measure = Callable[[Chart, Sequence[Team]], Iterator[Runs]]
# Not tuned.
LEG_ALLOWANCE_MINUTES = 20  # for each team that a second run fetches, besides its transfer
SPARE_MINUTES = 60  # by which a second run would rather be early


class SearchResult(NamedTuple):
    """The best trips that a search has found for a chart."""

    chart: Chart
    sea: Sea
    draft: Draft

    @property
    def stranded(self) -> tuple[Team, ...]:
        """The teams that the trips leave on their turbines."""
        return tuple(team for job, team in self.chart.fetches.items() if self.draft.visits["vessel"][job] == NONE)

    def back_of(self, run: int) -> int | None:
        """The minute at which that run is in port again. None if it stays there."""
        if self.draft.trips["stops"][run]:
            return int(self.draft.trips["back"][run])
        own = self.chart.runs[run]
        return None if own.departed is None else _soonest_home(own, self.chart)

    @property
    def harm(self) -> tuple[int, int]:
        """The crews left on turbines, and the minutes by which vessels keep crews past their shifts."""
        runs = self.chart.runs
        late_minutes = (
            max((self.back_of(run) or 0) - self.chart.shift_end(crew), 0)
            for crew, run in enumerate(self.draft.carriers.tolist())
            if run != NONE and runs[run].may_pass_limits
        )
        return sum(len(team.crews) for team in self.stranded), sum(late_minutes)


Search = Callable[[Chart], SearchResult]


def rescued(first: SearchResult, search: Search) -> SearchResult:
    """The result that fetches the most crews, with the least time past their shifts. The mildest measures go first."""
    found = _with_measures(first, [short_outages], search)
    if not all(map(found.chart.is_orphan, found.stranded)):
        trial = search(replace(found.chart, open_to_any_vessel=found.stranded))
        found = trial if len(trial.stranded) <= len(found.stranded) else found
    # One second run may not be enough.
    best = _with_measures(found, [second_runs, second_runs, past_limits, long_outages], search)
    vessels = list(dict.fromkeys(run.vessel for run in found.chart.runs))
    choices = [[vessel] for vessel in vessels]
    if len(vessels) > 1:
        choices.append(vessels)
    for ferries in choices:
        if best.harm != (0, 0):
            best = min(best, _ferrying(found.chart, ferries, search), key=lambda each: each.harm)
    return best


def _soonest_home(run: Run, chart: Chart) -> int:
    """The minute at which the run can be in port, if it makes no further stop."""
    at_sea = homeward_trips(chart) if run.departed is not None else []
    return max([run.ready, *(chart.minute_of(trip.back) for trip in at_sea if trip.vessel == run.vessel and trip.back)])


def _with_measures(found: SearchResult, measures: Iterable[Measure], search: Search) -> SearchResult:
    """The result after trying each measure while a team is left on its turbine. A try is kept if it leaves fewer."""
    for measure in measures:
        if not found.stranded:
            break
        for runs in measure(found.chart, found.stranded):
            trial = search(replace(found.chart, runs=runs))
            if len(trial.stranded) < len(found.stranded):
                found = trial
            if not found.stranded:
                break
    return found


def _ferrying(chart: Chart, vessels: Collection[int], search: Search) -> SearchResult:
    """The result if those vessels give up their work to ferry crews home, turning round as often as that helps."""
    pressed = tuple(_pressed(run, chart) if run.vessel in vessels else run for run in chart.runs)
    found = search(replace(chart, runs=pressed))
    while found.stranded:
        runs = list(found.chart.runs)
        last_run_of = {run.vessel: number for number, run in enumerate(runs) if run.vessel in vessels}
        for vessel, number in last_run_of.items():
            back = found.back_of(number)
            if back is not None and back < runs[number].back_by and chart.problem.resources.in_service[vessel]:
                runs[number] = replace(runs[number], back_by=back)
                runs.append(_pressed(Run(vessel, back, DAY_END), chart))
        trial = search(replace(chart, runs=tuple(runs))) if len(runs) > len(found.chart.runs) else found
        if len(trial.stranded) >= len(found.stranded):
            break
        found = trial
    return found


def short_outages(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """Runs in which a vessel that is soon to be out for a short time waits at sea until that is over."""
    return _after_outages(chart, stranded, is_short=True)


def long_outages(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """Runs in which a vessel waits at sea through a longer outage, though then its crews stop work."""
    return _after_outages(chart, stranded, is_short=False)


def _after_outages(chart: Chart, stranded: Sequence[Team], is_short: bool) -> Iterator[Runs]:
    state = chart.problem.state
    own = {team.vessel for team in stranded}
    for number, run in enumerate(chart.runs):
        outage = state.outage(run.vessel, chart.conditions.calendar.moment_at(run.ready))
        if not outage or run.vessel not in own or run.departed is None:
            continue
        trip = state.at_sea(run.vessel)
        if not trip:
            continue
        ready = chart.minute_of(outage[1])
        following = state.outage(run.vessel, outage[1])
        if (outage[1] - outage[0] <= LONGEST_WAIT) == is_short and ready < 60 * chart.conditions.calendar.hours:
            shifts_end = map(chart.shift_end, trip.aboard_at_the_end)
            back_by = min([chart.minute_of(following[0]) if following else DAY_END, *shifts_end])
            waiting = replace(run, ready=ready, back_by=back_by, is_away=run.is_away or not is_short)
            yield (*chart.runs[:number], waiting, *chart.runs[number + 1 :])
            if not is_short:
                yield (*chart.runs[:number], _pressed(waiting, chart), *chart.runs[number + 1 :])


def second_runs(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """Runs in which a vessel with too few seats takes its own crews home early, and comes back for the others."""
    resources = chart.problem.resources
    conditions = chart.conditions
    runs = chart.runs
    orphans = [team for team in chart.teams if chart.is_orphan(team)]
    # The search may have given an orphan the seat of one of the vessel's own crews.
    orphans = [team for team in orphans if team in stranded] or orphans[: len(stranded)]
    if not orphans:
        return
    for spare in (SPARE_MINUTES, 0):
        for number, run in enumerate(runs):
            passage = chart.terms(run.vessel).passage_minutes
            transfer = resources.transfer_minutes[run.vessel]
            safe_until = 60 * spell_ends(conditions.limits.passage_ok[run.vessel], conditions.calendar)[run.ready // 60]
            home_by = min(safe_until, run.back_by, *(chart.shift_end(crew) for team in orphans for crew in team.crews))
            last_transfer_ends = min(conditions.dawn_and_dusk_of(run.vessel)[1, 0], home_by - passage)
            leaves = int(last_transfer_ends - len(orphans) * (transfer + LEG_ALLOWANCE_MINUTES) - passage - spare)
            if resources.in_service[run.vessel] and leaves > max(run.ready + passage, _soonest_home(run, chart)):
                again = Run(run.vessel, leaves, run.back_by, fetches_only=True)
                yield (*runs[:number], replace(run, back_by=min(leaves, run.back_by)), *runs[number + 1 :], again)


def _pressed(run: Run, chart: Chart) -> Run:
    """The run, allowed past the shift and the sea's limits.

    Transfers still keep their limits, and it makes none once the log has it out.
    """
    state = chart.problem.state
    calendar = chart.conditions.calendar
    outage = state.outage(run.vessel, calendar.moment_at(run.ready))
    in_service_until = chart.minute_of(outage[0]) if outage else DAY_END
    if run.departed is None:
        return replace(run, may_pass_limits=True, fetches_only=True, back_by=in_service_until)
    home_by = in_service_until + chart.terms(run.vessel).passage_minutes
    return replace(run, may_pass_limits=True, back_by=min(home_by, DAY_END))


def past_limits(chart: Chart, stranded: Sequence[Team]) -> Iterator[Runs]:
    """Runs in which some vessels may pass their limits, the fewest first. That beats a night on a turbine."""
    own = {team.vessel for team in stranded}
    at_sea = [run for run in chart.runs if run.departed is not None]
    last_runs = {run.vessel: run for run in chart.runs}.values()
    in_port = sorted(
        (run for run in last_runs if run.departed is None),
        key=lambda run: run.ready + 2 * chart.terms(run.vessel).passage_minutes,
    )
    later_runs = [run for run in in_port if sum(each.vessel == run.vessel for each in chart.runs) > 1]
    only_runs = [run for run in at_sea if not any(each.vessel == run.vessel for each in later_runs)]
    own_runs = [run for run in only_runs if run.vessel in own]
    tried: list[list[Run]] = [[]]
    for hard_pressed in (own_runs, only_runs, *([*own_runs, run] for run in in_port), [*only_runs, *in_port]):
        if hard_pressed not in tried:
            tried.append(hard_pressed)
            yield tuple(_pressed(run, chart) if run in hard_pressed else run for run in chart.runs)
