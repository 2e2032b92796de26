"""The public `check` and its account of a logbook."""
