"""Choosing among candidates, and the vessels that a study or a variant counts, adds or takes away."""

import json

import pytest

from host_pipeline import InputError, choose, compare, run_study
from host_pipeline.sources.study_file import load_candidates, load_study, load_variants
from host_pipeline_tests.support.farms import command, failure, rough, steady, write_study

BOATS = [{"name": "CTV", "count": 2, "crew_seats": 1, "on_charter": True, "day_usd": 500}]
CHOICES = {"crews.count": [1, 2, 3, 4], "vessels.CTV.count": [1, 2, 3]}


def farm(folder, **sections):
    backtest = {"strategies": ["dispatcher"], "tasks": [], "operating_days": 12, "scenarios": 8, "step_days": 12}
    usual = {
        "vessels": BOATS,
        "choices": CHOICES,
        "backtest": backtest,
        "crews": {"year_usd": 400_000},
        "farm": {"turbines": 8},
    }
    types = {"reset": {"failures_per_year": 40, "repair_hours": 5, "vessels": ["CTV"], "corrective_usd": 0}}
    return write_study(folder, rough(0, 220), **usual | {"task_types": types} | sections)


def names(study):
    return [vessel.name for vessel in study.fleet]


@pytest.mark.slow
def test_it_finds_the_best_with_fewer_runs_and_keeps_what_it_has_solved(tmp_path, capsys):
    path, lake = farm(tmp_path), tmp_path / "lake"
    rows = json.loads(command(capsys, "choose", path, "--lake", lake, "--workers", 1, "--json")[1])["choices"]
    every = [run_study(path, workers=1, settings=row["settings"]).kpis["total_cost_usd"].mean() for row in rows]
    assert len(rows) == 12 and rows[0]["total_cost_usd"] == pytest.approx(every[0]) and every[0] <= 1.01 * min(every)
    assert rows[0]["runs"] == 8 and sum(row["runs"] for row in rows) <= 0.35 * 96
    assert [row["difference_usd"] for row in rows] == sorted(row["difference_usd"] for row in rows)
    solved = {file: file.stat().st_mtime_ns for file in lake.rglob("daily_books/*.parquet")}
    status, out, _ = command(capsys, "choose", path, "--lake", lake, "--workers", 1)
    assert status == 0 and "is best. It costs" in out and len(solved) == sum(row["runs"] for row in rows)
    assert solved == {file: file.stat().st_mtime_ns for file in lake.rglob("daily_books/*.parquet")}
    assert "Cost against availability" in next(lake.rglob("comparison.html")).read_text(encoding="utf-8")


def test_a_fleet_that_leaves_work_undone_is_never_first(tmp_path):
    backtest = {"tasks": [], "failures": [failure(1, 0, 4, type="lift")], "strategies": ["dispatcher"], "scenarios": 2}
    sections = {"task_types": {"lift": {"crews": 2}}, "prices": {"flat_usd_per_mwh": 0}, "backtest": backtest}
    rows = choose(write_study(tmp_path, choices={"crews": {"count": [1, 2]}}, **sections), workers=1).to_dicts()
    assert [row["settings"] for row in rows] == [{"crews.count": 2}, {"crews.count": 1}]
    assert rows[1]["difference_usd"] < 0 and "undone" in rows[1]["verdict"]


