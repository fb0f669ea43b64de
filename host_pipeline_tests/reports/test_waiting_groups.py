"""The orders that wait are grouped by stored columns, and plans without those columns still show."""

import polars as pl
import pytest

from host_pipeline.reports.daily import digest
from host_pipeline_tests.support.one_day import planned

ORDERS = ["A,WT1,fix,2021-09-01,,,,", "B,WT2,fix,2021-09-02,,,,", "C,WT3,big,2021-04-09,,,,"]
ADDED = ["why_not_today_heading", "why_not_today_shared", "why_not_today_detail", "no_window_found"]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    types = {"fix": {"repair_hours": 4}, "big": {"repair_hours": 4, "crews": 5}}
    return planned(tmp_path_factory.mktemp("farm"), {}, ORDERS, task_types=types)


def shown(tables, outlook):
    return [
        (group["why"], group["text"], [(row["order"], row["detail"], row["later"][:22]) for row in group["orders"]])
        for group in digest.waiting_groups(tables | {"outlook": outlook})
    ]


def test_groups_do_not_depend_on_the_sentences(tables):
    assert shown(tables, tables["outlook"].with_columns(why_not_today_text=pl.lit("Other words."))) == [
        ("No crew", "It takes 5 crews, and the rota has 2 on duty.", [("C", "", "Later, no window found")]),
        (
            "Not due",
            "Not due soon enough to be planned yet.",
            [("A", "Due in 154 days.", ""), ("B", "Due in 155 days.", "")],
        ),
    ]


def test_an_older_plan_is_grouped_by_its_whole_sentences(tables):
    groups = shown(tables, tables["outlook"].drop(ADDED))
    assert [why for why, _, _ in groups] == ["No crew", "Cheaper later", "Cheaper later"]
    assert groups[0][2] == [("C", "", "No day: no window foun")] and "not due for 154 days" in groups[1][1]
    assert shown(tables, tables["outlook"].with_columns(pl.lit(None).alias(name) for name in ADDED)) == groups


def test_an_order_that_is_begun_but_not_finished_says_why(tables):
    unplaced = tables["outlook"].filter(order="C")
    first_visit = unplaced.with_columns(day=pl.date(2021, 4, 2), reason=pl.lit("low wind"), no_window_found=False)
    ((_, _, orders),) = shown(tables, pl.concat([first_visit, unplaced]))
    assert orders == [("C", "", "Later, no window found")]
