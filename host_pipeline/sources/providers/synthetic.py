"""Seeded weather, prices and SCADA records for any date. The weather has the E06 buoy record's statistics."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers.noise import generator, white_noise
from host_pipeline.study.limits import PEAK_PERIOD, VISIBILITY

MEMORY_HOURS = 240
SCADA_RECORDS = 4000
WEIBULL_SHAPE = 2.126
WEIBULL_SCALE_MPS = 11.05
WAVE_FLOOR_M = 0.45
WAVE_GAMMA_SHAPE = 1.555
WAVE_GAMMA_SCALE_M = 0.682
WAVE_SHARE_FROM_WIND = 0.74
# These two are round figures, and fitted to no record. The visibility is below each value in that share of the hours.
VISIBILITY_M_BY_SHARE = {0: 50, 0.05: 1000, 0.1: 3000, 0.3: 12_000, 1: 30_000}
USUAL_PERIOD_S = 7


def persistent_noise(seed: int, stream: str, period: Period, decay_h: float, rise_h: float) -> Floats:
    """Standard normal values that change slowly: white noise through a response that rises, then decays."""
    lag_h = np.arange(MEMORY_HOURS)
    response = np.exp(-lag_h / decay_h) * (1 - np.exp(-(lag_h + 1) / rise_h))
    hours = (period.end - period.start) // timedelta(hours=1)
    noise = white_noise(seed, stream, period.start - timedelta(hours=MEMORY_HOURS - 1), hours + MEMORY_HOURS - 1)
    smooth: Floats = np.convolve(noise, response / np.linalg.norm(response), mode="valid")
    return smooth


def weather(seed: int, period: Period, further: Collection[str] = ()) -> pl.DataFrame:
    """Hourly wind and waves, with the visibility and the peak period if they are among the `further` columns."""
    from scipy.special import gammainccinv, log_ndtr, ndtr  # slow to load, and real data does not need it

    wind = persistent_noise(seed, "wind", period, 14.0, 2.03)
    wind_sea = persistent_noise(seed, "wind", period, 13.0, 99)
    swell = persistent_noise(seed, "swell", period, 10.4, 99)
    sea = WAVE_SHARE_FROM_WIND * wind_sea + np.sqrt(1 - WAVE_SHARE_FROM_WIND**2) * swell
    hours = period.hours().with_columns(
        wind_speed_mps=(WEIBULL_SCALE_MPS * (-log_ndtr(-wind)) ** (1 / WEIBULL_SHAPE)).round(2),
        wave_height_m=(WAVE_FLOOR_M + WAVE_GAMMA_SCALE_M * gammainccinv(WAVE_GAMMA_SHAPE, ndtr(-sea))).round(2),
    )
    if VISIBILITY in further:
        clearness = ndtr(persistent_noise(seed, "fog", period, 8, 1))
        visibility_m = np.exp(
            np.interp(clearness, list(VISIBILITY_M_BY_SHARE), np.log([*VISIBILITY_M_BY_SHARE.values()]))
        )
        hours = hours.with_columns(pl.Series(VISIBILITY, visibility_m.round(-1)))
    if PEAK_PERIOD in further:  # higher waves are longer, and so is a sea that is mostly swell
        period_s = USUAL_PERIOD_S * np.exp(0.1 * sea + 0.2 * swell - 0.1 * wind_sea)
        hours = hours.with_columns(pl.Series(PEAK_PERIOD, period_s.round(1)))
    return hours


def prices(seed: int, period: Period) -> pl.DataFrame:
    """Hourly prices that average near the paper's $80/MWh, and are dearest in the afternoon on the US east coast."""
    hours = period.hours()
    afternoon = np.cos(2 * np.pi * (hours["time"].dt.hour().to_numpy().astype(float) - 21) / 24)
    level = 0.25 * afternoon + 0.25 * persistent_noise(seed, "price", period, 24, 1)
    return hours.with_columns(price_usd_per_mwh=(76 * np.exp(level)).round(2))


def scada(seed: int, turbines: Sequence[str]) -> pl.DataFrame:
    """Ten-minute records of turbines that differ a little, with some stops and some curtailment."""
    parts = []
    for turbine in turbines:
        random = generator(seed, "scada", turbine)
        wind_mps = WEIBULL_SCALE_MPS * random.weibull(WEIBULL_SHAPE, SCADA_RECORDS)
        felt_mps = wind_mps * random.normal(random.normal(1, 0.015), 0.04, SCADA_RECORDS)
        ceiling = random.choice([1, 0.5, 0], SCADA_RECORDS, p=[0.94, 0.03, 0.03])
        power = np.minimum(generic_power_fraction(felt_mps), ceiling) * (wind_mps < 25)
        parts.append(
            pl.DataFrame({"wind_speed_mps": wind_mps, "power_fraction": power}).with_columns(turbine=pl.lit(turbine))
        )
    return pl.concat(parts)


def generic_power_fraction(wind_mps: Floats) -> Floats:
    """A smooth curve that starts at 3 m/s and is within 1% of rated power from 14 m/s."""
    fraction: Floats = 1 - np.exp(-((np.maximum(wind_mps - 3, 0) / 6.3) ** 2.8))
    return fraction


_SAMPLE_WORK = ("Pitch hydraulics", "Yaw brake", "Converter fan", "Gearbox oil filter", "Slip ring", "Anemometer")


def work_orders(turbines: Sequence[str], seed: int, day: date, per_month: int) -> Iterator[dict[str, object]]:
    """The orders of the 30-day month around `day` and the two before it, `per_month` for each turbine."""
    this_month = day.toordinal() // 30
    for number, turbine in enumerate([*turbines] * per_month, 1):
        for month in range(this_month - 2, this_month + 1):
            random = generator(seed, "orders", turbine if number <= len(turbines) else f"{turbine} {number}", month)
            raised = date.fromordinal(month * 30 + int(random.integers(30)))
            life_days = int(random.integers(10, 30))
            failed = random.random() < 0.15
            yield {
                "order": f"WO-{month % 1000:03d}-{number:02d}",
                "turbine": turbine,
                "description": _SAMPLE_WORK[random.integers(len(_SAMPLE_WORK))],
                "raised": raised,
                "due": None if failed else raised + timedelta(life_days),
                "failed": raised if failed else None,
                "completed": raised + timedelta(3 if failed else life_days - 3),
                "repair_hours": float(random.integers(2, 9)),
            }
