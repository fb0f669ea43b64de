"""A study's settings, validated, and the schemas of the product's tables. Start at `settings.py`."""
