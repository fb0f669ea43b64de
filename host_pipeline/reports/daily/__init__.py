"""A day's plan as a briefing, a message, a calendar and terminal output. Start at briefing.py."""
