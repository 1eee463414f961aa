"""One setting for many cases: each run is a choice of both."""
