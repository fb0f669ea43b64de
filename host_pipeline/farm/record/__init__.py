"""The record of a farm: what was planned, what was entered, and so what has happened.

`events.py` and `issued.py` hold what can happen, `state.py` the record, and `advance.py` the only way in which it
changes. The other files read it: the log's instructions, a day as it was followed, where the crews are, and how far the
work has got. `for_planning.py` turns all that into the state that a planner is given.

The record holds names, and crews by their numbers from 1, so that no edit to the study changes what it means.
"""
