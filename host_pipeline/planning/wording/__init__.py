"""The one place in which reasons become words. Nothing here decides a reason, and nothing reads these words back."""
