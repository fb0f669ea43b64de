"""Turbine names in users' tables."""

from collections.abc import Iterable

import polars as pl

from host_pipeline.sources.tabular.headers import Column

TURBINE = Column("turbine", r"^(wind )?(turbine|wtg|wt)( (name|id|no|number))?$")


def known_names(text: pl.Series, names: Iterable[str]) -> pl.Series:
    """The study's own spelling of each name, whatever the letter case. Null for a name that it lacks."""
    known = {name.strip().casefold(): name for name in names}
    return text.replace_strict({name: known.get(name.casefold()) for name in text.unique()}, return_dtype=pl.String)
