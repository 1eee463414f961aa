"""The problem, stated once: its space, its formulas, what is better, and the runs so far."""
