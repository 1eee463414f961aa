"""`auto` for a `match`."""
