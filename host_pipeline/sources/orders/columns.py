"""Which column of a maintenance system's export is which."""

from dataclasses import replace

from host_pipeline import account
from host_pipeline.errors import Faults
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.table import OtherTableError, Table
from host_pipeline.sources.vocabulary import ORDER_COLUMNS, turbine_columns
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.sections.run_settings import OrderFile
from host_pipeline.study.settings import Study


def wanted_columns(options: OrderFile) -> dict[str, Column]:
    """The columns to look for in an export, by name, with any header that the study gives for each."""
    return {
        name: replace(each, setting=f'columns = {{ {name} = "..." }}', chosen=options.columns.get(name))
        for name, each in ORDER_COLUMNS.items()
        if name != "priority" or options.priority_usd_per_day
    }


def find_columns(table: Table, columns: dict[str, Column], study: Study) -> dict[str, int]:
    """The position of each wanted column that the table has, by name. The lack of a needed one is an error."""
    options = _candidates(table, columns, study)
    faults = Faults()
    needed = ["order", "turbine", "due", *([] if options["type"] else ["repair_hours"])]
    for name, column in columns.items():
        with faults:
            if options[name]:
                options[name] = [table.only(column, options[name])]
            elif name in needed or (column.chosen and name != "type"):
                raise table.absent(column)
    if not options["order"] and sum(map(bool, options.values())) < 3:
        raise OtherTableError("\n".join(map(str, faults.found)))
    faults.raise_any()
    if absent := [name for name in ("raised", "failed", "completed", "priority") if options.get(name) == []]:
        account.caution(f"{table.name} has no column for: {', '.join(absent)}. Those cells count as empty.")
    _note_unused(table, {name: next(iter(own), None) for name, own in options.items()})
    return {name: own[0] for name, own in options.items() if own}


def _candidates(table: Table, columns: dict[str, Column], study: Study) -> dict[str, list[int]]:
    """The positions that each column could have, by name. A column that the study names is not taken for another."""
    taken = {at for column in columns.values() if column.chosen for at in table.candidates(column)}
    options = {
        name: [at for at in table.candidates(each) if each.chosen or at not in taken] for name, each in columns.items()
    }
    others = {at for name, own in options.items() if name != "turbine" for at in own}
    options["turbine"] = turbine_columns(
        table, columns["turbine"], study.farm.assets, but=(others | taken) - set(options["turbine"])
    )
    if len({table.header[at] for at in options["description"]}) == 1:  # SAP gives the order's first, then its place's
        options["description"] = options["description"][:1]
    options["operation"] = options["operation"][:1]  # its number comes before its name, and either tells them apart
    if not study.task_types:  # many exports have a type column of their own
        options["type"] = []
    status = columns["status"]
    options["status"] = [at for at in options["status"] if status.is_exactly(table.header[at])] or options["status"]
    if len(options["status"]) > 1 and not status.chosen:
        names = " or ".join(f'"{table.header[at]}"' for at in options["status"])
        account.assumption(f"{table.name}: the status could be {names}, so none is read. Choose with {status.setting}.")
        options["status"] = []
    return options


def _note_unused(table: Table, at: dict[str, int | None]) -> None:
    """Warns of filled columns that are not read. A misspelt one, or one that the user trusts, must be noticed."""
    absent = [name for name, column in at.items() if column is None]
    others = table.read(column for column in range(len(table.header)) if column not in at.values()).frame.drop("line")
    if unused := [table.header[int(each.name)] or "(no name)" for each in others if (each != "").any()]:
        hints = [did_you_mean(header, absent, 0.75) for header in unused if header.casefold() not in absent]
        account.caution(
            f"{table.name}: these columns play no part in the plan: {', '.join(unused[:20])}.{''.join(hints)}"
        )
