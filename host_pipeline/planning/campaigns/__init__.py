"""When to call a vessel that must be mobilized, in which order it works, and when to release it.

1. `seasons` says, from past years, what a turbine earns and how long a job takes at each time of year.
2. `jobs` costs the open orders, if they are done one after another from some day on.
3. `calling` weighs each week's call against waiting on, while further turbines fail.
4. `planner` makes the decisions. Start there.

Times are days from `Seasons.first_day`, with fractions. docs/explanation/formulation.md has the formulas.
"""