def test_vessels_are_counted_added_and_taken_away(tmp_path):
    variants = {
        "more": {"vessels": {"Kite": {"day_usd": 9}}},
        "swap": {"vessels": {"CTV": {}, "Kite": {"day_usd": 9}}, "task_types": {"reset": {"vessels": ["CTV", "Kite"]}}},
    }
    studies = load_variants(farm(tmp_path, variants=variants))
    assert [names(each) for each in studies.values()] == [["CTV 1", "CTV 2"], ["CTV 1", "CTV 2", "Kite"], ["Kite"]]
    assert [each.task_types["reset"].vessels for each in studies.values()] == [["CTV 1", "CTV 2"]] * 2 + [["Kite"]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vessels.CTV": {}}, "no vessel is left"),
        ({"vessels.CVT": {}}, "names no vessel"),
        ({"vessels.Kite.day_usd": 1, "vessels.CTV.count": 0}, "task_types.reset needs CTV"),
        ({"vessels.CTV.count": -1}, "entry 1, count"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        load_study(farm(tmp_path), settings=settings)


@pytest.mark.parametrize(
    "change", [{}, {"crews": {"count": 2}}, {"vessels": {"CTV": {"day_usd": 500}}}, {"access": {}}]
)
def test_a_variant_that_changes_nothing_gets_a_warning(tmp_path, caplog, change):
    load_variants(farm(tmp_path, variants={"same": change, "other": {"planning": {"notice_days": 30}}}))
    assert [record.message.split(": ")[1][:30] for record in caplog.records] == ['variant "same" changes nothing']


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (None, r"Add a \[choices\] section"),
        ({"crews.count": 4}, "needs a list"),
        ({"crews.count": [4, "six"]}, "crews.count"),
        ({"crews.cuont": [4, 6]}, 'Did you mean "count"'),
        ({"variant": ["base", "nope"]}, 'no variant "nope"'),
        ({"crews.count": list(range(1, 101)), "crews.regular_hours": list(range(1, 25))}, "2,400 candidates.*500"),
    ],
)
def test_slips_in_the_choices_are_refused_at_once(tmp_path, choices, message):
    with pytest.raises(InputError, match=message):
        load_candidates(farm(tmp_path, choices=choices))


def test_values_that_cannot_go_together_leave_out_only_their_candidate(tmp_path):
    choices, types = {"vessels.CTV.count": [0, 1], "vessels.Kite.count": [0, 1]}, {"reset": {"failures_per_year": 1}}
    candidates = load_candidates(farm(tmp_path, choices=choices, task_types=types)).values()
    assert [each.study and names(each.study) for each in candidates] == [
        None,
        ["Kite 1"],
        ["CTV 1"],
        ["CTV 1", "Kite 1"],
    ]


@pytest.mark.thorough
@pytest.mark.parametrize(("last_wave_m", "undone"), [(2.0, 0), (4.0, 0.25)])
def test_a_dropped_candidate_comes_back_if_it_alone_finishes_later_work(tmp_path, last_wave_m, undone):
    wind, wave = steady(220)
    wave[20 * 24 :] = 2.0  # from after the first scenario
    wave[80 * 24 :] = last_wave_m
    backtest = {
        "tasks": [],
        "failures": [failure(1, 0, 4)],
        "strategies": ["dispatcher"],
        "scenarios": 4,
        "step_days": 30,
    }
    choices = {"vessels.CTV.max_wave_m": [1.5], "vessels.CTV.day_usd": [100, 200, 300, 400], "variant": ["base", "big"]}
    sections = {
        "vessels": [{"name": "CTV"}],
        "variants": {"big": {"vessels": {"Big": {"max_wave_m": 3, "day_usd": 50_000, "on_charter": True}}}},
        "prices": {"flat_usd_per_mwh": 0},
    }
    best, *others = choose(
        write_study(tmp_path, (wind, wave), choices=choices, backtest=backtest, **sections), workers=1
    ).to_dicts()
    assert (best["settings"]["variant"], best["tasks_not_placed"], best["runs"]) == ("big", undone, 4)
    assert any(row["tasks_not_placed"] and row["difference_usd"] < 0 for row in others)


def test_a_choice_that_counts_a_variants_vessel_in_the_base_gets_a_warning(tmp_path, caplog):
    variants = {"heli": {"vessels": {"Kite": {"passage_hours": 0.3}}}}
    load_candidates(
        farm(tmp_path, variants=variants, choices={"variant": ["base", "heli"], "vessels.Kite.count": [1, 2]})
    )
    assert "describes Kite 1 get a boat of that name on default terms" in caplog.text


@pytest.mark.thorough
def test_a_variant_reads_the_columns_of_its_own_limits(tmp_path):
    fog = {"access": {"limits": {"visibility_m": {"min": 12_000}}}}
    path = farm(tmp_path, variants={"fog": fog})
    few = {"backtest.scenarios": 2, "weather.source": "synthetic"}
    base, foggy = compare(path, workers=1, settings=few)["total_cost_usd"]
    alone = run_study(path, workers=1, settings=few, variant="fog").kpis["total_cost_usd"].mean()
    assert base < foggy == pytest.approx(alone)
