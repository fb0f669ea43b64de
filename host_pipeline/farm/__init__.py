"""The farm's own model: orders, trips, rules, the record and the books. Start at orders.py and activities.py."""
