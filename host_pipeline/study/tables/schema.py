"""What a table's schema is. Times are UTC, except in schedules, where they are the farm's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

TIME = pl.Datetime("us", "UTC")
TEXT = pl.String()
REAL = pl.Float64()
COUNT = pl.Int64()
FLAG = pl.Boolean()
DAY = pl.Date()
Columns = dict[str, tuple[pl.DataType, str]]


@dataclass(frozen=True)
class Schema:
    """A table's name, what it holds, and each column's type and meaning."""

    name: str
    description: str
    columns: Columns
    has_further_columns: bool = False  # after its own: one for each column of the weather that the study limits

    @property
    def types(self) -> dict[str, pl.DataType]:
        return {name: kind for name, (kind, _) in self.columns.items()}

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with these columns, in order and in their types, and then any further ones that it may have.

        A missing column is an error.
        """
        types = self.types | dict.fromkeys(self.further_columns(frame), REAL)
        return frame.select(pl.col(name).cast(kind) for name, kind in types.items())

    def further_columns(self, frame: pl.DataFrame) -> list[str]:
        """The frame's columns beyond the schema's own, if this table may have any."""
        return [name for name in frame.columns if name not in self.columns] if self.has_further_columns else []

    def completed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """As `conform`, but a missing column is null, as are those that a release had not stored yet."""
        return self.conform(frame.with_columns(**{name: None for name in self.columns if name not in frame.columns}))

    def from_rows(self, rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
        """A frame of this schema with those rows. Columns that the rows lack are null."""
        return pl.DataFrame(rows, schema=self.types)


@dataclass(frozen=True, eq=False)
class Pieces:
    """A table with a row for each turbine and hour. Decades of it would not fit in memory, so it is made as needed."""

    height: int
    make: Callable[[], Iterator[pl.DataFrame]]  # at least one piece, and in order

    def whole(self) -> pl.DataFrame:
        return pl.concat(self.make(), rechunk=True)


LakeTable = pl.DataFrame | Pieces
PIECE_ROWS = 500_000


def in_local_time(frame: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """The frame with every UTC time in that time zone."""
    return frame.with_columns(pl.col(TIME).dt.convert_time_zone(timezone))
