"""What is worth knowing about the inputs before a solve. Asset checks and the `check` command both report it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl

from host_pipeline import account
from host_pipeline.conditions.power.method_of_bins import BIN_MPS, MIN_RECORDS
from host_pipeline.errors import InputError
from host_pipeline.sources.hourly import Loaded, span_text, spans

READING = "reading"  # stands in place of a check's name, in a finding that only says how an input was read
STUCK_HOURS = 24
LEAST_USABLE_PEAK = 0.25  # of rated power
HIGHEST_USUAL_MEAN = {"wind_speed_mps": 18.0, "wave_height_m": 4.5}
HIGHEST_USUAL_PRICE_USD_PER_MWH = 5000


@dataclass(frozen=True)
class Finding:
    """The result of one check on an input."""

    check: str
    passed: bool
    message: str
    blocks: bool = False  # if it did not pass, it is an error and not a warning


def blocking(check: str, attempt: Callable[[], str]) -> Finding:
    """The finding of a blocking check: the message that `attempt` returns, or the `InputError` that it raises."""
    try:
        return Finding(check, True, attempt(), blocks=True)
    except InputError as error:
        return Finding(check, False, str(error), blocks=True)


def refuse_or_warn(findings: Iterable[Finding]) -> None:
    """Raises one `InputError` for all the failed findings that block.

    If there are none, warns of the other failures.
    """
    failed = [finding for finding in findings if not finding.passed]
    if faults := [finding.message for finding in failed if finding.blocks]:
        raise InputError("\n".join(faults))
    for finding in failed:
        account.caution(finding.message)


def gaps(frame: pl.DataFrame, what: str, consequence: str) -> Finding:
    """The finding on an hourly table's filled and missing hours. `consequence` says what missing hours do."""
    unknown = pl.any_horizontal(pl.all().is_null())
    long_gaps = spans(frame, unknown)
    filled = frame["filled"].sum()
    parts = [f"{filled} hour(s) in short gaps are filled"] if filled else []
    if long_gaps:
        longest = span_text(*max(long_gaps, key=lambda span: span[1] - span[0]))
        hours = frame.filter(unknown).height
        parts.append(
            f"{hours} hour(s) in {len(long_gaps)} gap(s) are missing and {consequence}; the longest is {longest}"
        )
    return Finding("gaps", not parts, f"{what}: {'; '.join(parts) or 'no gaps'}.")


def weather_findings(weather: Loaded) -> list[Finding]:
    frame = weather.frame
    return [gaps(frame, "Weather", "close access"), _weather_ranges(weather), _stuck_sensors(frame)]


def _weather_ranges(weather: Loaded) -> Finding:
    means = weather.frame.select(pl.col(HIGHEST_USUAL_MEAN).mean()).row(0, named=True)
    faults = [
        f"the mean {name} of {means[name]:.1f} is unusually high, so check its unit"
        for name, highest in HIGHEST_USUAL_MEAN.items()
        if means[name] > highest
    ]
    if weather.impossible_values:
        faults.append(f"{weather.impossible_values} impossible value(s) are taken as missing")
    return Finding("physical_ranges", not faults, f"Weather: {'; '.join(faults) or 'all values are plausible'}.")


def _stuck_sensors(frame: pl.DataFrame) -> Finding:
    faults = []
    for name in HIGHEST_USUAL_MEAN:
        value = pl.col(name)
        if stuck := spans(frame, value.is_not_null() & (pl.len().over(value.rle_id()) >= STUCK_HOURS)):
            faults.append(f"{name} does not change from {span_text(*stuck[0])} ({len(stuck)} such span(s))")
    message = f"{'; '.join(faults)}. If the sensor was stuck, empty those cells" if faults else "no stuck sensor"
    return Finding("stuck_sensors", not faults, f"Weather: {message}.")


def price_findings(prices: Loaded, currency: str) -> list[Finding]:
    price = pl.col("price_usd_per_mwh")
    lowest, highest = prices.frame.select(lowest=price.min(), highest=price.max()).row(0)
    usual = 1 <= max(highest, -lowest) <= HIGHEST_USUAL_PRICE_USD_PER_MWH
    message = f"Prices run from {lowest:g} to {highest:g} {currency}/MWh{'' if usual else ', so check their unit'}."
    return [gaps(prices.frame, "Prices", "cannot be used"), Finding("physical_ranges", usual, message)]


def curve_findings(curves: pl.DataFrame) -> list[Finding]:
    speed = pl.col("wind_speed_mps")
    power = pl.col("power_fraction")
    records = pl.col("records")
    running = speed < speed.max()
    fitted = speed.filter(records.is_not_null())
    measures = curves.group_by("turbine", maintain_order=True).agg(
        few=(records.count() > 0) & (records.sum() < MIN_RECORDS),
        holes=fitted.filter(fitted < 15).diff().max() > 2.9 * BIN_MPS,
        short=fitted.max() < 1.5 * speed.filter(power >= 0.85).min(),
        low=power.max() < 0.9,
        falls=(power.cum_max() - power).filter(running & (speed < 20)).max() > 0.05,
        early=power.filter(speed < 2).max() > 0.1,
    )
    problems = {
        "few": "fewer than 180 hours of normal operation",
        "holes": "neighbouring bins without enough records",
        "short": "records that stop short of 1.5 times the wind for 85% power",
        "low": "a curve that never nears rated power",
        "falls": "power that falls as the wind rises",
        "early": "power at under 2 m/s",
    }
    faults = []
    for flag, problem in problems.items():
        if names := measures.filter(flag)["turbine"].to_list():
            others = " and others" if len(names) > 3 else ""
            faults.append(f"{', '.join(names[:3])}{others}: {problem}")
    unusable = curves.select(power.max().over("turbine").min()).item() < LEAST_USABLE_PEAK
    remedy = " Check column, unit and rated_mw in [power_curve]." if unusable else ""
    return [
        Finding(
            "curve_quality",
            not faults,
            f"Power curves: {'; '.join(faults) or 'complete and rising'}.{remedy}",
            unusable,
        )
    ]
