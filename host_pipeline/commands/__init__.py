"""A module for each command, with its function `execute`. `cli.py` imports only the one that is run."""
