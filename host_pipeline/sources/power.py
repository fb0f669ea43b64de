"""Reads what the study gives for power: curve tables, or SCADA records to fit curves to."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from host_pipeline.files import File
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, Table, open_table
from host_pipeline.sources.tabular.times import TIME
from host_pipeline.sources.tabular.units import POWER, SPEED, find_unit
from host_pipeline.sources.turbines import TURBINE, known_names
from host_pipeline.study.fields import shown
from host_pipeline.study.inputs import PowerCurve
from host_pipeline.study.settings import Farm

log = logging.getLogger(__name__)

MOST_TABLE_ROWS = 500
SENTINELS = [9999.0, -9999.0, 99999.0, -99999.0, -999.0]
_STATISTIC = r"\b(dir|direction|max|maximum|min|minimum|std|stdev|deviation|sensor|adjusted)\b"
_WIND = Column(
    "wind speed", r"\b(wind ?speed|ws|wspd)\b|^(v|wind|speed|velocity)( m ?p?s)?$", "wind_column", _STATISTIC
)
_POWER = Column(
    "power",
    r"power|\boutput\b|^(p|y|p avg|kw|mw|leistung)$",
    "column",
    rf"{_STATISTIC}|\b(theoretical|reactive|apparent|potential|available|setpoint|factor|coefficient|expected)\b",
)
_DENSITY = Column("air density", r"^(air ?density|density|rho)\b")


@dataclass(frozen=True, eq=False)
class PowerData:
    """The rows behind one curve: `wind_speed_mps`, `power_fraction` and, for SCADA, `air_density_kg_m3`."""

    name: str
    turbines: tuple[str, ...]
    rows: pl.DataFrame
    is_scada: bool


def load_power(options: PowerCurve, farm: Farm, downloads: Downloads) -> list[PowerData]:
    """Every turbine is in exactly one of the results."""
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
    parts = read_each([location], lambda file: _read(file, options, farm), downloads, "power_curve")
    rows, is_scada = pl.concat([rows for rows, _ in parts]), parts[0][1]
    named = set(rows["turbine"].drop_nulls())
    found = [
        PowerData(shown(location), (name,), rows.filter(pl.col("turbine") == name), is_scada)
        for name in turbines
        if name in named
    ]
    if others := tuple(name for name in turbines if name not in named):
        if found:
            log.warning("%s has no rows for %s, which get the curve of all rows.", shown(location), ", ".join(others))
        found.append(PowerData(shown(location), others, rows, is_scada))
    return found


def _read(file: File, options: PowerCurve, farm: Farm) -> tuple[pl.DataFrame, bool]:
    wanted = replace(_WIND, chosen=options.wind_column), replace(_POWER, chosen=options.column)
    table = open_table(file, wanted, options, "power_curve")
    wind, power = map(table.require, wanted)
    turbine = table.find(replace(TURBINE, setting="turbine_column", chosen=options.turbine_column))
    density = next(iter(table.candidates(_DENSITY)), None)
    stamps = table.candidates(TIME)[:1] or [0]
    cells = table.read([*stamps, wind, power, turbine, density]).without_notes()
    speed_unit = find_unit(table, wind, SPEED, "wind_unit")
    rows = pl.DataFrame({"wind_speed_mps": _numbers(cells, wind), "power": _numbers(cells, power), "line": cells.lines})
    rows = rows.with_columns(
        (pl.col("wind_speed_mps") * (speed_unit.factor if speed_unit else 1)).round(9),
        air_density_kg_m3=pl.lit(None, pl.Float64) if density is None else _numbers(cells, density),
        label=pl.lit("") if turbine is None else cells[turbine],
        turbine=pl.lit(None, pl.String) if turbine is None else known_names(cells[turbine], farm.turbines),
    ).filter(cells.frame.select(pl.struct(pl.exclude("line")).is_first_distinct()).to_series())
    longest = max(rows.group_by("label").len()["len"], default=0)
    is_scada = (
        longest > MOST_TABLE_ROWS or bool(table.candidates(TIME)) if options.kind == "auto" else options.kind == "scada"
    )
    if not is_scada:
        _check_table(table, rows)
    rows = rows.drop_nulls(["wind_speed_mps", "power"])
    if not (rows["power"] > 0).any():
        raise table.fault(table.header_line, "no row shows any power.", "Check column and wind_column")
    rated = _rated(table, power, options, rows["power"], is_scada)
    return rows.with_columns(power_fraction=pl.col("power") / rated).drop("power", "line", "label"), is_scada


def _numbers(cells: Cells, column: int) -> pl.Series:
    values = parse_numbers(cells, column)
    return values.set(values.is_in(SENTINELS).fill_null(False), None)


def _check_table(table: Table, rows: pl.DataFrame) -> None:
    speed, power = pl.col("wind_speed_mps"), pl.col("power")
    faults = {
        "a curve's row needs a wind speed and a power of zero or more. Complete it, or delete it.": (
            ~((speed >= 0) & (power >= 0)).fill_null(False)
        ),
        "this wind speed already has another power. Delete one row or, for SCADA records, set "
        'kind = "scada" in [power_curve].': power != power.first().over("label", speed),
    }
    for problem, where in faults.items():
        if (faulty := rows.filter(where)).height:
            raise table.fault(faulty["line"][0], problem)


def _rated(table: Table, column: int, options: PowerCurve, power: pl.Series, is_scada: bool) -> float:
    """Rated power in the column's unit. Where nothing states it, the highest level that the rows hold."""
    unit = find_unit(table, column, POWER, "unit")
    peak = float(np.quantile(power.filter(power > 0).to_numpy(), 0.99 if is_scada else 1))
    if unit is None:
        return 1.0 if peak <= 1.2 else peak if options.rated_mw is None else _in_likely_unit(options.rated_mw, peak)
    if unit.name not in ("fraction", "%"):
        return peak if options.rated_mw is None else options.rated_mw / unit.factor
    if peak * unit.factor > 1.2:
        raise table.fault(table.header_line, f"power reaches {peak:g}, too much for {unit.name}.", "Correct unit")
    return 1 / unit.factor


def _in_likely_unit(rated_mw: float, peak: float) -> float:
    return min((rated_mw, rated_mw * 1e3, rated_mw * 1e6), key=lambda rated: abs(np.log(rated / peak)))
