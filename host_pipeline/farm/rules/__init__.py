"""The rules that every plan must keep, and the obstacle that each finds. Start at open_days.py."""
