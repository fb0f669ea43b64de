"""The search for one shift's trips, on a farm with positions. Start at `day`, which puts it all together.

- `records` defines the search's words and its data: a `Sea` is the fixed input, and a `Draft` is one solution.
- `inputs/` turns a shift of the problem into a `Sea`, and `read_out` turns a `Draft` back into trips.
- `moves/` changes a draft at random, by way of `edits`.
- `judging/` says whether a changed draft can be sailed, and what it is worth.
- `insertion` and `annealing` are the compiled loops, and `search` runs them.
- `in_turn` fills the vessels from a queue, for the strategies that weigh nothing.
- `left_out` tries each job that waits, so that the plan can say why it does.
- For a replan, `memory` starts from the issued trips, and `rescue` has what is tried if a team cannot be fetched.
"""
