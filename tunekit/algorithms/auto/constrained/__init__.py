"""`auto` for results without noise, under limits on outputs."""
