"""The lake: the folder or bucket that holds every result. Start at `store.py`, and then `plans.py`."""
