"""What a day's plan tells its reader: why work has its day or waits, its notes and its alerts."""
