"""The linear model that shares the open work out over the days to come. Start at allocation.py."""
