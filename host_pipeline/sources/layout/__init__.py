"""Reads a farm's turbines, their positions and their cables. Start at farm_layout.py."""
