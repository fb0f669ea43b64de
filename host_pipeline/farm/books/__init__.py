"""What downtime is put down to, what the contract makes of it, and the costs that run by the year."""
