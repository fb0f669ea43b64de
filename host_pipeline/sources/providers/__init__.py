"""Fetches data from each provider, and knows the habits of its files. Start at downloads.py or dialects.py."""
