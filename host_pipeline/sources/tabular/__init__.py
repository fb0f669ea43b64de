"""Finds tables, columns and values in files of any format. Start at `tables_in` in layout.py, then table.py."""
