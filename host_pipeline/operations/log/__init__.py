"""Turns the lines of the log into events for the record, and says what is wrong with any. Start at events.py."""
