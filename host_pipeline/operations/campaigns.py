"""The day's advice on each vessel that is called, and on the heavy orders that wait for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from host_pipeline.arrays import Row
from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.farm.books.contract import ContractOutlook
from host_pipeline.farm.fleet.charters import Charter, HeavyJob, charter_of, fixed_charters
from host_pipeline.farm.orders import Order
from host_pipeline.farm.record.instructions import Call, Instructions, day_of, has_left
from host_pipeline.farm.rules.obstacles import AwaitsPart, OnHold
from host_pipeline.farm.timetable import charter_row
from host_pipeline.operations.log.expiry import RECENT
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.planning.campaigns.calling import LOOK_AHEAD_DAYS, STEP_DAYS, future_of
from host_pipeline.planning.campaigns.planner import Campaign, VesselStanding, extra_usd, plan_campaign
from host_pipeline.planning.campaigns.seasons import seasons_of
from host_pipeline.planning.reasons.waiting import AwaitsCalledVessel, CalledVesselOnSite, WhyNotToday
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.under_contract import seasons_under
from host_pipeline.planning.value.heavy import heavy_usd
from host_pipeline.study.fleet import CalledVessel
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class Advice:
    """What one day's plan advises for one called vessel: its campaign, and what that is expected to cost."""

    vessel: CalledVessel
    standing: VesselStanding
    campaign: Campaign
    extra_usd: tuple[float, float] | None  # of calling today and in a month, while that is still to decide
    expected_usd: float  # what its orders and its charter add to the expected cost

    @property
    def status(self) -> str | None:
        """The advice in a word or two, such as "call now" or "on site". None if the campaign has no charter."""
        day = self.standing.day
        charter = self.campaign.charter
        if charter is None:
            return None
        if self.extra_usd is not None:
            if charter.called == day:
                return "call now"
            # A call at the end of the look-ahead only means that none before it pays.
            is_at_the_end = charter.called and (charter.called - day).days > LOOK_AHEAD_DAYS - STEP_DAYS
            return "wait" if is_at_the_end else "decide by"
        if charter.first_day > day:
            return "fixed" if charter.called is None else "called"
        return "release" if charter.last_day < day else "on site"


def advise(
    orders: Sequence[Order],
    log: Instructions,
    when: PlanTime,
    forecaster: Forecaster,
    strategy: Strategy,
    horizon_ends: date,
    outlook: ContractOutlook | None,
) -> list[Advice]:
    """The advice for each of the study's called vessels. `outlook` is None unless the plan weighs a contract."""
    study = forecaster.study
    advice = []
    for index, vessel in enumerate(study.called):
        own = [order for order in orders if order.work.called_vessel == index]
        standing = VesselStanding(when.day, own, *_charters(vessel, log, when, study))
        seasons = seasons_of(study, vessel, forecaster.history, forecaster.curves, when.day)
        future = future_of(seasons_under(outlook, seasons), True)
        campaign = plan_campaign(standing, future, strategy.weighs_campaigns)
        is_to_call = standing.charter is None and campaign.charter is not None and campaign.charter.called is not None
        usd = heavy_usd(standing, campaign, _released(vessel, log, when, study), future, horizon_ends)
        advice.append(Advice(vessel, standing, campaign, extra_usd(standing, future) if is_to_call else None, usd))
    return advice


def _charters(
    vessel: CalledVessel, log: Instructions, when: PlanTime, study: Study
) -> tuple[Charter | None, Charter | None]:
    """The vessel's charter in force, and the next one that the study fixes.

    A called vessel is paid until the log releases it.
    """
    zone = study.farm.zone
    looked_back = timedelta(LOOK_AHEAD_DAYS)
    moment = max(when.at, when.day_start)
    release = log.releases.get(vessel.name)
    call = log.call_at(vessel.name, moment)
    released = day_of(release.takes_effect, zone) if release and has_left(release, moment) else date.min
    listed = fixed_charters(vessel, when.day - looked_back, 2 * LOOK_AHEAD_DAYS)
    fixed = [each for each in listed if each.last_day >= when.day and not each.first_day <= released]
    begun = next((each for each in fixed if each.first_day <= when.day), None)
    charter = begun
    called = _charter_of(call, vessel) if call else None
    if call and called and not _is_too_far_off(called, when):
        charter = called.kept_through(day_of(when.at - MINUTE, zone))
        release = call.release
        if begun:
            charter = replace(charter.kept_through(begun.last_day), first_day=min(charter.first_day, begun.first_day))
    if charter and release and not has_left(release, moment):
        charter = replace(charter, leaves_after=day_of(release.takes_effect - MINUTE, zone))
    return charter, next((each for each in fixed if each is not begun), None)


def _released(vessel: CalledVessel, log: Instructions, when: PlanTime, study: Study) -> Iterator[Charter]:
    """The vessel's called charters that are over, each running to the last day that is paid.

    No day is paid twice, so each ends before the first day of a later call.
    """
    calls = log.calls.get(vessel.name, [])
    for turn, call in enumerate(calls):
        charter = _charter_of(call, vessel)
        if call.release and has_left(call.release, max(when.at, when.day_start)) and not _is_too_far_off(charter, when):
            charter = charter.kept_through(day_of(call.release.takes_effect - MINUTE, study.farm.zone))
            eves = (_charter_of(later, vessel).first_day - timedelta(1) for later in calls[turn + 1 :])
            last_day = min([charter.last_day, *eves])
            if last_day >= charter.first_day:
                yield replace(charter, last_day=last_day)


def _charter_of(call: Call, vessel: CalledVessel) -> Charter:
    return charter_of(call.called, call.first_day, call.last_day, vessel)


