"""Costs that run by the year, whatever the plan does: salaries, and fixed costs."""

from datetime import date

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.study.rotas import day_in
from host_pipeline.study.settings import Study


def anniversary(day: date, years: int) -> date:
    return day_in(day.year + years, (day.month, day.day))


def shares_of_a_year(calendar: Calendar) -> Floats:
    """Each day's share of a yearly sum. Each year from the calendar's first day counts once, also a leap year."""
    starts = [anniversary(calendar.first_day, years).toordinal() for years in range(calendar.days // 365 + 2)]
    lengths = np.diff(starts)
    return np.repeat(1 / lengths, lengths)[: calendar.days]


def salaries_usd(study: Study, calendar: Calendar) -> Floats:
    """The salaries of all the crews, by day."""
    return study.crews.count * study.crews.year_usd * shares_of_a_year(calendar)


def fixed_costs_usd(study: Study, calendar: Calendar) -> dict[str, Floats]:
    """The study's fixed costs, by the name of each and by day."""
    return {name: usd * shares_of_a_year(calendar) for name, usd in study.costs.fixed_year_usd.items()}
