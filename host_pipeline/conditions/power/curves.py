"""Each turbine's power curve, and the output that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.power.method_of_bins import BIN_MPS, MIN_BIN_RECORDS, fit_bins, normal_operation
from host_pipeline.errors import InputError
from host_pipeline.sources.power import PowerData, load_power
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.sections.data_sources import PowerCurve
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.site_conditions import POWER_CURVES, POWER_RECORDS

USUAL_CUT_IN_MPS = 3.0
USUAL_CUT_OUT_MPS = 25.0
CURVES_SAMPLED = 4
RECORDS_SAMPLED = 1500


def study_curves(study: Study, downloads: Downloads) -> pl.DataFrame:
    """The table of power curves, from the files or the provider that the study names."""
    return power_curves(load_power(study.power_curve, study.farm, downloads), study.power_curve)


def power_curves(data: Sequence[PowerData], options: PowerCurve) -> pl.DataFrame:
    """The table of each turbine's power curve: fitted where the data is SCADA records, and otherwise as tabled."""
    curves = []
    for each in data:
        rows = _fitted(each, options) if each.is_scada else _tabled(each, options)
        curves.append(POWER_CURVES.conform(pl.DataFrame({"turbine": each.turbines}).join(rows, how="cross")))
    return pl.concat(curves).sort("turbine", "wind_speed_mps")


def sample_records(data: Sequence[PowerData], options: PowerCurve) -> pl.DataFrame:
    """Enough of the records behind the first few fitted curves to draw them."""
    samples = [POWER_RECORDS.from_rows([])]
    fitted = [each for each in data if each.is_scada]
    for each in fitted[:CURVES_SAMPLED]:
        records = normal_operation(each.rows, options.cut_out_mps or USUAL_CUT_OUT_MPS)
        records = records.gather_every(records.height // RECORDS_SAMPLED + 1)
        records = records.with_columns(turbine=pl.lit(each.turbines[0]))
        samples.append(POWER_RECORDS.conform(records))
    return pl.concat(samples)


def _fitted(data: PowerData, options: PowerCurve) -> pl.DataFrame:
    cut_out_mps = options.cut_out_mps or USUAL_CUT_OUT_MPS
    bins = fit_bins(normal_operation(data.rows, cut_out_mps))
    producing = bins.filter(pl.col("power_fraction") > 0.005)["wind_speed_mps"]
    if len(producing) < 3:
        raise InputError(
            f"{data.name}: too few records for a curve of {', '.join(data.turbines[:3])}, which needs at least "
            f"three wind bins of {MIN_BIN_RECORDS} records. Supply more, or a table, in [power_curve]."
        )
    cut_in_mps = options.cut_in_mps
    if cut_in_mps is None:
        cut_in_mps = max(min(USUAL_CUT_IN_MPS, producing[0] - BIN_MPS), 0)
    return _between(bins, cut_in_mps, cut_out_mps)


def _tabled(data: PowerData, options: PowerCurve) -> pl.DataFrame:
    rows = data.rows.group_by("wind_speed_mps").agg(pl.col("power_fraction").mean()).sort("wind_speed_mps")
    last_mps = rows.filter(pl.col("power_fraction") > 0)["wind_speed_mps"][-1]
    zeros = rows.filter(pl.col("wind_speed_mps") > last_mps)["wind_speed_mps"]
    cut_out_mps = options.cut_out_mps or (zeros[0] if len(zeros) else max(USUAL_CUT_OUT_MPS, last_mps + 0.01))
    return _between(rows.with_columns(records=None), options.cut_in_mps, cut_out_mps)


def _between(rows: pl.DataFrame, cut_in_mps: float | None, cut_out_mps: float) -> pl.DataFrame:
    """The rows from cut-in to cut-out, with a zero at each. The last power holds until the cut-out."""
    speed = pl.col("wind_speed_mps")
    ends = [cut_out_mps] if cut_in_mps is None else [cut_in_mps, cut_out_mps]
    zeros = pl.DataFrame({"wind_speed_mps": map(float, ends)}).with_columns(power_fraction=0.0, records=None)
    inside = rows.filter(speed > (-1 if cut_in_mps is None else cut_in_mps), speed < cut_out_mps)
    held = (
        inside.tail(1).filter(speed < cut_out_mps - 0.01).with_columns(wind_speed_mps=cut_out_mps - 0.01, records=None)
    )
    return pl.concat([inside, held, zeros], how="vertical_relaxed").with_columns(pl.col("power_fraction").clip(0, 1))


@dataclass(frozen=True, eq=False)
class Curve:
    """One turbine's power curve."""

    wind_mps: Floats  # the last is the cut-out
    power_mw: Floats
    step: bool  # each power holds until the next wind speed, with no interpolation

    def output_mw(self, wind_mps: Floats) -> Floats:
        """The output at each wind speed. NaN where the wind is unknown."""
        if self.step:
            power = np.append(0.0, self.power_mw)[np.searchsorted(self.wind_mps, wind_mps, side="right")]
        else:
            power = np.interp(wind_mps, self.wind_mps[:-1], self.power_mw[:-1], left=0)
        return np.where(np.isnan(wind_mps), np.nan, np.where(wind_mps < self.wind_mps[-1], power, 0.0))


def farm_curves(study: Study, table: pl.DataFrame) -> tuple[Curve, ...]:
    """Each turbine's curve. Turbines that are alike share one object, so that their output is worked out once."""
    rows = table.partition_by("turbine", as_dict=True)
    step = study.power_curve.lookup == "step"
    distinct: dict[bytes, Curve] = {}
    curves = []
    for name, rated_mw in zip(study.farm.turbines, study.farm.ratings_mw, strict=True):
        own = rows[name,]
        curve = Curve(own["wind_speed_mps"].to_numpy(), own["power_fraction"].to_numpy() * rated_mw, step)
        curves.append(distinct.setdefault(curve.wind_mps.tobytes() + curve.power_mw.tobytes(), curve))
    return tuple(curves)
