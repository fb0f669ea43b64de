"""Daily planning: from a day's inputs, log and record to its plan and tables. Start at day_plan.py."""
