"""Plans past days one by one, and sails them in the measured weather. Start at scenario.py, and then roll.py."""
