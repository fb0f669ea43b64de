"""Reads and checks the export of work orders. Start at reader.py."""
