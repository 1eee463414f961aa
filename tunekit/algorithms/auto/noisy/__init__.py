"""`auto` for noisy and binary results."""
