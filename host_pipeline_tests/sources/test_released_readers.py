"""Whatever a release read rightly gives the same table today. The releases' own code says what they read.

Each file is a tidy one with one header respelt, or one column added. It should give the tidy one's table.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from host_pipeline_tests.support import read_studies

RELEASES = ("8d5141b", "d4d4ca4")
ROOT = Path(__file__).parents[2]
HOURS = [f"2021-03-14T{hour:02}:00Z" for hour in range(4)]
WEATHER = {"time": HOURS, "wind_speed": [5.5, 6, 7.25, 8], "wave_height": [1.25, 0.5, 0.75, 1]}
ORDERS = {
    "order": ["W1", "W2", "W3", "W4"],
    "turbine": ["A01", "A02", "A01", "A02"],
    "due": ["2021-03-24", "2021-03-25", "2021-03-26", "2021-03-27"],
}
FULL_ORDERS = ORDERS | {
    "description": ["Yaw", "Pitch", "Lift", "Oil"],
    "raised": ["2021-03-14", "2021-03-15", "2021-03-16", "2021-03-22"],
    "failed": ["", "2021-03-17", "", ""],
    "completed": ["", "", "2021-03-18", ""],
    "repair_hours": [3, 4.5, 5, 6],
    "hours_done": [1, "", "", ""],
    "earliest_start": ["2021-03-21", "", "", ""],
    "pinned": ["", "2021-03-23", "", ""],
}
TIDY = {
    "weather": WEATHER,
    "forecast": WEATHER | {"issued": ["2021-03-13T18:00Z"] * 4, "member": [1, 1, 2, 2]},
    "prices": {"time": HOURS, "price": [41.5, 38, -2.25, 60]},
    "power_curve": {"wind_speed": [3, 6, 9, 12], "power": [0, 1500, 6000, 12000]},
    "operations-full": FULL_ORDERS,
    "operations-typed": ORDERS | {"type": ["service"] * 4},
}
SPELLINGS = {
    "time": "Time;TIME;timestamp;TimeStamp;Date/Time;datetime;date_time;Time (UTC);valid_time;"
    "Valid Time UTC;Datum;Zeit;"
    "datetime_beginning_utc;Obs Time;Interval Start;time_utc;Date and time;Measurement date;GMT",
    "wind_speed": "Wind;wind speed;WindSpeed;WINDSPEED;Wind Speed (m/s);Wind speed [m/s];"
    "wind_speed_mps;ws;WS_avg;wind_spd;"
    "Mean wind speed;Hub wind speed;wind_speed_100m;Wind Speed Avg;Windgeschwindigkeit;"
    "lidar wind speed;Nacelle wind speed;"
    "Mast A wind speed;ws_mean;corrected wind speed;wind_speed_obs;Wind speed ERA5;WindSpeed_1;Horizontal wind speed;"
    "wind (m/s);v;speed;Wind Speed 10min;Wind speed north mast;free stream wind speed",
    "wave_height": "Wave;waves;Wave Height;WaveHeight;wave_height_m;Hs;HS;hs_m;Hs (m);Hm0;VHM0;swh;"
    "SWH;SwH;Hsig;Wellenhöhe;"
    "Significant wave height;Sig Wave Height (m);sig_wave_ht;wave ht;Total wave height;Combined wave height;Hs total;"
    "Sea wave height;Hs Sea;sea_surface_wave_height;Buoy Hs;Radar Hs;Hs_obs;Hs_model;Hs at platform;wave_height_ecmwf",
    "issued": "Issued;issue_time;Issue Date;run;model run;init_time;reference time;forecast_reference_time;created_at",
    "member": "Member;ensemble_member;member_id;realization;Member Number",
    "price": "Price;PRICE;prices;Price ($/MWh);price_usd_per_mwh;usd_per_mwh;USD/MWh;LMP;lmp_total;total_lmp_da;Preis;"
    "Spot price;Day-ahead price;DA Price;Electricity Price;Settlement Point Price;Zone price;Zonal Price;Node price;"
    "Area Price;Hub Price;Market Price;Unit price;Price per unit;Load zone price;Price (zone J);price_zone_j;"
    "Generation price;Energy price;Clearing price;PPA price;Real time price;System Price;Price value;Average price",
    "power": "Power;POWER;Power (kW);power_kw;Power [kW];P;p_avg;y;kW;Leistung;Output;Power output;Active power;"
    "ActivePower;LV ActivePower (kW);Electrical power;Grid power;Net power;Power curve;"
    "Generator power;Rated power curve",
    "order": "Order;Work Order;WorkOrder;WO;WO No;wo_number;Order ID;Order Nr;Work order #;Order (SAP)",
    "turbine": "Turbine;WTG;WT;Wind turbine;Turbine Name;turbine_id;TurbineID;WTG No;Turbine number;Turbine (tag)",
    "due": "Due;Due date;DueDate;Date due;Due by;due_on;Deadline;Deadline date;Due (local);Due day",
    "description": "Description;Short description;DESCRIPTION;Description (max 40 chars)",
    "raised": "Raised;Date raised;Raised on;Created;created_at;CreatedOn;Reported;Reported date;Opened;Date opened",
    "failed": "Failed;Failure;Failure date;Failed on;Date failed;failed_at",
    "completed": "Completed;Completion;Completion date;Closed;Closed on;Date closed;Finished;Completed by;ClosedDate",
    "repair_hours": "Repair;Repair hours;Repair time;Repair (h);repair_h;Hours;Estimated hours;Duration;Duration (h);"
    "duration_hours;Duration [hrs];RepairHours;Repair time in hours",
    "hours_done": "Hours done;Hours worked;HoursWorked",
    "earliest_start": "Earliest;Earliest start;Earliest start date;Earliest date",
    "pinned": "Pinned;Pinned to;Pinned on;Pinned date",
    "type": "Type;Task type;TaskType",
}
NUMBERS, CODES, DAYS = [350, 12.5, 7, 41], ["U101", "U102", "U101", "X"], ["2021-03-01"] * 3 + ["2021-03-02"]
AT_SEA = {
    "Wind direction;wind_dir;Gust;Wind gust;Max wind speed;wind_speed_std;Wave period;Tp;Tz;Hmax;Max wave height;"
    "Wave direction;Swell height;swell_wave_height;wind_wave_height;Hs Swell;Current speed;Sea temp;Sea level;SST;"
    "Air temperature;Pressure;Visibility;Latitude;Longitude;x;y;u;v;Depth;Height;Wind chill;"
    "Wave energy;Speed;Battery V;"
    "Vessel speed;Vertical wind speed;WaveDir;MaxWaveHeight;WindSpeedMax;Quality (%);Data availability;Record;Samples;"
    "Wind power;Tide height;Turbulence;ID;Site elevation;Member of fleet;Flag height;Day;Hour;Units sold": NUMBERS,
    "Station;Site;Buoy;Source;Comment;Remarks;Sensor;Model;Status;Sea state;Wind sea direction;Weather;Unit;Operator;"
    "Wind speed source;Wave height source;Time zone;Quality;Location;Wind warning": ["Alpha"] * 4,
    "QC;Flag;wave_height_qc;Quality flag;Station ID;Version;Ens 1": [1] * 4,
    "Updated;Created;Download date;Date": ["2021-03-14"] * 4,
    "Notes;Hs forecast;Wind speed backup;Units;Price": [""] * 4,
}
ON_ORDERS = {
    "Repair USD;RepairUSD;Repair $;Repair EUR;Repair cost;Repair (USD);Repair %;Repair (%);Repair kW;Cost;Parts cost;"
    "Turbine MW;TurbineID;Turbine kW;Order value;Order USD;Order qty;Crew size;Downtime hours;"
    "Travel hours;Actual hours;"
    "Avg duration;Mean repair time;Forecast hours;Hours (actual);Hub height;Operation;Line;Step;Priority;Spread USD;"
    "Failure rate;Failure code;Completion %;Completion (%);Days open;Due in days;DueDays;Repair 2;"
    "Revision;Floor": NUMBERS,
    "ReportedBy;Reported By;ClosedBy;CreatedBy;Created by;RaisedBy;CompletedBy;OpenedBy;PinnedBy;"
    "FailureCode;FailureMode;"
    "Technician;Vendor;Component;Location;Asset;Task;Activity;Unit;Business unit;Permit;Notes;OrderType;Order type;"
    "Turbine type;Turbine model;TurbineName;Work type;Repair type;RepairedBy;State;Site;Long description;WO Status;"
    "Status;Priority;Name;Due to;Closed reason;Unit no": CODES,
    "ReportedBy;ClosedBy;CreatedBy;Changed by": [45012, 44300, 45012, 40001],
    "Forecast completion;Planned completion;Target completion;Scheduled;Last updated;Start date;Observed;Date;"
    "Previous failure;Warranty due;Last repair;Repair date;Permit deadline;Forecast failure": DAYS,
    "ClosedBy;CompletedBy;Remarks;FailureDate;Repair USD;DueDate": [""] * 4,
    "Parent;Neighbour;Spare from": ["A02"] * 4,
}
EXTRA = {
    "weather": AT_SEA,
    "forecast": {key: AT_SEA[key] for key in list(AT_SEA)[1:]},
    "prices": {
        "Volume;Load;Demand (MW);Load MWh;Congestion;Loss;Energy (MWh);Generation;Temperature;Hour;PTID;Version;"
        "Volume (MWh);Price volume;PriceArea;Revenue USD;Exchange rate;Units": NUMBERS,
        "Zone;Node;Price area;PriceArea;Price type;PriceType;Market;Source;Region;Name;Price zone;Status;Unit;"
        "Price source;Settlement Point;Business unit": ["Alpha"] * 4,
        "Unit;Price unit;PriceUnit;UoM": ["$/MWh"] * 4,
        "Unit;Volume unit;Units": ["MWh"] * 4,
        "Unit;Currency": ["USD"] * 4,
        "Notes;IntradayPrice;Forecast price": [""] * 4,
    },
    "power_curve": {
        "Cp;Ct;Thrust;Thrust coefficient;Power coefficient;Pitch;Rotor speed;RPM;Torque;Reactive power;Power factor;"
        "Theoretical power;Max power;Wind direction;Sound level;Bin;Count;Energy (kWh);Hub height": NUMBERS,
        "Model;Mode;Source;Turbine type;Notes;Unit": ["Alpha"] * 4,
    },
    "operations-full": ON_ORDERS,
    "operations-typed": ON_ORDERS,
}


def all_files():
    """The kind, what was changed, and the columns."""
    for kind, tidy in TIDY.items():
        yield kind, "tidy", tidy
        for name in tidy:
            for spelling in SPELLINGS[name].split(";"):
                yield kind, f"{name} as {spelling}", {spelling if own == name else own: tidy[own] for own in tidy}
        for headers, values in EXTRA[kind].items():
            for header in headers.split(";"):
                yield kind, f"with {header} of {values[0]}", tidy | {header: values}


def write_studies(folder):
    stories = {}
    for number, (kind, change, columns) in enumerate(all_files()):
        name, section = f"{kind}-{number}", kind.split("-")[0]
        rows = [columns, *zip(*columns.values(), strict=True)]
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        sections = {
            "farm": 'turbines = ["A01", "A02"]',
            "task_types.service": "repair_hours = 4",
            "weather": 'source = "synthetic"',
            "forecast": 'source = "simulated"',
            "operations": 'source = "synthetic"',
            section: f'{"work_orders" if section == "operations" else "file"} = "{name}.csv"',
        }
        (folder / f"{name}.toml").write_text("".join(f"[{key}]\n{text}\n" for key, text in sections.items()))
        stories[name] = kind, change
    return stories


def read_with(code, studies):
    script = [sys.executable, read_studies.__file__, studies]
    return json.loads(subprocess.check_output(script, env=os.environ | {"PYTHONPATH": str(code)}))


@pytest.mark.slow
def test_what_a_release_read_rightly_gives_the_same_table(tmp_path):
    for release in RELEASES:
        archive = subprocess.run(["git", "archive", release, "host_pipeline"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip(f"this checkout's history lacks {release}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as code:
            code.extractall(tmp_path / release, filter="data")
    stories = write_studies(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        today, *released = pool.map(lambda code: read_with(code, tmp_path), [ROOT, *map(tmp_path.joinpath, RELEASES)])

    right = {kind: today[name] for name, (kind, change) in stories.items() if change == "tidy"}
    promised = [name for name, (kind, _) in stories.items() if any(each[name] == right[kind] for each in released)]
    broken = [f"{stories[name]}: {today[name]}" for name in promised if today[name] != right[stories[name][0]]]
    assert not broken, "\n".join(broken)
    assert all(isinstance(table, list) and table for table in right.values())
    assert len(promised) > 0.8 * len(stories)
    assert released[0] != released[1] != today, "the releases' own code was not run"
