"""Power curves, from a table or fitted to SCADA records. Start at curves.py."""
