"""A year's budget: that year, run in each of many past weather years, each with its own draw of failures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from host_pipeline.backtest.history import Scenario
from host_pipeline.backtest.scenario import ScenarioResult
from host_pipeline.backtest.site_data import Inputs, backtest_forecast, scenarios
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.conditions.coverage import period_of, scenario_span_days
from host_pipeline.conditions.power.curves import study_curves
from host_pipeline.conditions.quality import curve_findings, refuse_or_warn
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.farm.books.availability import availabilities
from host_pipeline.management.one_strategy import with_one_strategy
from host_pipeline.management.weather_years import LEAST_KNOWN_SHARE, dated_anew, in_a_ring, whole_years
from host_pipeline.sources.prices import PRICE, load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.noise import generator
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.contract import WAITING_CAUSES
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import AVAILABILITY, COST_COMPONENTS, ORDER_HISTORY
from host_pipeline.study.tables.management import BUDGET

MOST_YEARS = 100
FEWEST_FOR_A_RANGE = 10
_OTHER_LINES = (
    *("production_mwh", "production_loss_mwh", *AVAILABILITY, "downtime_h"),
    *(f"waiting_{cause}_h" for cause in WAITING_CAUSES),
    *("vessel_rentals", "pm_actions", "cm_actions"),
)


@dataclass(frozen=True, eq=False)
class Budget:
    """A year's expected costs and output, with their range over the weather years."""

    year: int
    strategy: str
    weather_years: tuple[int, ...]
    lines: pl.DataFrame  # each line's mean, P10, P50 and P90, by month and for the year
    by_weather_year: pl.DataFrame  # weather_year, line, month and value
    notes: tuple[str, ...]  # what a reader must know before trusting it


@dataclass(frozen=True, eq=False)
class _PastTables:
    """The past weather and prices, each with the years that it has whole, and the power curves."""

    weather: pl.DataFrame
    weather_years: list[int]
    prices: pl.DataFrame
    price_years: list[int]
    curves: pl.DataFrame


def make_budget(
    study: Study,
    year: int,
    years: int,
    downloads: Downloads,
    workers: str = "",
    on_progress: Callable[[float, int], None] = lambda done, total: None,
) -> Budget:
    """The budget for `year`, from a run in each of the latest `years` whole years of weather that there are."""
    if not (1900 < year < 2200 and 1 <= years <= MOST_YEARS):
        raise InputError(
            f"Give a year such as 2027, and from 1 to {MOST_YEARS} weather years. Found {year} and {years}."
        )
    study = _for_the_year(study, year)
    past = _read_past(study, year, years, downloads)
    chosen = past.weather_years[-years:]
    results: dict[int, pl.DataFrame] = {}
    failures: list[Failed] = []
    todo = (_scenario(study, past, weather_year, downloads) for weather_year in chosen)
    on_progress(0, len(chosen))
    for outcome in run_scenarios(
        todo, len(chosen), workers, lambda share: on_progress(len(results) + share, len(chosen))
    ):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            its_year = int((outcome.variant or "").split()[-1])  # _scenario ends the variant's name with it
            results[its_year] = _lines(outcome, study)
        on_progress(len(results), len(chosen))
    if failures:
        raise PipelineError(failure_text(failures))
    values = _with_every_item(pl.concat([results[each].with_columns(weather_year=each) for each in chosen]))
    lines = values.group_by("line", "month", maintain_order=True).agg(
        mean=pl.col("value").mean(),
        **{f"p{level}": pl.col("value").quantile(level / 100, "linear") for level in (10, 50, 90)},
        weather_years=pl.len(),
    )
    lines = BUDGET.conform(lines).with_columns(pl.col(pl.Float64).round(6) + 0)
    notes = tuple(_notes(study, past, chosen, years, lines))
    return Budget(year, study.backtest.strategies[0], tuple(chosen), lines, values, notes)


