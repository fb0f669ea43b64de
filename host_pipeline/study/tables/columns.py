"""Columns that several kinds of table share."""

import polars as pl

from host_pipeline.study.tables.schema import COUNT, DAY, FLAG, REAL, TEXT, TIME, Columns

HOUR: Columns = {"time": (TIME, "Start of the hour")}
TURBINE: Columns = {"turbine": (TEXT, "The turbine's name")}
VESSEL: Columns = {"vessel": (TEXT, "The vessel's name")}
SHIFT: Columns = {"shift": (TEXT, "The shift's name. Null in a study without [shifts]")}
STRATEGY: Columns = {"strategy": (TEXT, "The strategy's name")}
SYNTHETIC: Columns = {"synthetic": (FLAG, "Some input came from the seeded generator")}
WORK: Columns = {
    "order": (TEXT, "The task's name or order number"),
    "turbine": (TEXT, "The name of the turbine, structure or cable"),
    "kind": (TEXT, "preventive or corrective"),
}
VISIT: Columns = {
    **WORK,
    "start": (TIME, "Work begins"),
    "end": (TIME, "Work ends"),
    "crew": (COUNT, "The crew's number, or the first of several. Null for a called vessel's own, and from shore"),
    "vessel": (TEXT, "The vessel that carries that crew"),
    "crews": (pl.List(COUNT), "Every crew on the task"),
    "vessels": (pl.List(TEXT), "The vessel of each of them"),
    "finishes": (FLAG, "The task is done when this visit ends"),
    "work_minutes": (COUNT, "From its start to its end, less any time for which it was stopped"),
    **SHIFT,
}
STOP: Columns = {
    **VESSEL,
    "time": (TIME, "When the step begins"),
    "action": (TEXT, "depart, drop off, pick up or return"),
    "turbine": (TEXT, "Null in port"),
    "crews": (pl.List(COUNT), "The crews that it concerns"),
    **SHIFT,
}
CHARTER: Columns = {
    **VESSEL,
    "called": (DAY, "The day of the call or, in a plan, that on which to make it. Null if the study fixes the charter"),
    "first_day": (DAY, "On site from its start"),
    "last_day": (DAY, "The last that is paid"),
    "orders": (pl.List(TEXT), "Its jobs, in their order"),
    "cost_usd": (REAL, "The mobilization and the days"),
}
