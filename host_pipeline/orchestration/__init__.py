"""Runs the product, stores its results and sends them. Start at `assembly.py` (Dagster) or `day_in_lake.py`."""
