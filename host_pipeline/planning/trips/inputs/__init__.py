"""Turns one shift of a problem into the arrays on which the search works. Start at chart.py."""
