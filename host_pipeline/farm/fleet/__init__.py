"""Vessels and crews: who is at hand on each day, for which hours, and how long a vessel takes."""
