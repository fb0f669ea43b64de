"""The variables and constraints of the hourly MILP. Start at formulation.py."""
