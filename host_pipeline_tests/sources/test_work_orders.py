"""The planner's own file."""

from datetime import date

import pytest
import xlsxwriter

from host_pipeline import InputError
from host_pipeline.sources.orders.reader import open_orders
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.operations.test_daily_plan import ORDERS, PLAN_DAY, farm


def orders_of(path, day=PLAN_DAY):
    study = load_study(path)
    return open_orders(study, study.operations, day, Downloads())


def test_which_orders_are_open(tmp_path):
    orders = [
        "raised that day,WT1,,2021-03-31,2021-04-09,2,,",
        "raised later,WT1,,2021-04-01,2021-04-09,2,,",
        "completed that day,wt1,,2021-03-01,2021-04-09,2,,2021-03-31",
        "completed before,WT1,,2021-03-01,2021-04-09,2,,2021-03-30",
        "#5,WT1,fails later,2021-03-02,2021-04-09,1:30,2021-04-01,",
    ]
    found = orders_of(farm(tmp_path, orders)).select("order", "turbine", "failed", "repair_hours").rows()
    assert found == [
        ("completed that day", "WT1", None, 2),
        ("#5", "WT1", None, 1.5),
        ("raised that day", "WT1", None, 2),
    ]


def test_work_orders_in_excel(tmp_path):
    expected = orders_of(farm(tmp_path, ["101,WT2,Soon,2021-03-20,2021-04-03,6,,"]))
    with xlsxwriter.Workbook(tmp_path / "orders.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(
            2, 0, ["Work Order", "Turbine", "Description", "Raised", "Due date", "Repair hours", "Failed", "Completed"]
        )
        sheet.write_row(3, 0, [101, "WT2 ", "Soon", date(2021, 3, 20), date(2021, 4, 3), 6])
    assert orders_of(farm(tmp_path, operations={"work_orders": "orders.xlsx"})).equals(expected)


def test_all_bad_rows_are_named_at_once(tmp_path):
    bad = [
        "A,WT2,Again,2021-03-20,2021-04-03,6,,",
        "E,WT9,,2021-03-20,,2,,",
        "F,WT1,,2021-03-20,,0,,",
        "G,WT1,,2021-03-20,,soon,,",
    ]
    with pytest.raises(InputError) as error:
        orders_of(farm(tmp_path, ORDERS + bad))
    lines = str(error.value).splitlines()
    for line, number, words in zip(
        lines, (5, 6, 7, 8), ("also on line 2", '"WT9"', 'hours "0"', 'hours "soon"'), strict=True
    ):
        assert f"orders.csv, line {number}" in line and words in line


def test_no_order_is_lost_to_a_hash_or_a_pair_of_inch_marks(tmp_path):
    assert orders_of(farm(tmp_path, ["# a note", "# 101,WT1,,,,3,2021-03-30,"]))["order"].to_list() == ["# 101"]
    with pytest.raises(InputError, match="line 2: a quote is left open"):
        orders_of(farm(tmp_path, ['A,WT1,"6 inch hose,,,3,,', 'B,WT2,hose 6",,,3,,']))


def test_the_unit_of_the_repair_time_and_unused_columns(tmp_path, caplog):
    path = farm(tmp_path, ["A,WT1,,90,,2021-05-01"], header="order,turbine,due,Duration (min),type,earliest_strat")
    assert (
        orders_of(path)["repair_hours"][0] == 1.5 and ': earliest_strat. Did you mean "earliest_start"' in caplog.text
    )
    with pytest.raises(InputError, match="must be in hours or minutes"):
        orders_of(farm(tmp_path, ["A,WT1,,2"], header="order,turbine,due,Repair time (days)"))


def test_excels_durations_and_error_cells(tmp_path):
    def orders(due):
        with xlsxwriter.Workbook(tmp_path / "o.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["order", "turbine", "due", "hours"])
            sheet.write_row(1, 0, ["A", "WT1"])
            sheet.write_formula(1, 2, "=X1", None, due)
            sheet.write(1, 3, 30 / 24, book.add_format({"num_format": "[h]:mm"}))
        return orders_of(farm(tmp_path, operations={"work_orders": "o.xlsx"}))

    assert orders("2021-04-05")["repair_hours"][0] == 30
    with pytest.raises(InputError, match='row 2: "due" is #REF!'):
        orders("#REF!")


def test_a_cells_own_unit_overrules_the_headers(tmp_path):
    path = farm(tmp_path, ["A,WT1,,6 h", "B,WT1,,30"], header="order,turbine,due,Duration (min)")
    assert orders_of(path)["repair_hours"].to_list() == [6, 0.5]


def test_a_first_order_with_a_dash_and_no_digit_is_not_a_row_of_units(tmp_path):
    sections = {"farm": {"turbines": ["North"]}, "task_types": {"reset": {"repair_hours": 3}}}
    path = farm(tmp_path, ["A,North,-,reset"], header="order,turbine,due,type", **sections)
    assert orders_of(path)["order"].to_list() == ["A"]