def _for_the_year(study: Study, year: int) -> Study:
    """The study with a backtest of just that year.

    No archive has forecasts for every weather year, so they are simulated.
    """
    if not (study.has_yearly_rates or study.backtest.tasks or study.backtest.failures):
        raise InputError(
            f"{study.path}: a budget draws its work from yearly rates, and no task type has any. "
            "Add failures_per_year or services_per_year under [task_types]."
        )
    study = with_one_strategy(study)
    first_day = date(year, 1, 1)
    days = (date(year + 1, 1, 1) - first_day).days
    backtest = {"first_day": first_day, "operating_days": days, "scenarios": 1, "work_orders": None}
    forecast = study.forecast and study.forecast.model_copy(update={"source": "simulated", "file": []})
    return study.model_copy(update={"backtest": study.backtest.model_copy(update=backtest), "forecast": forecast})


def _read_past(study: Study, year: int, years: int, downloads: Downloads) -> _PastTables:
    """Loads past weather and prices.

    A provider is asked for the years before the budget's that are over. A file gives what it has.
    """
    end_year = min(year, downloads.now.year)
    zone = study.farm.zone
    period = period_of(study, date(end_year - years, 1, 1), date(end_year, 1, 1))
    weather = load_weather(study.weather, study.farm, period, downloads, study.further_columns).frame
    # A market's distant past says little of next year, so a provider is asked for its last year alone.
    if not (study.prices.flat or study.prices.source == "synthetic"):
        period = period_of(study, date(end_year - 1, 1, 1), date(end_year, 1, 1))
    prices = load_prices(study.prices, zone, period, downloads, study.stated_currency).frame
    past = _PastTables(
        weather,
        whole_years(weather, [WIND, WAVE], zone),
        prices,
        whole_years(prices, [PRICE], zone),
        study_curves(study, downloads),
    )
    for section, found, remedy in (
        ("weather", past.weather_years, "a provider"),
        ("prices", past.price_years, "flat_usd_per_mwh"),
    ):
        if not found:
            raise InputError(
                f"{study.path}: [{section}] has no calendar year with {LEAST_KNOWN_SHARE:.0%} of its hours, and a "
                f"budget needs one. Give a longer record, or {remedy}."
            )
    refuse_or_warn(curve_findings(past.curves))
    return past


def _scenario(study: Study, past: _PastTables, weather_year: int, downloads: Downloads) -> Scenario:
    """The budget's year in the weather of one past year, with its own draw of failures.

    The planner's history is of the other years, so that it cannot know the one that it is in.
    """
    year = study.backtest.first_day.year
    zone = study.farm.zone
    before = min(study.weather.history_years, len(past.weather_years) - 1)
    after = scenario_span_days(study) // 365
    sources = in_a_ring(past.weather_years, weather_year, year, before, after)
    weather = dated_anew(past.weather, sources, zone)
    price_sources = {each: _price_year(past, year, source) for each, source in sources.items()}
    prices = dated_anew(past.prices, price_sources, zone)
    prices = prices.with_columns(pl.col(pl.Float64).fill_null(strategy="mean"))
    seed = int(generator(study.backtest.seed, "budget", weather_year).integers(2**31))
    own = {"backtest": study.backtest.model_copy(update={"seed": seed}), "variant": f"the weather of {weather_year}"}
    study = study.model_copy(update=own)
    inputs = Inputs(
        weather, prices, past.curves, backtest_forecast(study, weather, downloads), ORDER_HISTORY.from_rows([])
    )
    return next(scenarios(study, inputs, [study.backtest.first_day]))


def _price_year(past: _PastTables, year: int, weather_year: int) -> int:
    """The year whose prices go with a weather year.

    That is the weather year itself, since wind moves prices. Failing that it is the budget's year, or else the latest.
    """
    return next((each for each in (weather_year, year) if each in past.price_years), past.price_years[-1])


