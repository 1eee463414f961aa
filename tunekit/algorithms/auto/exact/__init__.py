"""`auto` for results without noise."""
