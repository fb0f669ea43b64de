"""Pages, messages, workbooks and terminal output, made from finished tables. Start at daily/briefing.py."""