def _is_too_far_off(charter: Charter, when: PlanTime) -> bool:
    """Whether the charter ends later than any call that a plan advises could."""
    vessel = charter.vessel
    return (charter.last_day - when.day).days > LOOK_AHEAD_DAYS + vessel.mobilization_days + vessel.min_charter_days


def notes(advice: Sequence[Advice], log: Instructions, when: PlanTime) -> Iterator[str]:
    """Notes on the calls and locks in the log that the plan cannot follow as they are written."""
    for entry in (each for each in log.withdrawn_in_vain if when.at - each.entered <= RECENT):
        yield (
            f"Line {entry.line} of the log withdraws nothing: no call or release of {entry.vessel} stands that was "
            "entered at the time under its from. Correct that time."
        )
    for vessel in (each.vessel for each in advice):
        call = log.call_at(vessel.name, max(when.at, when.day_start))
        if call is None:
            continue
        charter = _charter_of(call, vessel)
        if _is_too_far_off(charter, when):
            yield (
                f"Line {call.entry.line} of the log calls {vessel.name} for {charter.first_day} to {charter.last_day}, "
                "which is further ahead than a plan looks, so this one goes without it. If a year is wrong, enter the "
                "call again with the right days."
            )
        elif call.last_day and call.last_day < charter.first_day:
            yield (
                f"Line {call.entry.line} of the log pays {vessel.name} through {call.last_day}, but it arrives only on "
                f"{charter.first_day}. The plan takes its minimum charter. Enter the call again with the right days."
            )
    for each in advice:
        for order in each.standing.orders:
            if order.lock and (order.lock.vessel is not None or order.lock.crew is not None):
                yield f"{order.name} is work for {each.vessel.name}, so a lock to a crew or a boat does nothing."


def charter_rows(advice: Sequence[Advice], study: Study) -> list[Row]:
    """The rows of the `charters` table: one for each vessel whose campaign has a charter."""
    return [
        charter_row(each.campaign.charter, (job.order.name for job in each.campaign.jobs))
        | {"status": each.status, "reason": _in_words(each, each.campaign.charter, study)}
        | dict(zip(("call_today_usd", "call_a_month_later_usd"), map(round, each.extra_usd or ()), strict=False))
        for each in advice
        if each.campaign.charter is not None
    ]


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _in_words(advice: Advice, charter: Charter, study: Study) -> str:
    def beyond_the_best(usd: float) -> str:
        return f"is expected to cost {study.money(round(usd, -3))} more" if usd >= 500 else "costs no more"

    names = ", ".join(job.order.name for job in advice.campaign.jobs)
    days = f"from {_day(charter.first_day)} to about {_day(charter.last_day)}, for {study.money(charter.cost_usd)}"
    if advice.extra_usd is not None and charter.called:
        today, later = map(beyond_the_best, advice.extra_usd)
        if advice.status == "wait":
            return (
                f"Wait for more work to share the call with {names or 'the open orders'}. Against waiting, calling "
                f"today {today}. No day is set: the plan looks as far ahead as {_day(charter.called)}."
            )
        opening = "Call now" if advice.status == "call now" else f"Decide by {_day(charter.called)}"
        return (
            f"{opening}, for {names or 'the open orders'}. It would then be on site {days}. "
            f"Against the best timing, calling today {today}, and calling a month from today {later}."
        )
    if advice.status == "release":
        return "Release it: no open order is worth its further days. Enter the release in the log."
    work = f"Its jobs, in this order: {names}." if names else "No open order is planned for it."
    return f"It {'comes, and is' if charter.first_day > advice.standing.day else 'is'} on site {days}. {work}"


def heavy_jobs(advice: Sequence[Advice]) -> tuple[HeavyJob, ...]:
    return tuple(job for each in advice for job in each.campaign.jobs)


def outlook_rows(advice: Sequence[Advice]) -> dict[str, tuple[Row, WhyNotToday]]:
    """For each heavy order: its columns of the outlook, and why it waits. Its day is that of its expected finish."""
    rows = {}
    for each in advice:
        jobs = {job.order.name: (turn, job) for turn, job in enumerate(each.campaign.jobs, 1)}
        for order in each.standing.orders:
            turn, job = jobs.get(order.name, (0, None))
            reason = f"job {turn} of {len(jobs)} for {each.vessel.name}" if job else "left for a later campaign"
            is_corrective = order.is_corrective_on(job.last_day if job else each.standing.day)
            row: Row = {
                "day": job.last_day if job else None,
                "provisional": job is not None,
                "kind": "corrective" if is_corrective else "preventive",
                "hours": -(-order.minutes_left // 60),  # rounded up
                "work_minutes": order.minutes_left,
                "reason": reason,
                "called_vessel": each.vessel.name,
            }
            rows[order.name] = row, _why_not_today(order, each)
    return rows


def _why_not_today(order: Order, advice: Advice) -> WhyNotToday:
    day = advice.standing.day
    name = advice.vessel.name
    charter = advice.campaign.charter
    if hold := order.hold_on(day):
        return OnHold(hold)
    if order.work.part and order.part_arrives and order.part_arrives > day:
        return AwaitsPart(order.work.part, order.part_arrives)
    if advice.status in ("called", "fixed") and charter:
        return AwaitsCalledVessel(name, comes=charter.first_day)
    if advice.status in ("on site", "release"):
        is_planned = any(job.order.name == order.name for job in advice.campaign.jobs)
        return CalledVesselOnSite(name, will_do_it=is_planned)
    return AwaitsCalledVessel(name, comes=None)
