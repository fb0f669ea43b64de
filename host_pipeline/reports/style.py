"""Colours and the template engine. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import jinja2

from host_pipeline.backtest.results.comparison import FLATTERING_SHARE

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
INK = "#222222"
GREY = "#888888"
CLOSED = "#DDDDDD"
BROWN = "#7A4A1D"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, INK)


def number(value: float | None, decimals: int = 1, unit: str = "") -> str:
    """The value with thousands separators, or a dash for None. Adding 0 keeps a rounded -0.0 from showing its sign."""
    return "\u2013" if value is None else f"{round(value, decimals) + 0:,.{decimals}f}{unit}"


def chance(share: float) -> str:
    """A share as a percentage, but at most "over 95%".

    Sixty outcomes, or fewer, cannot show that anything is certain.
    """
    return "over 95%" if share > 0.955 else f"{share:.0%}"


def undone(strategy: str, tasks_not_placed: float) -> str:
    """A strategy's name, wherever its cost is shown: one that leaves work undone is not cheap, only unfinished."""
    return f"{strategy} ({tasks_not_placed:.3g} undone)" if tasks_not_placed else strategy


def against_dispatcher(summary: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """A sentence for each row of the summary that can be held against the dispatcher's."""
    for row in summary:
        if (percent := row["below_dispatcher_pct"]) is not None and row["strategy"] != "hindsight":
            sign = 1 if percent >= 0 else -1
            interval = "One scenario gives no interval"
            if row["below_dispatcher_low_pct"] is not None:
                low, high = sorted(sign * row[f"below_dispatcher_{end}_pct"] for end in ("low", "high"))
                interval = f"The 95% interval is {number(low)} to {number(high, unit='%')}"
            name = undone(row["strategy"], row["tasks_not_placed"])
            way = "less" if sign > 0 else "more"
            how_much = f"{number(abs(percent), unit='%')} {way} than" if round(percent, 1) else "about the same as"
            yield f"{name} costs {how_much} dispatcher. {interval}."


def downtime_left_out(name: str, after_h: float | None, downtime_h: float) -> str | None:
    """A sentence for beside an availability that is flattered by work which was left for after the horizon."""
    if not after_h or after_h < FLATTERING_SHARE * downtime_h:
        return None
    return (
        f"Availability leaves out {number(after_h, 0)} h of {name}'s downtime ({after_h / downtime_h:.0%}), which "
        "falls after the last day that it counts. Work that is left late makes it look better."
    )


def render(template: str, **values: object) -> str:
    """Fills in one of the templates in reports/templates. A value that it lacks is an error."""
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
    engine.globals.update(downtime_left_out=downtime_left_out)
    engine.filters.update(number=number, chance=chance, undone=undone)
    return engine
