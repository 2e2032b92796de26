"""How strata are read from the user or chosen from the records."""
