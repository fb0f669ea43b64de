"""The Dagster assets, which only connect the plain functions of other packages. Start at `setup.py`."""
