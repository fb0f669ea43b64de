"""Colours and the template engine. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from functools import cache

import jinja2

BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, CLOSED = "#222222", "#888888", "#DDDDDD"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, INK)


def number(value: float | None, decimals: int = 1, unit: str = "") -> str:
    return "\u2013" if value is None else f"{round(value, decimals) + 0:,.{decimals}f}{unit}"


def chance(share: float) -> str:
    """Sixty outcomes, or fewer, cannot show that anything is certain."""
    return "over 95%" if share > 0.955 else f"{share:.0%}"


def undone(strategy: str, tasks_not_placed: float) -> str:
    """A strategy's name, wherever its cost is shown: one that leaves work undone is not cheap, only unfinished."""
    return f"{strategy} ({tasks_not_placed:.3g} undone)" if tasks_not_placed else strategy


def render(template: str, **values: object) -> str:
    return _engine().get_template(template).render(**values)


@cache
def _engine() -> jinja2.Environment:
    engine = jinja2.Environment(
        loader=jinja2.PackageLoader("host_pipeline.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters.update(number=number, chance=chance, undone=undone)
    return engine
