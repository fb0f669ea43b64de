"""What the commands print."""

import re

import pytest

from benchmarks.season import FIRST_DAY, write_season
from host_pipeline_tests.support.farms import command, steady, task, write_study


@pytest.mark.thorough
def test_the_terminal_stays_short_with_150_orders(tmp_path, capsys):
    path = write_season(tmp_path)
    path.write_text(path.read_text().replace("notice_days = 60", "notice_days = 60, time_limit_s = 2"))
    status, out, err = command(capsys, "plan", path, "--date", FIRST_DAY, "--lake", tmp_path / "lake")
    headings = [out.index(each) for each in ("Do we sail?", "Stopped turbines", "Timetable", "Waiting", "Vessel days")]
    assert status == 0 and headings == sorted(headings) and len(out.splitlines()) < 100
    assert "more in the briefing" in out and "Gurobi" not in out + "".join(err.splitlines()[:-1])


def test_undone_work_stands_beside_a_cost(tmp_path, capsys):
    path = write_study(tmp_path, steady(8), backtest={"strategies": ["host", "cms"], "tasks": [task(1, 8, 4)]})
    out = command(capsys, "run", path, "--lake", tmp_path / "lake")[1]
    assert re.search(r"cms \(1 undone\) +0\.0", out) and "host (" not in out
    report = next((tmp_path / "lake").rglob("report.html")).read_text(encoding="utf-8")
    assert "cms (1 undone)</td>" in report and "with 1 task(s) left undone" in report
