"""The outlook of a plan with positions: its later days, laid out for people and never scored. Start at layout.py."""
