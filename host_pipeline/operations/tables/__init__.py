"""The tables of a day's plan, one module for each kind."""
