"""With positions: what the later days offer, and so what it costs to put work off.

1. `openings` says on which days each vessel can take each task.
2. `prospects` turns the days to come into periods: `forecast_days` one by one, and `season_days` in stretches.
3. `allocation` shares the backlog out over the periods, which gives the price of a crew's minute in each.
4. `put_off` works back from the horizon at those prices, to each task's expected cost if it is not done today.
5. `outlook` names a day and a vessel for each later visit.

docs/formulation.md has the formulas.
"""
