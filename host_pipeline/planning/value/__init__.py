"""What the open work will cost from a day on, and the prices that follow.

1. `openings` says on which days each vessel can take each task, and `view` how far ahead to look.
2. `prospects` turns the days to come into periods: `forecast_days` one by one, and `season_days` in stretches.
3. `allocation` shares the work out over them, given what `sailings` deliver and what `finishing` then costs. Its
   objective is the value of the work, and its duals price a crew's minute.
4. For the search, `put_off` works back at those prices, to each task's cost if it is not done today.
5. For people, `expected_cost` adds the value of the `work_left` to the ledger of `today`, and `heavy` the campaigns.

docs/explanation/formulation.md has the formulas.
"""
