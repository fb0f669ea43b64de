"""The page that shows what a change would do, before anything is written."""

from collections.abc import Iterator
from datetime import UTC
from typing import Any

from host_pipeline.desk.day_at_desk import DayAtDesk, with_panel
from host_pipeline.desk.form import Change, Fields
from host_pipeline.desk.replanning import Preview, Replan
from host_pipeline.farm.record.issued import Difference
from host_pipeline.operations.issued.changes import changes_since
from host_pipeline.orchestration.lake.plans import issued
from host_pipeline.orchestration.messages.recipients import NOTIFY, recipients
from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.briefing import briefing
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import REVISED

MOST_NAMED = 8  # orders, in a line of news


def preview_page(
    at: DayAtDesk, change: Change, preview: Preview, fields: Fields, has_form: bool, is_again: bool
) -> str:
    """The page with the change and its outcome, above the briefing as it would be.

    `is_again` means that an earlier preview could not be issued, and this one takes its place.
    """
    values = {
        "change": change,
        "has_form": has_form,
        "days": [_outcome(replan, at) for replan in preview.replans],
        "fields": {**fields, "stamp": preview.stamp, "at": at.now.astimezone(UTC).isoformat()},
        "answers": [] if fields["change"] == "close" else list(_answers(change, preview, at)),
        "is_again": is_again,
        "closes_a_past_day": fields["change"] == "close" and at.is_over,
        "same_turbine": _open_failures_beside(change, at),
        "no_plan": preview.why_no_plan,
        "is_sent": bool(recipients(NOTIFY)),
    }
    if not preview.replans:
        return at.page("preview", **values)
    shown = next((each for each in preview.replans if each.when.day == at.day), preview.replans[0])
    page = briefing(at.lake.study, shown.when.day, shown.plan.tables, is_preview=shown.is_new)
    return with_panel(page, at.page("preview", is_framed=False, **values))


def _answers(change: Change, preview: Preview, at: DayAtDesk) -> Iterator[str]:
    """A sentence for each order that the change is about, on when it will be done."""
    for entry in change.entries:
        if entry["event"] in ("new", "lock", "left", "clear") and entry.get("order") and preview.replans:
            yield from filter(None, [_when_it_is_done(str(entry["order"]), preview, at)])


def _when_it_is_done(order: str, preview: Preview, at: DayAtDesk) -> str | None:
    """A sentence on when the order will be done, or None if the plans do not have it."""
    for replan in preview.replans:
        for visit in replan.plan.tables["timetable"].filter("finishes", order=order).to_dicts():
            crews = at.lake.study.crews.labels(visit["crews"])
            by = f"by crew {crews} from {digest.label(visit)}" if visit["crews"] else "from shore"
            return f"{order} will be done on {digest.short(visit['end'], at.today)} at {visit['end']:%H:%M}, {by}."
    for row in digest.waiting_orders(preview.replans[-1].plan.tables):
        if row["order"] == order:
            when = f"Planned: {row['planned']}" if row["day"] else "It has no day yet"
            day = digest.short(preview.replans[-1].when.day, at.today)
            return f"{order} is not finished on {day}. {row['why_not_today_text']} {when}."
    return None


def _news(replan: Replan, at: DayAtDesk) -> list[str]:
    """What has changed since the issued plan was made, other than by the change that is previewed."""
    day = replan.when.day
    news = []
    if (orders_then := issued(at.lake, "work_orders", day)) is not None:
        then = {row["order"]: row for row in orders_then.to_dicts()}
        now = {row["order"]: row for row in replan.inputs["work_orders"][0].to_dicts()}
        changed = {order for order in now.keys() & then.keys() if now[order] != now[order] | then[order]}
        for what, orders in (("closed", then.keys() - now), ("new", now.keys() - then), ("changed", changed)):
            if orders:
                more = ", and more" if len(orders) > MOST_NAMED else ""
                news.append(f"{what} in the work orders: {', '.join(sorted(orders)[:MOST_NAMED])}{more}")
    forecast_then = issued(at.lake, "forecast", day)
    if forecast_then is not None and not forecast_then.equals(replan.inputs["forecast"][0]):
        news.append("another forecast")
    if day == at.day and at.unseen_entries:
        news.append("other entries in the log")
    return news


def _lines_by_vessel(differences: list[Difference], study: Study) -> dict[str, list[str]]:
    revised = REVISED.from_rows([vars(each) for each in differences])
    return _each_line_once(digest.revised_by_vessel(study, {"revised": revised}))


def _open_failures_beside(change: Change, at: DayAtDesk) -> list[str]:
    """The orders for a failure, in the export or the log, of a turbine for which the change reports another."""
    if not (turbines := {entry["turbine"] for entry in change.entries if entry["event"] == "new"}):
        return []
    told = at.record.instructions
    exported = at.open_in_the_file
    failures = [] if exported is None else exported.drop_nulls("failed")["order", "turbine"].rows()
    failures += [
        (name, new.turbine) for name, entry in told.new_orders.items() if (new := entry.new_order) and new.failed
    ]
    done = {name for name, report in told.reports.items() if not report.hours}
    return sorted({order for order, turbine in failures if turbine in turbines and order not in done})


def _each_line_once(by_vessel: dict[str, list[str]]) -> dict[str, list[str]]:
    """The lines, each only under the first vessel that has it.

    A crew that changes vessel is on both sheets, but here once is enough.
    """
    first_vessel = {line: vessel for vessel, lines in reversed(by_vessel.items()) for line in lines}
    return {vessel: [line for line in lines if first_vessel[line] == vessel] for vessel, lines in by_vessel.items()}


def _cost_before(replan: Replan, issued_summary: dict[str, Any]) -> float | None:
    """The day's expected cost without the change, or None if there is no figure to compare with.

    Plans without `heavy_cost_usd` are of a release whose figure did not cover all open work.
    """
    if replan.without_entries:
        return replan.without_entries.expected_cost_usd
    if issued_summary.get("heavy_cost_usd") is None:
        return None
    return float(issued_summary["expected_cost_usd"])


def _outcome(replan: Replan, at: DayAtDesk) -> dict[str, Any]:
    """What the page says of one day's plan."""
    study = at.lake.study
    day = replan.when.day
    summary = replan.plan.tables["plan_summary"].row(0, named=True)
    issued_summary = next(iter(at.rows("plan_summary", day)), {})
    known_notes = (*summary["alerts"], *issued_summary.get("notes", ()))
    known_advice = [row["reason"] for row in at.rows("charters", day)]
    differences = replan.plan.issued.differences if replan.is_new else ()
    anyway = replan.without_entries.differences if replan.without_entries else ()
    changes = changes_since(replan.before, replan.plan.issued, visited=())
    return {
        "day": day,
        "revision": replan.plan.issued.revision,
        "is_new": replan.is_new,
        "is_first": replan.before is None,
        "alerts": summary["alerts"],
        "notes": [note for note in summary["notes"] if note not in known_notes],
        "by_vessel": _lines_by_vessel([each for each in differences if each not in anyway], study),
        "anyway": _lines_by_vessel([each for each in differences if each in anyway], study),
        "news": _news(replan, at) if replan.before else [],
        "charters": [row for row in replan.plan.tables["charters"].to_dicts() if row["reason"] not in known_advice],
        "cost_usd": summary["expected_cost_usd"],
        "was_usd": _cost_before(replan, issued_summary),
        "moved": changes.filter(change="moved").to_dicts(),
    }
