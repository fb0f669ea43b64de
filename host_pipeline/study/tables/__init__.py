"""The name, columns and meaning of each table, described once. Start at `schema.py`."""
