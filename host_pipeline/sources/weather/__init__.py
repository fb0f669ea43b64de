"""Reads measured weather and forecasts. Start at measured.py or forecast.py."""
