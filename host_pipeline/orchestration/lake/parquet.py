"""Parquet as bytes, with page checksums, so that damage cannot pass for data.

Arrow gets no Python object to read from or write to. Its threads may let go of one only as Python exits, which aborts
the process. `benchmarks/clean_exits.py` counts such exits, and loads this file on its own.
"""

from collections.abc import Iterator
from typing import Any

import pyarrow
import pyarrow.parquet


def to_parquet(table: Any, further: Iterator[Any] | tuple[()] = ()) -> bytes:
    """Of an Arrow table, and of any further ones with the same columns."""
    buffer = pyarrow.BufferOutputStream()
    options = {"compression": "zstd", "write_statistics": False, "write_page_checksum": True}
    with pyarrow.parquet.ParquetWriter(buffer, table.schema, **options) as writer:
        writer.write_table(table)
        for piece in further:
            writer.write_table(piece)
    return bytes(buffer.getvalue())


def pieces_of(data: bytes) -> Iterator[Any]:
    """Arrow tables, as they were written."""
    file = _opened(data)
    return (file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups))


def from_parquet(data: bytes) -> Any:
    """An Arrow table."""
    return _opened(data).read(use_threads=False)


def metadata_of(data: bytes) -> dict[bytes, bytes]:
    return dict(_opened(data).schema_arrow.metadata or {})


def _opened(data: bytes) -> Any:
    copy = pyarrow.BufferOutputStream()
    copy.write(data)
    return pyarrow.parquet.ParquetFile(pyarrow.BufferReader(copy.getvalue()), page_checksum_verification=True)
