"""How often a process that only reads a lake's table aborts at exit: `python benchmarks/clean_exits.py [RUNS]`.

Each run is a fork of this process, and six go at a time. It imports nothing else of the package, since a slow exit
hides the fault.
"""

import io
import os
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

import pyarrow
import pyarrow.parquet

AT_A_TIME = 6
OURS = runpy.run_path(str(Path(__file__).parents[1] / "host_pipeline" / "orchestration" / "lake" / "parquet.py"))


def from_a_python_file(data: bytes) -> object:
    """The control, which shows that these runs can abort."""
    return pyarrow.parquet.ParquetFile(io.BytesIO(data), page_checksum_verification=True).read(use_threads=False)


def aborts(read: Callable[[bytes], object], data: bytes, runs: int) -> int:
    failed = running = 0
    for started in range(1, runs + 1):
        if not os.fork():
            read(data)
            sys.exit()
        running += 1
        while running == AT_A_TIME or (started == runs and running):
            failed, running = failed + bool(os.wait()[1]), running - 1
    return failed


if __name__ == "__main__":
    table = OURS["to_parquet"](pyarrow.table({f"column_{number}": range(20) for number in range(20)}))
    count = int([*sys.argv, "3000"][1])
    for reader in (from_a_python_file, OURS["from_parquet"]):
        print(f"{reader.__name__}: {aborts(reader, table, count)} of {count} runs aborted", flush=True)
