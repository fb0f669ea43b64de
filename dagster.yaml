telemetry:
  enabled: false

# One run at a time: each day's plan is compared with the day before, and a backtest already uses every core.
concurrency:
  runs:
    max_concurrent_runs: 1

python_logs:
  managed_python_loggers: [host_pipeline]
  python_log_level: INFO
