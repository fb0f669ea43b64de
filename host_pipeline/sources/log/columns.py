"""Finds the log's columns by their headers, as in any other table, and names any that is not read."""

from dataclasses import dataclass, replace

from host_pipeline import account
from host_pipeline.sources.log.entries import ORDER_DAYS
from host_pipeline.sources.tabular.clocks.zones import Zone, clock_of
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.vocabulary import LOG_COLUMNS, ORDER_COLUMNS
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.settings import Study

OWN_COLUMNS = tuple(LOG_COLUMNS)
TIMES = ("entered", "from", "to", *ORDER_DAYS)
# By name: its columns, the surest first. A later one counts only if the log has none of those before.
COLUMNS: dict[str, tuple[Column, ...]] = {
    **{name: (Column(name, alone=name), *others) for name, others in LOG_COLUMNS.items()},
    **{
        name: (ORDER_COLUMNS[name],)
        for name in ("turbine", "description", "type", "priority", "derated_to", *ORDER_DAYS)
    },
    "repair_hours": (Column("repair hours", alone="repair hours,repair time,estimated hours"),),
}
WANTED = [column for own in COLUMNS.values() for column in own]


@dataclass(frozen=True)
class LogColumns:
    """The positions of a log's columns, by the names in `COLUMNS`."""

    at: dict[str, int]
    clock_at: dict[str, int]  # where a time of day stands beside its date
    zones: dict[str, Zone]  # for each column of times

    @property
    def all(self) -> set[int]:
        """The positions of all the columns that are read."""
        return {*self.at.values(), *self.clock_at.values()}


def find_columns(table: Table, study: Study) -> LogColumns:
    """The log's columns in a table. The headers that the study names for the work orders hold in the log too."""
    assert study.operations is not None
    found = LogColumns({}, {}, {})
    named = study.operations.columns
    for name, own in COLUMNS.items():
        as_in_the_orders = [replace(own[0], chosen=named[name])] if name in named else []
        for column in (own[0], *as_in_the_orders, *own[1:]):
            if name not in found.at and (options := table.candidates(column, but=found.all)):
                clocks = [at for at in options if header_of(table.header[at]).says("time")]
                is_date_and_clock = name in TIMES and len(options) == 2 and len(clocks) == 1
                found.at[name] = min({*options} - {*clocks}) if is_date_and_clock else table.only(column, options)
    for name in (each for each in TIMES if each in found.at):
        # A column that is headed just "From" leaves "From time" over.
        beside = (at for column in COLUMNS[name] for at in table.candidates(column, but=found.all))
        clock = next((at for at in beside if _holds_only_clocks(table, at)), None)
        if clock is not None:
            found.clock_at[name] = clock
        positions = [at for at in (found.clock_at.get(name), found.at[name]) if at is not None]
        header_zones = (header_of(table.header[at]).zone for at in positions)
        stated = next(filter(None, header_zones), table.zone)
        found.zones[name] = clock_of(stated, study.farm.timezone)
    for name in ("entered", "event"):
        if name not in found.at:
            raise table.absent(COLUMNS[name][0])
    return found


def _holds_only_clocks(table: Table, at: int) -> bool:
    return header_of(table.header[at]).says("time") and not table.holds(at, "date")


def note_unread(table: Table, columns: LogColumns, filled: set[int]) -> None:
    """Warns of the columns that are `filled` but not read, since one could say when a vessel is out."""
    if unread := [table.header[at] or "(no name)" for at in sorted(filled - columns.all)]:
        absent = [name for name in OWN_COLUMNS if name not in columns.at]
        hints = "".join(did_you_mean(header, absent, 0.75) for header in unread)
        account.assumption(
            f"{table.name}: these columns are not read: {', '.join(unread[:20])}.{hints} "
            f"If one bears on the plan, head it as one of {', '.join(OWN_COLUMNS)}."
        )
