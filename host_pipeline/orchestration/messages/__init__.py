"""Sends plans, alerts and the heartbeat. Start at `delivery.py`."""
