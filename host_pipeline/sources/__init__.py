"""Reads all that comes from outside: the study, weather, prices, orders and the log. Start at study_file.py."""
