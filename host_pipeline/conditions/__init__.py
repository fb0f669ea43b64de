"""Weather, daylight, output and prices as hourly arrays, measured or forecast. Start at site.py and calendar.py."""
