"""A preview at the desk, over HTTP, against the command `plan`: on the built-in farm, on a calm day."""

import subprocess
import sys
from datetime import UTC, date, datetime

import time_machine

from benchmarks.tables import markdown
from benchmarks.timing import FOLDER, command, timed
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.desk import desk_of

DAY, EVENING = date(2027, 5, 25), "2027-05-24 17:00"
CHANGES: dict[str, dict[str, object]] = {
    "A new failure": {"change": "failure", "turbine": "C05", "hours": 4},
    "A crew off sick": {"change": "out", "crew": 1, "day": DAY},
    "A vessel out": {"change": "out", "vessel": "Osprey", "day": DAY},
}
TURNS = 2


def desk() -> str:
    """Each counts with its quickest turn."""
    lake, arguments = FOLDER / "desk", ["plan", "demo", "--date", str(DAY), "--at", EVENING]
    first_s = min(command(*arguments).seconds for _ in range(TURNS))
    in_the_lake = [sys.executable, "-m", "host_pipeline", *arguments, "--lake", str(lake)]
    again_s = min(
        timed(lambda: subprocess.run(in_the_lake, check=True, capture_output=True))[1] for _ in range(TURNS + 1)
    )
    rows = []
    with time_machine.travel(datetime(2027, 5, 24, 22, tzinfo=UTC)), desk_of(load_study("demo").path, lake) as visitor:
        visitor.preview("replan", date=DAY).raise_for_status()  # as the desk does when it starts
        for name, fields in CHANGES.items():
            turns = [timed(visitor.post, "preview", {"date": DAY, **fields}) for _ in range(TURNS)]
            turns[0][0].raise_for_status()
            seconds = min(each for _, each in turns)
            rows.append([name, f"{seconds:.1f}", f"{seconds / first_s:.2f}", f"{seconds / again_s:.2f}"])
    against = [f"Of a first `plan` ({first_s:.1f} s; at most 0.33)", f"Of a `plan` that replans ({again_s:.1f} s)"]
    return markdown(["Preview of", "Time, s", *against], rows)
