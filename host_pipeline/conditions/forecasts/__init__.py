"""What a planner expects of the weather, and how good past forecasts were. Start at forecaster.py."""
