"""With positions: the search for one day's trips.

- `records` has the compiled code's data. `sea` fills it, by way of `chart`, `runs`, `jobs` and `blocks`, and
  `read_out` reads trips back.
- `edits` and `moves` change a draft of the day. `judge` says whether the change can be sailed and what it is worth,
  by way of `timing`, `spells`, `crewing`, `crowding`, `worth` and `lost_revenue`.
- `insertion` and `annealing` are the compiled loops, and `search` runs them. `in_turn` fills vessels from a queue.
- For a replan, `memory` starts from the issued trips, and `rescue` has what is tried if a team cannot be fetched.
- `stakes` says what the work is worth, and `day` puts it all together. Start there.
"""
