"""From what happened in a backtest to its books, KPIs and comparisons."""
