"""Reads a day's inputs as far as they are known at the time of planning. Start at known.py."""
