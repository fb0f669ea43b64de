"""Parquet as bytes, with page checksums, so that damage cannot pass for data.

Arrow gets no Python object to read from or write to. Its threads may let go of one only as Python exits, which aborts
the process. `benchmarks/clean_exits.py` counts such exits, and loads this file on its own.
"""

from collections.abc import Iterator
from typing import Any

import pyarrow
import pyarrow.parquet


def to_parquet(table: Any, further: Iterator[Any] | tuple[()] = ()) -> bytes:
    """The Parquet file of an Arrow table, followed by any further tables with the same columns."""
    buffer = pyarrow.BufferOutputStream()
    options = {"compression": "zstd", "write_statistics": False, "write_page_checksum": True}
    with pyarrow.parquet.ParquetWriter(buffer, table.schema, **options) as writer:
        writer.write_table(table)
        for piece in further:
            writer.write_table(piece)
    return bytes(buffer.getvalue())


def pieces_of(data: bytes) -> Iterator[Any]:
    """A Parquet file's row groups as Arrow tables, one at a time."""
    file = _opened(data)
    return (file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups))


def from_parquet(data: bytes) -> Any:
    """A whole Parquet file as one Arrow table."""
    return _opened(data).read(use_threads=False)


def metadata_of(data: bytes) -> dict[bytes, bytes]:
    return dict(_opened(data).schema_arrow.metadata or {})


def _opened(data: bytes) -> Any:
    """Opens a Parquet file from a copy of its bytes that Arrow owns."""
    copy = pyarrow.BufferOutputStream()
    copy.write(data)
    return pyarrow.parquet.ParquetFile(pyarrow.BufferReader(copy.getvalue()), page_checksum_verification=True)
