"""Reads trips back from a draft of the search."""

from dataclasses import replace

from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.judging.visit_chance import chance_of
from host_pipeline.planning.trips.records import NONE, Draft, Sea
from host_pipeline.planning.trips.search import sailing


def trips_of(sea: Sea, draft: Draft, chart: Chart) -> list[Trip]:
    """The draft's trips, and a trip home for each vessel at sea to which the draft gives no stop."""
    trips = _with_crews_standing_by([_trip(sea, draft, chart, number) for number in sailing(draft)], chart)
    busy = {chart.runs[number].vessel for number in sailing(draft) if chart.runs[number].departed is not None}
    trips += [trip for trip in homeward_trips(chart) if trip.vessel not in busy]
    return sorted(trips, key=lambda trip: (trip.vessel, trip.departure))


def _with_crews_standing_by(trips: list[Trip], chart: Chart) -> list[Trip]:
    """The trips, where each vessel that stays offshore also lists its idle crews, so that a replan can use them."""
    resources = chart.problem.resources
    day = chart.day
    state = chart.problem.state
    taken = {crew for trip in (*trips, *(state.so_far if day == 0 else ())) for crew in trip.crews}
    for at, trip in enumerate(trips):
        if resources.fleet[trip.vessel].is_home_to_crews and not (day == 0 and state.at_sea(trip.vessel)):
            is_free = resources.may_take[trip.vessel][:, day].copy()
            is_free &= chart.crew_hours.ready[:, day] <= chart.minute_of(trip.departure)
            is_free &= chart.crew_hours.back_by[:, day] >= chart.minute_of(trip.back or trip.departure)
            seats = max(resources.fleet[trip.vessel].crew_seats - len(trip.aboard_at_the_end), 0)
            spare = [crew for crew in is_free.nonzero()[0].tolist() if crew not in taken][:seats]
            trips[at] = replace(trip, crews=tuple(sorted((*trip.crews, *spare))))
            taken = {*taken, *spare}
    return trips


def homeward_trips(chart: Chart) -> list[Trip]:
    """The trip home of each vessel at sea, if it makes no further stop. One on its way out turns round."""
    state = chart.problem.state
    resources = chart.problem.resources
    calendar = chart.conditions.calendar
    trips = []
    for run in chart.runs:
        if run.departed is not None and (so_far := state.at_sea(run.vessel)):
            passage = chart.terms(run.vessel).passage_minutes
            now = run.ready
            if so_far.stops:
                free = chart.minute_of(so_far.stops[-1].time) + resources.transfer_minutes[run.vessel]
                has_ended = resources.fleet[run.vessel].is_home_to_crews and all(
                    team.vessel != run.vessel for team in chart.teams
                )
                back = free if has_ended else max(now, free) + passage
            else:
                back = now + min(passage, now - run.departed)
            departure = calendar.moment_at(chart.now)
            crews = so_far.aboard_at_the_end
            trips.append(Trip(state.day, run.vessel, crews, departure, calendar.moment_at(back), (), ()))
    return trips


def _trip(sea: Sea, draft: Draft, chart: Chart, number: int) -> Trip:
    """The trip of the run with that number."""
    calendar = chart.conditions.calendar
    record = draft.trips[number]
    run = chart.runs[number]
    departure = calendar.moment_at(int(record["departure"]) if run.departed is None else chart.now)
    back = calendar.moment_at(int(record["back"]))
    stops: list[Stop] = []
    visits: list[Visit] = []
    aboard = set((draft.carriers == number).nonzero()[0].tolist())
    for call in draft.routes[number, : record["stops"]]:
        stay = int(call["stay"])
        team = tuple(draft.teams[stay, : draft.visits["team_size"][stay]].tolist())
        if not call["picks_up"]:
            visits += _visits(sea, draft, chart, stay, team, run.vessel)
            if stay in chart.fetches:  # it is on its turbine already
                aboard -= set(team)
                continue
        if call["shares_transfer"]:
            team += stops.pop().crews
        time = calendar.moment_at(int(call["minute"]))
        place = int(chart.farm_places[stay])
        stops.append(Stop(time, place, not call["picks_up"], tuple(sorted(team))))
    return Trip(calendar.first_day, run.vessel, tuple(sorted(aboard)), departure, back, tuple(stops), tuple(visits))


def _visits(sea: Sea, draft: Draft, chart: Chart, stay: int, team: tuple[int, ...], vessel: int) -> list[Visit]:
    """The visits of one stay, in order. A fetch is no visit."""
    problem = chart.problem
    calendar = chart.conditions.calendar
    visits = []
    job = int(draft.visits["next_job"][stay]) if stay in chart.fetches else stay
    while job != NONE:
        order = problem.orders[chart.tasks[job]]
        record = draft.visits[job]
        issued = chart.issued_visits.get(job)
        minutes = int(record["end"] - record["start"])
        wanted = (order.lock_on(calendar.first_day).crew, *(issued.crews if issued else ()))
        # A job for fewer crews than its team has takes those that it names.
        wanted_first = sorted(team, key=lambda crew: wanted.index(crew) if crew in wanted else len(wanted))
        chosen = wanted_first[: order.work.crews]
        visit = Visit(
            order,
            calendar.first_day,
            start=calendar.moment_at(int(record["start"])),
            minutes=minutes,
            finishes=minutes == order.minutes_left,
            group=vessel,
            chance=chance_of(sea, draft, job),
            crews=tuple(sorted(chosen)),
            vessels=(vessel,) * len(chosen),
        )
        visits.append(visit)
        job = int(record["next_job"])
    return visits
