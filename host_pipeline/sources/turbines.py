"""Turbine names in users' tables."""

import polars as pl

from host_pipeline.sources.headers import Column
from host_pipeline.study.settings import Farm

TURBINE = Column("turbine", r"^(wind )?(turbine|wtg|wt)( (name|id|no|number))?$")


def turbine_names(text: pl.Series, farm: Farm) -> pl.Series:
    """The farm's own spelling of each name, whatever the letter case. Null for a name that it lacks."""
    known = {name.strip().casefold(): name for name in farm.turbines}
    return text.replace_strict({name: known.get(name.casefold()) for name in text.unique()}, return_dtype=pl.String)
