"""`auto` for limits on averages and on rates."""
