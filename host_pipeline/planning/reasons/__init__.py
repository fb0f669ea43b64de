"""What a plan's reasons can be, beyond the rules' obstacles. Each is a value with its figures, and holds no words."""
