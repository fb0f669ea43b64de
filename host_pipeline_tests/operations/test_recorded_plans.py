"""Two ordinary days of replans give exactly the routes and timetables that are recorded.

They hold a change of design to "results unchanged". After a change that is meant to move plans, record them anew:
python -m host_pipeline_tests.operations.test_recorded_plans
"""

import tempfile
from pathlib import Path

import pytest

from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.coordinator import DAY, Coordinator, at, fleet, stopped

RECORD = Path(__file__).parent / "recorded_plans.txt"
FARMS = {
    "port": {},
    "offshore": {"vessels": [{"name": "Petrel", "crew_seats": 4, "stays_offshore": True, "day_usd": 20_000}]},
    "hourly": {"positions": False, "vessels": fleet(1, 4), "planning": {"horizon_days": 12, "solver": "highs"}},
}


def two_days(folder, name):
    orders = [stopped("A", 1, 7), stopped("B", 2, 16, type="repair"), stopped("C", 3, 3), stopped("D", 4, 5)]
    farm = Coordinator(folder, orders, **FARMS[name])
    farm.wind[30 * 24 :] += [hour % 24 / 12 for hour in range(45 * 24)]  # so that no two hours cost the same

    def line(moment, day=0):
        plan = farm.plan(moment, day=day)
        visits = sorted(f"{each['order']} {each['start']:%H:%M}-{each['end']:%H:%M}" for each in plan.visits)
        steps = sorted(f"{each['time']:%H:%M} {each['action']} {each['turbine'] or ''}".strip() for each in plan.route)
        cost = f"${plan.summary['expected_cost_usd']:.0f}"
        return f"{name} {moment:%d %H:%M} day {day} revision {plan.number} {cost}: {', '.join([*visits, *steps])}"

    farm.enter(at("12:00", -1), "hold", "D", to=DAY)
    lines = [line(at("17:00", -1)), line(at("07:00"))]
    farm.enter(at("08:00"), "new", "N", turbine="WT5", hours=2, failed=at("08:00"))
    lines.append(line(at("08:00")))
    farm.enter(at("10:00"), "left", "A", hours=5)
    lines.append(line(at("10:00")))
    farm.close_the_sea(at("15:00"), 9)
    lines += [line(at("11:00")), line(at("17:00"), 1)]
    farm.enter(at("19:00"), "done", "C")
    farm.enter(at("19:00"), "left", "B", hours=9)
    return [*lines, line(at("19:00"), 1), line(at("04:00", 1), 1)]


@pytest.mark.parametrize("name", few_quick(FARMS, quick=["port"]))
def test_the_plans_have_not_moved(tmp_path, name):
    recorded = [line for line in RECORD.read_text(encoding="utf-8").splitlines() if line.startswith(name)]
    assert two_days(tmp_path, name) == recorded


if __name__ == "__main__":
    made = (line for name in FARMS for line in two_days(Path(tempfile.mkdtemp()), name))
    RECORD.write_text("".join(f"{line}\n" for line in made), encoding="utf-8")
