"""Finds a table's dates and times, and turns them into UTC."""
