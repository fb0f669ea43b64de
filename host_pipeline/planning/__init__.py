"""The planners, which turn a `Problem` into a `Plan`. Start at planner.py."""
