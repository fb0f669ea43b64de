"""The pages and figures of backtests and comparisons. Start at study_report.py."""
