"""Checks a backtest's charters and heavy work against the rules. It imports nothing from the package."""

from datetime import UTC, timedelta
from itertools import groupby, pairwise

import pytest

from host_pipeline_tests.support.route_checker import HOUR, hours_between


def check_charters(tables, vessel, kind):
    """Of a farm on UTC with one called vessel, whose only type of work has those settings."""
    weather = {row["time"]: row for row in tables["weather"].to_dicts()}

    def is_safe(hour, limit_mps):
        first, last = vessel.get("daylight", (0, 24))
        wind, wave = weather[hour]["wind_speed_mps"], weather[hour]["wave_height_m"]
        return (
            None not in (wind, wave)
            and wind <= limit_mps
            and wave <= vessel["max_wave_m"]
            and first <= hour.hour < last
        )

    for kpis in tables["kpis"].to_dicts():
        charters = tables["charters"].filter(strategy=kpis["strategy"]).to_dicts()
        spells = tables["schedule"].filter(strategy=kpis["strategy"], vessel=vessel["name"]).sort("start").to_dicts()
        known = dict(tables["tasks"]["order", "known"].rows())
        assert all(one["last_day"] < other["first_day"] for one, other in pairwise(charters))
        for charter in charters:
            days = (charter["last_day"] - charter["first_day"]).days + 1
            assert charter["cost_usd"] == pytest.approx(vessel["mobilization_usd"] + days * vessel["day_usd"])
            if charter["called"]:
                assert charter["first_day"] == charter["called"] + timedelta(vessel["mobilization_days"])
                assert days >= vessel["min_charter_days"]
        jobs, free = [(name, list(own)) for name, own in groupby(spells, key=lambda row: row["order"])], None
        assert [name for name, _ in jobs] == [name for charter in charters for name in charter["orders"]]
        for name, own in jobs:
            (charter,) = (each for each in charters if name in each["orders"])
            hours = [hour for row in own for hour in hours_between(row["start"], row["end"])]
            assert len(hours) == kind["repair_hours"] and all(is_safe(hour, kind["max_wind_mps"]) for hour in hours)
            assert hours[-1].date() <= charter["last_day"]
            runs = [len(list(run)) for _, run in groupby(enumerate(hours), lambda each: each[1] - each[0] * HOUR)]
            assert all(run >= kind["shortest_visit_hours"] for run in runs[:-1])
            before = [
                hour for hour in weather if hour < hours[0] and hour.date() >= max(charter["first_day"], known[name])
            ]
            safe = "".join(
                "x" if is_safe(hour, vessel["max_wind_mps"]) else " " for hour in before if not free or hour >= free
            )
            assert "x" * vessel["setup_hours"] in safe, f"{name} begins before the vessel has set up"
            free = own[-1]["end"].astimezone(UTC)
