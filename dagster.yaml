telemetry:
  enabled: false

# Plans, backtests and backfills each go one at a time, in queues of their own. So no backtest delays a plan.
concurrency:
  pools:
    granularity: run
    default_limit: 1
  runs:
    max_concurrent_runs: 8
    tag_concurrency_limits:
      - { key: dagster/backfill, limit: 1 }

# A run whose process has died would otherwise stay "started", and hold its queue. A plan's run has a shorter limit.
run_monitoring:
  enabled: true
  poll_interval_seconds: 30
  max_runtime_seconds: 86400

run_retries:
  enabled: true
  max_retries: 0  # plans ask for one themselves

python_logs:
  managed_python_loggers: [host_pipeline]
  python_log_level: INFO
