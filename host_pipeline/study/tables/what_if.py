"""The schemas of a comparison and of the list of past results."""

from host_pipeline.study.tables.backtests import AVAILABILITY, COST_COMPONENTS, MEASURES
from host_pipeline.study.tables.columns import STRATEGY, SYNTHETIC
from host_pipeline.study.tables.schema import COUNT, FLAG, REAL, TEXT, TIME, Schema

COMPARED = {  # each measure, with its columns for the difference and for the two ends of its interval
    "total_cost_usd": ("difference_usd", "difference_low_usd", "difference_high_usd"),
    **{
        f"{name}{unit}": (f"{name}_difference{unit}", f"{name}_difference_low{unit}", f"{name}_difference_high{unit}")
        for name, unit in (
            ("time_availability", "_pct"),
            ("production_availability", "_pct"),
            ("vessel_rentals", ""),
            ("tasks_not_placed", ""),
        )
    },
}
EXPLAINING = {  # each measure that explains a difference in cost, with the column for its own difference
    name: "_difference_".join(name.rsplit("_", 1))
    for name in (*COST_COMPONENTS, "downtime_h", *(each for each in MEASURES if each.startswith("waiting_")))
}
COMPARISON = Schema(
    "comparison",
    "Each variant's means, and their paired differences from those of the study itself.",
    {
        "variant": (TEXT, "base for the study itself"),
        **STRATEGY,
        "scenarios": (COUNT, "Scenarios in the means"),
        **{
            column: (REAL, text)
            for name, own in COMPARED.items()
            for column, text in zip(
                (name, *own),
                (
                    f"Mean. {(MEASURES | AVAILABILITY)[name][1]}",
                    "Less the base's",
                    "95% interval; null for one scenario",
                    "Its upper end",
                ),
                strict=True,
            )
        },
        **{column: (REAL, f"Mean difference in {name}") for name, column in EXPLAINING.items()},
        "verdict": (TEXT, "The difference in cost, in plain words"),
        **SYNTHETIC,
    },
)
CHOICES = Schema(
    "choices",
    "Each candidate of the study's [choices], the best first. Differences are from the best, in the same scenarios.",
    {
        "settings": (TEXT, "Keyed like [choices]. In a file, as JSON"),
        "runs": (COUNT, "Scenarios spent on it. With fewer than all, its means are the best's plus its differences"),
        **{name: column for name, column in COMPARISON.columns.items() if name not in ("variant", "scenarios")},
    },
)
RUNS = Schema(
    "runs",
    "The results in a lake.",
    {
        "study": (TEXT, "The study's name"),
        "kind": (TEXT, "backtest, plan, comparison, budget or statement"),
        "path": (TEXT, "Its folder"),
        "day": (TEXT, "The day planned, or the first scenario"),
        "trial": (FLAG, "A trial plan"),
        "changes": (TEXT, "Its variant and settings, if any"),
        "made": (TIME, "When it was last written"),
        "release": (TEXT, "The version and source hash of the code that made it"),
        "current": (FLAG, "That is the code which is running now"),
        "report": (TEXT, "Its page; null if it has none"),
    },
)
