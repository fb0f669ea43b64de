"""Parquet as bytes, with page checksums, so that damage cannot pass for data.

Arrow gets no Python object to read from or write to. Its threads may let go of one only as Python exits, which aborts
the process. `benchmarks/clean_exits.py` counts such exits, and loads this file on its own.
"""

from typing import Any

import pyarrow
import pyarrow.parquet


def to_parquet(table: Any) -> bytes:
    buffer = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(table, buffer, compression="zstd", write_statistics=False, write_page_checksum=True)
    return bytes(buffer.getvalue())


def from_parquet(data: bytes) -> Any:
    """An Arrow table."""
    return _opened(data).read(use_threads=False)


def metadata_of(data: bytes) -> dict[bytes, bytes]:
    return dict(_opened(data).schema_arrow.metadata or {})


def _opened(data: bytes) -> Any:
    copy = pyarrow.BufferOutputStream()
    copy.write(data)
    return pyarrow.parquet.ParquetFile(pyarrow.BufferReader(copy.getvalue()), page_checksum_verification=True)
