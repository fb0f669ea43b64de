"""Writes a study, a work-order file and a layout for the user to fill in."""

import json
from datetime import date, timedelta
from importlib import resources
from pathlib import Path
from string import Template

from host_pipeline.errors import InputError


def write_starter(folder: Path, today: date) -> list[Path]:
    """Writes the three example files into the folder, and returns their paths. It overwrites nothing."""

    def day(offset: int) -> date:
        return today + timedelta(offset)

    study = Template((resources.files(__package__) / "starter.toml").read_text(encoding="utf-8"))
    orders = [
        "order,turbine,description,type,raised,due,repair_hours,failed,completed,"
        "hours_done,earliest_start,pinned,priority",
        f"WO-1,A01,Example: finished,,{day(-9)},{day(2)},6,,{day(-3)},,,,",
        f"WO-2,A02,Example: preventive,,{day(-4)},{day(9)},8,,,,,,",
        f"WO-3,B01,Example: turbine has stopped,repair,{day(0)},,3,{day(0)},,,,,",
        f"WO-4,B02,Example: waits for parts,lift,{day(-1)},{day(20)},,,,,{day(5)},,",
        f"WO-5,B01,Example: late but running,inspection,{day(-20)},{day(-2)},,,,,,,high",
        f"WO-6,OSS,Example: stops the farm,switchgear,{day(-3)},{day(25)},,,,,,,",
    ]
    layout = [
        "turbine,latitude,longitude,kind",
        *(
            f"{row}0{number + 1},{latitude},{-73.43 + 0.02 * number:.2f},turbine"
            for row, latitude in (("A", 39.55), ("B", 39.565))
            for number in range(3)
        ),
        "OSS,39.557,-73.45,substation",
    ]
    name = json.dumps(folder.resolve().name[:200] or "farm", ensure_ascii=False)
    files = {
        folder / "study.toml": study.safe_substitute(name=name, first_day=day(-30), backtest_day=day(-200)),
        folder / "work_orders.csv": "\n".join(orders) + "\n",
        folder / "layout.csv": "\n".join(layout) + "\n",
    }
    for path in files:
        if path.exists():
            raise InputError(f"{path}: already exists, and was left as it is. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from error
    return list(files)
