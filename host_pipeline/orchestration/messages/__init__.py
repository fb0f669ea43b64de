"""Sends plans, alerts and the heartbeat."""
