"""Reads what the study gives for power: curve tables, or SCADA records to fit curves to."""

import logging
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import File
from host_pipeline.sources import vocabulary
from host_pipeline.sources.locations import read_each, those_that_fit
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.clocks.time_columns import TIME
from host_pipeline.sources.tabular.headers import Column, spaced
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.numbers import parse_numbers, without_sentinels
from host_pipeline.sources.tabular.table import Cells, OtherTableError, Table
from host_pipeline.sources.tabular.units import UNITS
from host_pipeline.sources.vocabulary import known_names, turbine_columns
from host_pipeline.study.fields import shown
from host_pipeline.study.sections.data_sources import PowerCurve
from host_pipeline.study.sections.farm import Farm

log = logging.getLogger(__name__)

MOST_TABLE_ROWS = 500
MOST_OVER_RATING = 1.5


@dataclass(frozen=True, eq=False)
class PowerData:
    """The rows behind one curve: `wind_speed_mps`, `power_fraction` and, for SCADA, `air_density_kg_m3`."""

    name: str
    turbines: tuple[str, ...]
    rows: pl.DataFrame
    is_scada: bool


def load_power(options: PowerCurve, farm: Farm, downloads: Downloads) -> list[PowerData]:
    """The data behind each of the farm's power curves. Every turbine is in exactly one of the results."""
    if options.source == "synthetic":
        records = synthetic.scada(options.seed, farm.turbines).with_columns(air_density_kg_m3=pl.lit(None, pl.Float64))
        by_turbine = records.partition_by("turbine", as_dict=True)
        return [PowerData("synthetic SCADA", (name,), rows, True) for (name,), rows in by_turbine.items()]
    found = []
    for location in dict.fromkeys(options.files.values()):
        turbines = tuple(name for name, own in options.files.items() if own == location)
        found += _load(location, turbines, options, farm, downloads)
    others = tuple(name for name in farm.turbines if name not in options.files)
    if others and options.file:
        found += _load(options.file, others, options, farm, downloads)
    elif others:
        log.info("A generic power curve stands in for %d turbine(s). Give yours in [power_curve].", len(others))
        wind_mps = np.arange(0, 25.5, 0.5)
        rows = pl.DataFrame({"wind_speed_mps": wind_mps, "power_fraction": synthetic.generic_power_fraction(wind_mps)})
        found.append(PowerData("generic curve", others, rows, False))
    return found


def _load(
    location: str, turbines: tuple[str, ...], options: PowerCurve, farm: Farm, downloads: Downloads
) -> list[PowerData]:
    """The data at one location for those turbines. A turbine without rows of its own gets the curve of all rows."""
    wanted = (
        replace(vocabulary.TURBINE_WIND, chosen=options.wind_column),
        replace(vocabulary.POWER, chosen=options.column),
    )

    def parse(file: File) -> list[pl.DataFrame]:
        return those_that_fit(
            tables_in(file, wanted, options, "power_curve"), lambda table: _read(table, wanted, options, farm)
        )

    rows = pl.concat([part for parts in read_each([location], parse, downloads, "power_curve") for part in parts])
    if not (rows["power"] > 0).any():
        raise InputError(f"{shown(location)}: no row shows any power. Check column and wind_column in [power_curve].")
    if rows["file_turbine"].n_unique() > 1:  # a file for each turbine, named after it
        rows = rows.with_columns(pl.col("turbine").fill_null(pl.col("file_turbine")))
    is_scada = bool(rows["is_scada"].any())
    rows = _as_fractions(rows, options, farm, is_scada, shown(location))
    named = set(rows["turbine"].drop_nulls())
    found = [
        PowerData(shown(location), (name,), rows.filter(pl.col("turbine") == name), is_scada)
        for name in turbines
        if name in named
    ]
    if others := tuple(name for name in turbines if name not in named):
        if found:
            account.caution(f"{shown(location)} has no rows for {', '.join(others)}, which get the curve of all rows.")
        found.append(PowerData(shown(location), others, rows, is_scada))
    return found


