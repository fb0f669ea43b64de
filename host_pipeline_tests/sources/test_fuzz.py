"""Any bytes give a table or a clear error."""

import contextlib
import io
import os
import random
import time

import polars as pl
import pytest

from host_pipeline import InputError
from host_pipeline.conditions.power.curves import power_curves
from host_pipeline.sources.orders.reader import open_orders
from host_pipeline.sources.power import load_power
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline.sources.weather.forecast import load_forecast
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline_tests.sources.test_field_files import ods, xls, xlsb, xlsx, zipped
from host_pipeline_tests.support.cases import few_quick
from host_pipeline_tests.support.farms import DAY, START, write_study

ROUNDS = int(os.environ.get("HOST_FUZZ_ROUNDS", 120))
TEXTS = [
    "time,wind speed (kn),hs,price,power (kW)\n2021-03-01 00:00,5,1,40,100\n2021-03-01 01:00,6,1.2,41,900\n",
    "Date;Hour Ending;ws10;wave_height_ft;LMP;zone\n31.10.2021;1;5,5;1;9;A\n31.10.2021;25;6;1;9;A\n\ntime;price\n1;2\n",
    "#YY MM DD hh mm WSPD WVHT\n#yr mo dy hr mn m/s m\n98 03 01 00 10 5.0 MM\n98 03 01 01 10 5.0 1.1\n",
    'issued,lead,member,u100,v100,swh\n2021-03-01T00:00Z,1,a,1,-2,1\n"2021-03-01T00:00Z",2,b,1,-2,1\n',
    "order,turbine,due,hours,failed (UTC),hours done\nA,WT1,2021-04-01,6:30,2021-03-01 04:00,1\nB,WT2,,2 h,,\n",
    "MTU (CET/CEST),Price [EUR/MWh],wind,y (%)\n01.03.2021 00:00 - 01.03.2021 01:00,5,3,0\n01.03.2021 01:00,6,9,80\n",
    '{"utc_offset_seconds":0,"hourly_units":{"ws":"m/s","hs":"m"},'
    '"hourly":{"time":["2021-03-01T00:00"],"ws":[5],"hs":[1]}}',
    "wind,power\n0,0\n5,0.2\n12,1\n",
]
PIECES = [
    *',;\t\n "()[]{}-:/#.0',
    "\n\n",
    "99",
    "1e999",
    "nan",
    "٣",
    "²",
    "€",
    "\x00",
    "9" * 30,
    "time",
    "hs",
    "24",
    "UTC+99",
    "#REF!",
]


def seeds():
    pl.read_csv(TEXTS[0].encode()).write_parquet(parquet := io.BytesIO())
    packed = [xlsx(), xls(), ods(), xlsb(), parquet.getvalue(), zipped({"a.csv": TEXTS[0], "b.csv": TEXTS[4]})]
    return [text.encode() for text in TEXTS] * 3 + packed


def mutated(chance, data):
    for _ in range(chance.randint(0, 4)):
        at, length = chance.randrange(len(data) + 1), chance.choice([0, 0, 1, 1, 3, 20])
        piece = chance.choice(
            [chance.choice(PIECES).encode()] * 3 + [b"", chance.randbytes(length), data[at // 2 : at]]
        )
        data = data[:at] + piece + data[at + length :]
    return data


def read_power(study, downloads):
    return power_curves(load_power(study.power_curve, study.farm, downloads), study.power_curve)


READERS = {
    "weather": lambda study, downloads: load_weather(study.weather, study.farm, None, downloads).frame,
    "forecast": lambda study, downloads: load_forecast(study.forecast, study.farm, downloads),
    "prices": lambda study, downloads: load_prices(study.prices, study.farm.zone, None, downloads).frame,
    "power": read_power,
    "orders": lambda study, downloads: open_orders(study, study.operations, DAY, downloads),
}


@pytest.mark.parametrize("kind", few_quick(READERS, quick=["orders"]))
def test_any_bytes_give_a_table_or_an_error_that_names_the_file(tmp_path, kind):
    chance, samples, file, read = random.Random(kind), seeds(), {"file": "fuzz"}, 0
    studies = [
        load_study(
            write_study(
                tmp_path, weather=own, forecast=own, prices=own, power_curve=file, operations={"work_orders": "fuzz"}
            )
        )
        for own in (file, file | {"timezone": "Europe/Oslo"}, file | {"start": START})
    ]
    for _ in range(ROUNDS):
        (tmp_path / "fuzz").write_bytes(data := mutated(chance, chance.choice(samples)))
        began = time.monotonic()
        try:
            read += READERS[kind](chance.choice(studies), Downloads()).width > 0
        except InputError as error:
            assert "fuzz" in str(error), data
        assert time.monotonic() - began < 20, data
    assert read


def test_any_bytes_give_a_study_or_an_error(tmp_path):
    chance, path = random.Random(0), write_study(tmp_path, vessels=[{"name": "v", "on_charter": ["Mon"]}])
    text, opened = path.read_bytes(), 0
    for _ in range(3 * ROUNDS):
        path.write_bytes(mutated(chance, text))
        with contextlib.suppress(InputError):
            opened += bool(load_study(path).name)
    assert opened
