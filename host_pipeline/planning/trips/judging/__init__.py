"""Works out whether a draft of the trips keeps the rules, and what it is worth. Start at judge.py."""
