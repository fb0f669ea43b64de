"""What a replan would cost and change, found quickly and without its tables."""

from collections import defaultdict
from dataclasses import dataclass

from host_pipeline.farm.record.issued import Difference, IssuedPlan, Remarks
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.so_far import VisitKey
from host_pipeline.operations.inputs.known import Known
from host_pipeline.operations.issued.issuing import plan_to_issue
from host_pipeline.operations.issued.revisions import differences
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.planned_day import planned_day
from host_pipeline.planning.plan import Purpose
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class Sketch:
    """The expected cost of a replan, and what it would change."""

    expected_cost_usd: float
    differences: tuple[Difference, ...]  # from the issued plan


def sketch_of(study: Study, when: PlanTime, known: Known, record: Record, issued: IssuedPlan) -> Sketch:
    """The sketch of a replan.

    A backtest's short search is enough to keep the issued trips. If they change, the long one says how.
    """

    def searched_for(purpose: Purpose) -> Sketch:
        made = planned_day(study, when, known, record, purpose)
        whole_day = made.plan.with_the_day_so_far(made.problem.state, study.fleet)
        no_remarks: defaultdict[VisitKey, Remarks] = defaultdict(lambda: Remarks(kind=""))
        plan = plan_to_issue(whole_day, no_remarks, made.problem, made.situation, when)
        return Sketch(made.expected_cost_usd, tuple(differences(issued, plan, study)))

    quick = searched_for(Purpose.BACKTEST)
    return searched_for(Purpose.DAILY_PLAN) if quick.differences else quick
