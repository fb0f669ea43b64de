"""Reads the coordinator's log. Start at reader.py."""
