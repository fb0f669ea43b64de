"""A module for each command, with its function `execute`. Only that of the command which is run gets imported."""
