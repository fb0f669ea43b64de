"""Mixed-integer models, whatever their subject. Start at builder.py, which writes them for solvers.py."""
