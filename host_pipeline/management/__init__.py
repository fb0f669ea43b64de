"""The manager's papers: next year's budget, a month's statement, and the choice of a fleet."""
