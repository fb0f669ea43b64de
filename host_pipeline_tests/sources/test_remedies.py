"""Each setting that a reader's message offers is tried, in the section that it names."""

import io
import re

import pytest
import xlsxwriter

from host_pipeline import InputError
from host_pipeline_tests.support.field import hourly, read

BOTH = "wind_speed_mps,Hs"
ORDER = "order,turbine,due,hours\n1,A01,2021-04-01,2"


def two_sheets():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        for name in ("Old", "New"):
            sheet = book.add_worksheet(name)
            for number, line in enumerate(hourly(BOTH, 5, 1).split()):
                sheet.write_row(number, 0, line.split(","))
    return buffer.getvalue()


def twice(header, first, second):
    return hourly(header, *first) + hourly(header, *second).split("\n", 1)[1]


WIND_AND_WAVES = [
    (hourly("Vind,Hs", 5, 1), {"wind_column": "Vind"}),
    (hourly("ws,wspd,Hs", 5, 6, 1), {"wind_column": "wspd"}),
    (hourly("u100,Hs", 5, 1), {"wind_column": "u100"}),
    (hourly("wind speed lee 100m,Hs", 5, 1), {"wind_column": "wind speed lee 100m"}),
    (hourly("wind,Hs", 5, 1), {"wind_height_m": 10}),
    (hourly("wind_speed_mps,Bølge", 5, 1), {"wave_column": "Bølge"}),
    (hourly("wind_speed_mps,Hs swell", 5, 1), {"wave_column": "Hs swell"}),
    (hourly("wind_speed_mps,Hs sea", 5, 1), {"wave_column": "Hs sea"}),
    (f"{BOTH},Tid\n5,1,1616198400\n6,1,1616202000", {"time_column": "Tid"}),
    (f"{BOTH}\n5,1\n6,1", {"start": "2021-03-20T00:00"}),
    (f"time,{BOTH}\n01/02/2021 00:00,5,1", {"date_order": "day-first"}),
    (f"time\t{BOTH.replace(',', chr(9))}\n2021-03-20\t5\t1,234", {"decimal": ","}),
    (f"time (CET),{BOTH}\n2021-07-01 00:00,5,1", {"timezone": "Europe/Berlin"}),
    (f"time,{BOTH}\n2021-10-31 02:00,5,1\n2021-10-31 02:00,6,1", {"timezone": "Europe/Berlin"}),
    (twice(BOTH, (5, 1), (6, 2)), {"duplicates": "highest"}),
    (twice(f"site,{BOTH}", ("N", 5, 1), ("S", 6, 2)), {"station": "S"}),
    (twice(f"location_id,{BOTH}", (0, 5, 1), (1, 6, 2)), {"station": 1}),
    (twice(f"Pegel,{BOTH}", ("Nord", 5, 1), ("Süd", 6, 2)), {"station": "Süd"}),
    (two_sheets(), {"sheet": "New"}),
]
CASES = [
    *((section, *case) for section in ("weather", "forecast") for case in WIND_AND_WAVES),
    ("forecast", hourly(f"{BOTH},issued,run", 5, 1, "2021-03-19", "2021-03-18"), {"issue_column": "run"}),
    ("forecast", hourly(f"{BOTH},lead,horizon", 5, 1, 3, 4), {"lead_column": "lead"}),
    ("forecast", hourly(f"{BOTH},member,realization", 5, 1, 3, 4), {"member_column": "member"}),
    ("prices", hourly("Tarif", 40), {"column": "Tarif"}),
    ("prices", hourly("Bid price,Ask price", 40, 41), {"column": "Ask price"}),
    ("prices", twice("zone,price", ("N", 40), ("S", 41)), {"node": "S"}),
    ("prices", twice("Exchange,price", ("N", 40), ("S", 41)), {"node": "S"}),
    ("power_curve", "Vind,power\n5,0.2\n12,1", {"wind_column": "Vind"}),
    ("power_curve", "wind,Effekt\n5,0.2\n12,1", {"column": "Effekt"}),
    ("power_curve", "wind,power\n5,0.2\n5,0.3\n12,1", {"kind": "scada"}),
    ("power_curve", "WTG,WT,wind,power\nA01,A02,5,0.2\nA01,A02,12,1", {"turbine_column": "WT"}),
    ("power_curve", "wind,power (fraction)\n5,20\n12,100", {"unit": "%"}),
    ("operations", ORDER.replace("due", "Frist"), {"columns": {"due": "Frist"}}),
    ("operations", "order,turbine,due,deadline,hours\n1,A01,2021-04-01,2021-04-02,2", {"columns": {"due": "deadline"}}),
    ("operations", "order,Pos,turbine,due,hours\n1,1,A01,,2\n1,2,A01,,2", {"columns": {"operation": "Pos"}}),
    ("operations", "order,turbine,due,hours,status\n1,A01,,2,WMATL", {"status": {"hold": ["WMATL"]}}),
    ("operations", ORDER.replace("2021-04-01", "01/04/2021"), {"date_order": "day-first"}),
]


def said(folder, section, content, **keys):
    try:
        return read(folder, section, content, **keys)[1]
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("section", "content", "remedy"), CASES, ids=[f"{each[0]}-{min(each[2])}" for each in CASES])
def test_the_setting_that_is_offered_settles_it(tmp_path, section, content, remedy):
    ((key, value),) = remedy.items()
    offer = rf"{key} = \{{ {min(value)} =" if isinstance(value, dict) else rf"(with|[Ss]et|as|or|Correct) {key}\b"
    assert re.search(offer, said(tmp_path, section, content))
    rows, warnings = read(tmp_path, section, content, **remedy)
    assert rows and not re.search(offer, warnings)


@pytest.mark.parametrize(
    ("section", "content"),
    [
        *((section, hourly("wind (vara),Hs", 5, 1)) for section in ("weather", "forecast")),
        *((section, hourly("wind,Hs (vara)", 5, 1)) for section in ("weather", "forecast")),
        ("prices", hourly("price (vara)", 40)),
        ("power_curve", "wind (vara),power\n5,0.2\n12,1"),
        ("power_curve", "wind,power (vara)\n5,0.2\n12,1"),
    ],
)
def test_every_unit_that_is_offered_is_accepted(tmp_path, section, content):
    key, choices = re.search(r"set (\w+) to one of (.*)", said(tmp_path, section, content)).groups()
    units = re.findall('"(.*?)"', choices)
    assert len(units) >= 3 and all(read(tmp_path, section, content, **{key: unit})[0] for unit in units)


def test_the_currency_that_is_offered_is_accepted(tmp_path):
    text = hourly("Price (EUR/MWh)", 40)
    assert 'set currency = "EUR" at its top' in read(tmp_path, "prices", text)[1]
    assert read(tmp_path, "prices", text, top={"currency": "EUR"})[1] == ""
