"""What changes from one day's stored plan to the next."""

from datetime import date, timedelta

import pytest

from host_pipeline_tests.operations.test_daily_plan import plan, stored
from host_pipeline_tests.support.one_day import HEADER, PLAN_DAY, SITES, STOPPED, write_farm


@pytest.mark.parametrize("site", SITES.values(), ids=SITES)
@pytest.mark.thorough
def test_a_split_job_is_one_thing_among_the_changes(tmp_path, capsys, site):
    path = write_farm(tmp_path, site, fix={"repair_hours": 40, "shortest_visit_hours": 4})
    result = plan(capsys, path)
    done_h, next_day = result["timetable"][0]["work_minutes"] / 60, PLAN_DAY + timedelta(1)
    for hours_done, changes in (
        (done_h, []),
        (1, [("finish moved", next_day, next_day, date(2021, 4, 2), date(2021, 4, 3))]),
    ):
        (tmp_path / "orders.csv").write_text(f"{HEADER}\n{STOPPED}{hours_done}")
        assert plan(capsys, path, next_day)["timetable"]
        assert stored(path, "changes.parquet", next_day).drop("order", "turbine").rows() == changes