def _read(table: Table, wanted: tuple[Column, Column], options: PowerCurve, farm: Farm) -> pl.DataFrame:
    """One table's complete rows, less repeats, with the wind in m/s and the power still in the table's unit."""
    if absent := [str(table.absent(column)) for column in wanted if not table.candidates(column)]:
        raise OtherTableError("\n".join(absent))
    faults = Faults()
    wind, power = (table.candidates(column)[0] for column in wanted)
    turbine = None
    with faults:
        wind = table.require(wanted[0])
    with faults:
        power = table.require(wanted[1])
    with faults:
        label = replace(vocabulary.TURBINE, setting="turbine_column", chosen=options.turbine_column)
        found = turbine_columns(table, label, farm.turbines, but=[wind, power])
        turbine = table.only(label, found) if found else table.find(label)
    with faults:
        speed_unit = table.unit(wind, "speed", "wind_unit")
    with faults:
        unit = table.unit(power, "power", "unit")
    density = next(iter(table.candidates(vocabulary.AIR_DENSITY)), None)
    stamps = table.candidates(TIME)
    values = {}
    with faults:
        cells = table.read([*(stamps[:1] or [0]), wind, power, turbine, density]).without_notes()
        for name, at in (("wind_speed_mps", wind), ("power", power), ("air_density_kg_m3", density)):
            with faults:
                values[name] = pl.lit(None, pl.Float64) if at is None else pl.lit(_numbers(cells, at))
    faults.raise_any()
    in_name = [name for name in farm.turbines if f" {spaced(name)} " in f" {spaced(PurePath(table.name).stem)} "]
    mps_per_unit = speed_unit.factor if speed_unit and speed_unit.factor else 1
    values["wind_speed_mps"] = (values["wind_speed_mps"] * mps_per_unit).round(9)
    is_no_repeat = cells.frame.select(pl.struct(pl.exclude("line")).is_first_distinct()).to_series()
    rows = cells.frame.select(
        "line",
        **values,
        label=pl.lit("") if turbine is None else cells[turbine],
        turbine=pl.lit(None, pl.String) if turbine is None else known_names(cells[turbine], farm.turbines),
        file_turbine=pl.lit(in_name[0] if len(in_name) == 1 else None, pl.String),
        unit=pl.lit(None if unit is None else unit.name, pl.String),
    ).filter(is_no_repeat)
    longest = max(rows.group_by("label").len()["len"], default=0)
    looks_like_scada = longest > MOST_TABLE_ROWS or bool(stamps)
    is_scada = looks_like_scada if options.kind == "auto" else options.kind == "scada"
    if not is_scada:
        _check_table(table, rows)
    complete = rows.drop_nulls(["wind_speed_mps", "power"])
    speeds = f'wind from "{table.header[wind]}" in {speed_unit.name if speed_unit else "m/s"}'
    powers = f'power from "{table.header[power]}" in {unit.name if unit else "no stated unit"}'
    account.fact(
        f"{table.name}: {complete.height} {'SCADA records' if is_scada else 'rows of a curve'}, with {speeds} and "
        f"{powers}; {len(cells.lines) - complete.height} repeated or incomplete are dropped."
    )
    return complete.with_columns(is_scada=is_scada)


def _numbers(cells: Cells, column: int) -> pl.Series:
    return without_sentinels(parse_numbers(cells, column))


def _check_table(table: Table, rows: pl.DataFrame) -> None:
    """Raises an error if a curve has an incomplete or negative row, or two powers for one wind speed."""
    speed = pl.col("wind_speed_mps")
    power = pl.col("power")
    faults = {
        "a curve's row needs a wind speed and a power of zero or more. Complete it, or delete it.": (
            ~((speed >= 0) & (power >= 0)).fill_null(False)
        ),
        "this wind speed already has another power. Delete one row or, for SCADA records, set "
        'kind = "scada" in [power_curve].': power != power.first().over("label", speed),
    }
    for problem, where in faults.items():
        faulty = rows.filter(where)
        if faulty.height:
            raise table.fault(faulty["line"][0], problem)


def _as_fractions(rows: pl.DataFrame, options: PowerCurve, farm: Farm, is_scada: bool, name: str) -> pl.DataFrame:
    """The rows with their power as a fraction of the rating.

    The rows of all files share a rating, since one calm month never reaches it. Turbines of another size do not.
    """
    factors = {each.name: float(each.factor or 1) for each in UNITS}
    rows = rows.with_columns(
        pl.col("power") * pl.col("unit").replace_strict(factors, default=1.0, return_dtype=pl.Float64),
        size_mw=pl.col("turbine").replace_strict(
            {name: float(mw) for name, mw in farm.ratings.items()},
            default=float(farm.rated_mw),
            return_dtype=pl.Float64,
        ),
        scale=pl.col("unit").replace(["kW", "W", "%"], ["MW", "MW", "fraction"]),
    )
    parts = []
    for (size_mw, scale), own in rows.partition_by("size_mw", "scale", as_dict=True).items():
        rated_mw = size_mw if options.rated_mw == farm.rated_mw else options.rated_mw
        producing = own["power"].filter(own["power"] > 0).to_numpy()
        quantile = 0.99 if is_scada else 1
        peak = float(np.quantile(producing, quantile)) if len(producing) else 1
        rated = _rated(peak, scale, rated_mw)
        if peak > rated * (1.2 if scale == "fraction" else MOST_OVER_RATING):
            problem = (
                f"power reaches {peak / rated:,.3g} times its rating, read in {own['unit'][0] or 'the likeliest unit'}"
            )
            line = own["line"][own["power"].arg_max() or 0]
            raise InputError(f"{name}, line {line}: {problem}. Correct unit or rated_mw in [power_curve].")
        if scale != "fraction" and rated != 1:
            unit = " MW" if scale else ""
            basis = "" if rated_mw else ", the highest level"
            account.fact(f"{name}: {rated:g}{unit} counts as rated power{basis}.")
        parts.append(
            own.select("wind_speed_mps", "air_density_kg_m3", "turbine", power_fraction=pl.col("power") / rated)
        )
    return pl.concat(parts)


def _rated(peak: float, scale: str | None, rated_mw: float | None) -> float:
    """The rated power on the rows' own scale. Where nothing states it, it is the highest level that they hold."""
    if scale == "fraction" or (scale is None and peak <= 1.2):
        return 1.0
    if rated_mw is None or scale == "MW":
        return rated_mw or peak
    return min((rated_mw, rated_mw * 1e3, rated_mw * 1e6), key=lambda rated: abs(np.log(rated / peak)))
