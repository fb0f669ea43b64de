"""How often a process that reads one table of the lake aborts as it exits: `python -m benchmarks.clean_exits [RUNS]`.

Each run is a fork of this process, which spares it the imports, and ends through Python's usual exit. Six go at a time.
"""

import io
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import polars as pl
import pyarrow.parquet
from upath import UPath

from host_pipeline.orchestration.lake.store import read_table

AT_A_TIME = 6


def from_a_python_file(path: UPath) -> pl.DataFrame:
    """The control, which shows that these runs can abort."""
    file = pyarrow.parquet.ParquetFile(io.BytesIO(path.read_bytes()), page_checksum_verification=True)
    return pl.DataFrame(file.read(use_threads=False))


def write_table(path: UPath) -> pl.DataFrame:
    frame = pl.DataFrame({f"column_{number}": range(2000) for number in range(20)})
    pyarrow.parquet.write_table(frame.to_arrow(), str(path), compression="zstd", write_page_checksum=True)
    return frame


def failures(work: Callable[[UPath], pl.DataFrame], path: UPath, runs: int) -> int:
    failed = running = 0
    for started in range(1, runs + 1):
        if not os.fork():
            sys.exit(work(path).is_empty())
        running += 1
        while running == AT_A_TIME or (started == runs and running):
            failed, running = failed + bool(os.wait()[1]), running - 1
    return failed


if __name__ == "__main__":
    table, count = UPath(tempfile.mkdtemp(), "table.parquet"), int([*sys.argv, "3000"][1])
    assert not failures(write_table, table, 1)  # in a fork too, since threads must not be running when one is made
    for reader in (from_a_python_file, read_table):
        print(f"{reader.__name__}: {failures(reader, table, count)} of {count} runs failed", flush=True)
    Path(table.path).unlink()