def _lines(result: ScenarioResult, study: Study) -> pl.DataFrame:
    """One weather year's value of each line, by month and for the year."""
    year = result.scenario.year
    calendar = make_calendar(result.scenario, study.backtest.operating_days or 0, study.farm.zone)
    books = result.tables["daily_books"]
    by_month = pl.col("day").dt.month().alias("month")
    days = pl.DataFrame({"day": calendar.dates(), "hours": calendar.day_starts[1:] - calendar.day_starts[:-1]})
    days = days.join(books.drop("strategy", "scenario"), on="day", how="left").fill_null(0)
    days = days.with_columns(
        turbine_minutes=60 * len(study.farm.turbines) * pl.col("hours"), saleable_mwh=result.saleable_mwh
    )
    sums = pl.exclude("day", "month").sum().cast(pl.Float64)
    totals = pl.concat([days.select(sums), days.group_by(by_month).agg(sums).sort("month")], how="diagonal")
    totals = totals.with_columns(
        **availabilities(study.terms_of_contract), production_mwh=pl.col("saleable_mwh") - pl.col("production_loss_mwh")
    )
    lines = totals.unpivot(["total_cost_usd", *COST_COMPONENTS, *_OTHER_LINES], index="month", variable_name="line")
    items = result.tables["cost_items"].filter(pl.col("month").dt.year() == year)
    items = items.select(pl.col("month").dt.month(), line=pl.format("{}.{}", "component", "item"), value="cost_usd")
    of_the_year = items.group_by("line", maintain_order=True).agg(pl.col("value").sum())
    after = books.filter(pl.col("day").dt.year() > year).select(pl.col("total_cost_usd").sum()).item()
    runs_on = pl.DataFrame(
        {"line": ["runs_on_usd", "tasks_not_placed"], "value": [after, float(books["tasks_not_placed"].sum())]}
    )
    return pl.concat([lines, items, of_the_year, runs_on], how="diagonal")


def _with_every_item(values: pl.DataFrame) -> pl.DataFrame:
    """The values with a 0 for each item in the months and weather years that lack it.

    Each item comes after the line that it is a part of.
    """
    is_item = pl.col("line").str.contains(".", literal=True)
    whole = values.filter(~is_item)
    items = values.filter(is_item)
    every = items.select("line").unique().join(whole.select("month", "weather_year").unique(), how="cross")
    items = every.join(items, on=every.columns, how="left", nulls_equal=True).with_columns(pl.col("value").fill_null(0))
    turn = pl.col("line").str.split(".").list.first().cast(pl.Enum(whole["line"].unique(maintain_order=True)))
    return pl.concat([whole, items], how="diagonal").sort(turn, "line", "month", "weather_year", nulls_last=True)


def _notes(study: Study, past: _PastTables, chosen: Sequence[int], asked: int, lines: pl.DataFrame) -> Iterator[str]:
    of_the_year = dict(lines.filter(pl.col("month").is_null())["line", "mean"].rows())
    year = study.backtest.first_day.year
    if len(chosen) < asked:
        yield f"{asked} weather years were asked for, but the weather has only {len(chosen)} whole one(s)."
    if len(chosen) < FEWEST_FOR_A_RANGE:
        yield f"With fewer than {FEWEST_FOR_A_RANGE} weather years, P10 and P90 understate the range."
    if study.synthetic_conditions:
        yield "Some inputs are synthetic: from a seeded generator, not from measurements."
    if study.backtest_forecast is None:
        yield "The planner knows the weather in advance, which flatters the budget. Add a [forecast]."
    others = [each for each in chosen if _price_year(past, year, each) != each]
    if others and not study.prices.flat:
        stand_in = _price_year(past, year, others[0])
        yield f"{len(others)} weather year(s) have no prices of their own, and take those of {stand_in}."
    yield (
        f"The year starts with no backlog. Work that is still open at its end costs a further "
        f"{study.money(of_the_year['runs_on_usd'])} on average, which is not in the total."
    )
    if of_the_year["tasks_not_placed"]:
        yield f"{of_the_year['tasks_not_placed']:.3g} task(s) a year are never done, and their cost is missing."
