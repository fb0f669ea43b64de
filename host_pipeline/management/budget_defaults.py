"""The years of a budget for which none are named. This is apart so that the command line starts quickly."""

from datetime import date

USUAL_YEARS = 30  # of past weather


def next_year() -> int:
    return date.today().year + 1
