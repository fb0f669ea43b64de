"""The planner for a study without positions: the paper's MILP, in whole hours. Start at planner.py."""
