"""A campaign on disk, and what can be read from it."""
