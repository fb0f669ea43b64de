"""The slots among which the hourly MILP chooses: how they are listed, costed and pruned. Start at slot.py."""
