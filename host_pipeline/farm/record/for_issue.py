"""From a planner's trips of a whole day, to the plan that is put on record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.conditions.working_day import day_end, shift_over
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.travel import longest_shift_minutes
from host_pipeline.farm.record.for_planning import DayStanding
from host_pipeline.farm.record.issued import IssuedPlan, IssuedShift, IssuedVisit, Remarks
from host_pipeline.farm.record.numbering import issued_trip, issued_vessels, issued_visit
from host_pipeline.farm.so_far import VisitKey, visits_of
from host_pipeline.study.settings import Study


def issued_day(
    day: date,
    trips: Sequence[Trip],
    made_at: datetime,
    standing: DayStanding | None,
    remarks: Mapping[VisitKey, Remarks],
    study: Study,
) -> IssuedPlan:
    """The day's trips as the first revision of its plan.

    `standing` is what the day was planned from, and `remarks` are those of the visits that have not begun.
    """
    issued = tuple(issued_trip(trip, study) for trip in trips)
    late_rescues = (trip.back + MINUTE for trip in issued if trip.back and trip.shift)
    plan = IssuedPlan(
        day,
        ends=max([day_end(study, day), *late_rescues]),
        revision=1,
        made_at=made_at,
        checked_at=made_at,
        is_backfill=False,
        shift_minutes=longest_shift_minutes(study.crews.max_shift_hours),
        vessels=issued_vessels(study, day),
        trips=issued,
        visits=(),
        shifts=_issued_shifts(study, day),
    )
    return with_visits(plan, (_as_issued(visit, standing, remarks, study) for visit in visits_of(trips)))


def with_visits(plan: IssuedPlan, more: Iterable[IssuedVisit]) -> IssuedPlan:
    """The plan with more visits, all in the order of their start."""
    return replace(plan, visits=tuple(sorted([*plan.visits, *more], key=lambda visit: (visit.start, visit.crews))))


def _as_issued(
    visit: Visit, standing: DayStanding | None, remarks: Mapping[VisitKey, Remarks], study: Study
) -> IssuedVisit:
    """The visit as the record keeps it.

    A visit that has begun keeps its remarks. The work before it is what is left now, plus all that was done since.
    """
    name = visit.order.name
    begun = standing.so_far.visits if standing and standing.so_far else ()
    since = [each for each in begun if each.order == name and each.start >= visit.span[0]]
    if not (standing and since):
        return issued_visit(visit, visit.order.minutes_left, visit.order.started, remarks[name, visit.start], study)
    left_now = sum(order.minutes_left for order in standing.state.orders if order.name == name)
    before = since[0]
    minutes_before = sum(each.minutes for each in since) + left_now
    whole = issued_visit(visit, minutes_before, before.was_started, before.remarks, study)
    return replace(whole, was_stopped_by_the_export=before.was_stopped_by_the_export and whole.end == before.end)


def _issued_shifts(study: Study, day: date) -> tuple[IssuedShift, ...]:
    zone = study.farm.zone
    worked = [shift for shift in study.all_shifts if shift.name and shift.is_worked(day)[0]]
    return tuple(
        IssuedShift(
            shift.name,
            *shift.span(day, zone),
            over=shift_over(shift, day, zone),
            days=tuple(day + timedelta(later) for later in range(shift.days_later + 1)),
        )
        for shift in worked
    )
