"""A plan as it is issued, and how it differs from the revision and the day before it."""
